"""One search's state, which all operators share."""

from typing import Self

import numpy as np

from fcrp_plugins.model.instance import Floats
from fcrp_plugins.routing.containers import Bag, Dice, Ints, Routes
from fcrp_plugins.routing.moves import Editor
from fcrp_plugins.routing.struct import Struct

NEIGHBOURS = 24


class Walker(Struct):
    editor: Editor
    dice: Dice
    nearby: Ints
    """Each station's nearest stations, in order."""
    chosen: Bag
    """The commodities that the move in hand reroutes."""
    capped: Bag
    """The relations on which it may not put back the train that it took away."""
    held: Bag
    """The relations on which it has a train waiting."""
    order: Ints
    keys: Floats
    pile: Ints
    """Scratch space for an operator."""
    sketch: Routes
    best: Routes
    unsaved: Bag
    """The commodities whose routes may differ from `best`."""
    x: Floats
    stats: Floats
    best_cost: float = np.inf
    first: int = -1
    """A commodity to route before the others, or -1."""
    temperature: float = 0.0
    train_price: float = 0.0
    """What a typical train costs."""
    moves: int = 0

    @classmethod
    def on(cls, editor: Editor, rng: np.random.Generator, x: Floats) -> Self:
        network = editor.state.network
        size, relations = len(network.commodities), len(network.relations)
        distance = np.minimum(network.least_time, network.least_time.T)
        np.fill_diagonal(distance, -1)
        return cls(
            editor=editor,
            dice=Dice.seeded(rng),
            nearby=np.argsort(distance, kind="stable")[:, 1 : NEIGHBOURS + 1].astype(np.int32),
            chosen=Bag.empty(size),
            capped=Bag.empty(relations),
            held=Bag.empty(relations),
            order=np.zeros(size, np.int32),
            keys=np.zeros(size),
            pile=np.zeros(size, np.int32),
            sketch=Routes.empty(size, network.longest_route),
            best=Routes.empty(size, network.longest_route),
            unsaved=Bag.empty(size),
            x=x,
            stats=np.zeros((16, 8)),
        )

"""One search's state, which all operators share."""

from typing import Self

import numpy as np

from fcrp_plugins.model.instance import Floats
from fcrp_plugins.routing.containers import Bag, Dice, Ints, Routes
from fcrp_plugins.routing.moves import Editor
from fcrp_plugins.routing.struct import Records, Struct

NEIGHBOURS = 24
OPERATOR = np.dtype([("kind", "i8"), ("odds", "f8"), ("moves", "f8"), ("work", "f8"), ("effect", "f8")])


class Walker(Struct):
    editor: Editor
    dice: Dice
    operators: Records
    """Each one's Ruin, its cumulative odds, and what it has lately cost and achieved."""
    nearby: Ints
    """Each station's nearest stations, in order."""

    chosen: Bag
    """The commodities that the move in hand reroutes."""
    capped: Bag
    """The relations on which it may not put back the train that it took away."""
    held: Bag
    """The relations on which it has a train waiting."""
    first: int = -1
    """A commodity to route before the others, or -1."""
    order: Ints
    keys: Floats
    hope: Floats
    """For each chosen commodity, what routing it is expected to save."""
    pile: Ints
    """Scratch space for a list."""
    sketch: Routes
    """Scratch space for routes."""

    best: Routes
    best_cost: float = np.inf
    unsaved: Bag
    """The commodities whose routes may differ from `best`."""
    diary: Floats
    """The accepted moves, for another walker to repeat; empty if nobody will."""
    written: int = 0

    temperature: float = 0.0
    train_price: float = 1.0
    """What a typical train costs: the unit of temperatures and prices."""
    discount_share: float = 0.0
    eviction_share: float = 0.0

    @classmethod
    def on(cls, editor: Editor, rng: np.random.Generator, operators: int) -> Self:
        network = editor.state.network
        size, relations = len(network.commodities), len(network.relations)
        distance = np.minimum(network.least_time, network.least_time.T)
        np.fill_diagonal(distance, -1)
        return cls(
            editor=editor,
            dice=Dice.seeded(rng),
            operators=np.zeros(operators, OPERATOR),
            nearby=np.ascontiguousarray(np.argsort(distance, kind="stable")[:, 1 : NEIGHBOURS + 1], np.int32),
            chosen=Bag.empty(size),
            capped=Bag.empty(relations),
            held=Bag.empty(relations),
            order=np.zeros(size, np.int32),
            keys=np.zeros(size),
            hope=np.zeros(size),
            pile=np.zeros(size, np.int32),
            sketch=Routes.empty(size, network.longest_route),
            best=Routes.empty(size, network.longest_route),
            unsaved=Bag.empty(size),
            diary=np.zeros(0),
        )

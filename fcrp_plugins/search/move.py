"""The move in hand, which every part is given."""

from typing import Self

import numpy as np

from fcrp_plugins.compiling.struct import Struct
from fcrp_plugins.routing.draft import Draft
from fcrp_plugins.search.state import MoveState
from fcrp_plugins.search.tables import (
    CommodityTable,
    RelationTable,
    StationTable,
    commodity_table,
    relation_table,
    station_table,
)


class Move(Struct):
    """One move of a search: some commodities are taken out and routed again, and the result stays or is undone.

    A part reads these fields, and passes the move to the functions of `fcrp_plugins.native`.
    """

    commodities: CommodityTable
    stations: StationTable
    relations: RelationTable
    has_levels: bool
    """Whether routes must keep the hierarchy."""

    cost: float = 0.0
    """The plan's cost before this move, with all the prices that steer the search."""
    train_price: float
    """What a typical train costs: the natural unit for prices."""
    temperature: float = 0.0
    """How much dearer a move may make the plan, roughly. The solver lowers it as the search goes on."""
    progress: float = 0.0
    """From 0 to 1 over the search, or over the present cooling cycle."""
    rip_count: int = 10
    """How many commodities the solver would like taken out, for ruin operators that have no number of their own."""
    ruined: int = 0
    """How many commodities the ruin operator took out."""
    repaired: int = 0
    """How many commodities have had their turn to be routed."""

    _state: MoveState

    @classmethod
    def on(cls, draft: Draft, rng: np.random.Generator) -> Self:
        """The moves of a search on this draft. The engine calls this; a test of a part may too."""
        state = MoveState.on(draft, rng)
        move = cls(
            commodities=commodity_table(state, draft.least_time),
            stations=station_table(state.plan),
            relations=relation_table(state.plan, draft.instance),
            has_levels=state.plan.network.has_levels,
            train_price=draft.train_price,
            _state=state,
        )
        vars(move).update(_draft=draft, _rng=rng)
        return move

    @property
    def draft(self) -> Draft:
        """The plan that the move changes. Only for parts in plain Python."""
        return vars(self)["_draft"]

    @property
    def rng(self) -> np.random.Generator:
        """numpy's random numbers, seeded from the run. Only for parts in plain Python."""
        return vars(self)["_rng"]

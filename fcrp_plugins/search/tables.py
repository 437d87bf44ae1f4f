"""The instance and the working plan as parts read them: read-only columns, indexed by row number."""

from typing import Any, TypeVar

import numpy as np

from fcrp_plugins.compiling.struct import Column, Struct
from fcrp_plugins.model.instance import Floats, Instance
from fcrp_plugins.model.terms import STATION_LIMITS
from fcrp_plugins.routing.plan import WorkingPlan
from fcrp_plugins.routing.resources import OWN
from fcrp_plugins.search.checked import as_column
from fcrp_plugins.search.state import MoveState

S = TypeVar("S", bound=Struct)


class CommodityTable(Struct):
    """`move.commodities`: a column for each of these, with a row for each commodity."""

    origin: Column
    destination: Column
    cars: Column
    length: Column
    weight: Column
    bulk: Column
    """The share of a typical train that it takes, and at least its share of all cars."""
    penalty: Column
    """A prohibitive amount if it must be routed."""
    least_time: Column
    """A lower bound on the hours of any route."""
    max_time: Column
    max_legs: Column
    pinned: Column
    legs: Column
    """The number of legs of its route now; 0 if it is unrouted."""
    failures: Column
    """A fading count of the moves that have left it unrouted."""
    routed_at: Column
    """Rises with each commodity that a move routes, so the lowest has had its route longest."""


class StationTable(Struct):
    """`move.stations`: a column for each of these, with a row for each station."""

    level: Column
    is_yard: Column
    """Whether commodities may change trains here."""
    spare_tracks_in: Column
    """What is left of this limit now, as with the next four. It is negative past the limit."""
    spare_tracks_out: Column
    spare_trains_in: Column
    spare_trains_out: Column
    spare_cars: Column
    in_transit: Column
    """How many commodities change trains here now. An offered yard has one more."""


class RelationTable(Struct):
    """`move.relations`: a column for each of these, with a row for each relation."""

    tail: Column
    head: Column
    time: Column
    train_cost: Column
    opening_cost: Column
    """Of its first train and track and its block, with those that balance adds on the opposite relation."""
    max_length: Column
    max_weight: Column
    partner: Column
    """The opposite relation if balance ties the two together, else -1."""
    trains: Column
    """The trains that run now, with the empty ones that balance asks for."""
    riders: Column
    """How many commodities are on it now."""
    length: Column
    """Of all its riders together, as is `weight`."""
    weight: Column


def commodity_table(state: MoveState, least_time: Floats) -> CommodityTable:
    plan, records = state.plan, state.plan.network.commodities
    limits = {"least_time": least_time, "max_time": records["limits"][:, 0], "max_legs": records["max_hops"]}
    now = {"pinned": plan.pinned, "legs": plan.routes.hops, "failures": state.failures, "routed_at": state.routed_at}
    return _table(CommodityTable, records, **limits, **now)


def station_table(plan: WorkingPlan) -> StationTable:
    spare = plan.resources.items["spare"][: OWN * len(plan.stations)]
    own = {limit.column.replace("max", "spare"): spare[place::OWN] for place, limit in enumerate(STATION_LIMITS)}
    return _table(StationTable, plan.stations, **own)


def relation_table(plan: WorkingPlan, instance: Instance) -> RelationTable:
    given = {name: getattr(instance.relations, name) for name in ("time", "max_length", "max_weight")}
    return _table(RelationTable, plan.relations, **given)


def _table(kind: type[S], records: Any, **others: np.ndarray) -> S:
    """Each column is a view, so it follows the plan. Unless given, it is the field of that name in `records`."""
    columns = {name: as_column(others[name] if name in others else records[name]) for name in kind.__annotations__}
    return kind(**columns)

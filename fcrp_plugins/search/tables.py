"""The instance and the working plan as parts read them: read-only columns, indexed by row number."""

from typing import Any, TypeVar

import numpy as np

from fcrp_plugins.compiling.struct import Column, Struct
from fcrp_plugins.model.instance import Floats, Instance
from fcrp_plugins.routing.plan import WorkingPlan
from fcrp_plugins.search.checked import as_column

S = TypeVar("S", bound=Struct)


class CommodityTable(Struct):
    """`move.commodities`: a column for each of these, with a row for each commodity."""

    origin: Column
    destination: Column
    cars: Column
    length: Column
    weight: Column
    bulk: Column
    """The share of a typical train that it takes."""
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


class RelationTable(Struct):
    """`move.relations`: a column for each of these, with a row for each relation."""

    tail: Column
    head: Column
    time: Column
    train_cost: Column
    opening_cost: Column
    """Of its first train and track, with those that balance adds on the opposite relation."""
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


def commodity_table(plan: WorkingPlan, least_time: Floats, failures: Floats, routed_at: Floats) -> CommodityTable:
    records = plan.network.commodities
    own = {"max_legs": records["max_hops"], "pinned": plan.pinned, "legs": plan.routes.hops}
    return _table(CommodityTable, records, **own, least_time=least_time, failures=failures, routed_at=routed_at)


def station_table(plan: WorkingPlan) -> StationTable:
    return _table(StationTable, plan.stations, is_yard=plan.stations["transit"])


def relation_table(plan: WorkingPlan, instance: Instance) -> RelationTable:
    given = instance.relations
    return _table(RelationTable, plan.relations, max_length=given.max_length, max_weight=given.max_weight)


def _table(kind: type[S], records: Any, **others: np.ndarray) -> S:
    """Each column is a view, so it follows the plan. Unless given, it is the field of that name in `records`."""
    columns = {name: as_column(others[name] if name in others else records[name]) for name in kind.__annotations__}
    return kind(**columns)

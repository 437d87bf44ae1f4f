"""An instance as the kernels read it, with the variant's rules folded into the limits."""

from typing import Any

import numpy as np

from fcrp_plugins.compiling.kernels import kernel
from fcrp_plugins.compiling.struct import Ints, Records, Struct
from fcrp_plugins.model.instance import TOLERANCE, Floats, Indices, Instance
from fcrp_plugins.model.variant import Rule, Variant

UNLIMITED = 2**30
UNREACHABLE = 1e30  # the least time where there is no path; finite, since it is multiplied by costs that may be 0
RESOLUTION = 1e-9  # of a typical cost: smaller differences are rounding
LIMITS = ("tracks_in", "tracks_out", "trains_in", "trains_out", "cars")
"""A station's record has `spare_` and `price_` fields of these names. What is spare is negative past the limit."""
MAX_LEG_CELLS = 200_000_000  # caps the legs of a route where nothing else does


class Network(Struct):
    """Read-only, and shared by all working plans. Each copies `stations` and `relations` to count in them."""

    stations: Records
    relations: Records
    commodities: Records
    exits: Records
    """Each station's relations to possible transit stations, the cheapest to open first."""
    relation_between: Ints
    least_time: Floats
    """From any station to a destination, at [destination, station]."""
    toward: Records
    """Likewise, all that the router asks about the rest of a route. It is one table, so that it is one look-up."""
    has_levels: bool
    top_level: int
    """That of the largest yards: the lowest number."""
    has_balance: bool
    has_uniqueness: bool
    travelling: int
    """How many commodities have a destination that is not their origin."""
    longest_route: int
    most_relations_at_a_station: int
    resolution: float
    """Two costs closer than this are equal. It follows the unit of cost."""
    cost_ceiling: float
    """More than any plan costs."""
    stand_in: float
    """The penalty of a commodity that has none: at least the ceiling."""


def build_network(instance: Instance, variant: Variant, stand_in_factor: float = 1.0) -> Network:
    relations = _relations(instance, variant)
    stations = _stations(instance, variant, relations)
    commodities = _commodities(instance, variant)
    exits = _exits(stations, relations)
    longest = min(len(stations) - 1, commodities["max_hops"].max(initial=1), MAX_LEG_CELLS // max(1, len(commodities)))
    if _has_hierarchy(instance, variant):
        longest = min(longest, 2 * len(np.unique(stations["level"])) - 1)
    ceiling = _cost_ceiling(instance, longest)
    least_time = least_sums(relations["time"], stations, relations)
    network = Network(
        stations=stations,
        relations=relations,
        commodities=commodities,
        exits=exits,
        relation_between=instance.relation_between,
        least_time=least_time,
        toward=_toward(instance, stations, relations, least_time),
        has_levels=_has_hierarchy(instance, variant),
        top_level=int(stations["level"].min(initial=UNLIMITED)),
        has_balance=variant.has("balance"),
        has_uniqueness=variant.has("uniqueness"),
        travelling=int((commodities["origin"] != commodities["destination"]).sum()),
        longest_route=max(1, longest),
        most_relations_at_a_station=max(np.bincount(relations[end], minlength=1).max() for end in ("tail", "head")),
        resolution=RESOLUTION * _typical_cost(stations, relations, commodities),
        cost_ceiling=ceiling,
        stand_in=stand_in_factor * ceiling,
    )
    commodities["penalty"] = np.where(commodities["required"], network.stand_in, instance.commodities.penalty)
    return network


def records(size: int, **columns: Any) -> Records:
    """A structured array from columns, each an array or a numpy scalar to repeat."""
    table = np.zeros(size, np.dtype([(name, column.dtype) for name, column in columns.items()], align=True))
    for name, column in columns.items():
        table[name] = column
    return table


def _count(limit: Any) -> Ints:
    return np.floor(np.minimum(limit + TOLERANCE, UNLIMITED)).astype(np.int32)


def _has_hierarchy(instance: Instance, variant: Variant) -> bool:
    return instance.has_levels and variant.has("hierarchy")


def _enforced(limit: Floats, variant: Variant, rule: Rule) -> Floats:
    return limit if variant.has(rule) else np.full(len(limit), np.inf)


def _relations(instance: Instance, variant: Variant) -> Records:
    given, commodities = instance.relations, instance.commodities
    terminals = np.union1d(commodities.origin, commodities.destination)
    balanced = (np.isin(given.tail, terminals) | np.isin(given.head, terminals)) & variant.has("balance")
    partner = np.where(balanced, instance.relation_between[given.head, given.tail], -1)
    one_track = variant.has("one_track") | ((partner >= 0) & np.isinf(given.trains_per_track[partner]))
    most_trains = _count(np.where(one_track, given.trains_per_track, np.inf))
    track_cost = instance.stations.track_cost[given.tail]
    first_train = given.train_cost + track_cost
    zero, none = np.int32(0), np.float64(0)
    return records(
        len(given),
        tail=given.tail.astype(np.int32),
        head=given.head.astype(np.int32),
        time=given.time,
        # The train cost, which slope scaling spreads over a train's room, where more load can mean more trains.
        slope=given.train_cost * (most_trains > 1),
        bias=np.float64(1),  # the router's leg weight
        length=none,
        weight=none,
        rebate=none,  # its part of the plan's `rebates`
        per_length=1 / given.max_length,
        per_weight=1 / given.max_weight,
        trains=zero,
        tracks=zero,
        needed=zero,  # trains, before balance adds empty ones
        least_trains=zero,  # a search may hold trains ready
        most_trains=most_trains,
        per_track=_count(given.trains_per_track),
        partner=partner.astype(np.int32),
        riders=zero,
        first_rider=np.int32(-1),
        barred=zero,  # by how many callers
        train_cost=given.train_cost,
        track_cost=track_cost,
        opening_cost=first_train + np.where(partner >= 0, first_train[partner], 0),
    )


def _stations(instance: Instance, variant: Variant, relations: Records) -> Records:
    given = instance.stations
    has_levels = _has_hierarchy(instance, variant)
    level = (given.level if has_levels else np.zeros(len(given))).astype(np.int32)
    max_cars = _enforced(given.max_cars, variant, "cars")
    cheapest_entry = np.full(len(given), np.inf)
    np.minimum.at(cheapest_entry, relations["head"], relations["opening_cost"])
    unbalanced = np.concatenate([relations[end][relations["partner"] < 0] for end in ("tail", "head")])
    return records(
        len(given),
        level=level,
        # A route can only begin or end on the highest level.
        transit=(max_cars > 0) & (level < level.max(initial=0) if has_levels else True),
        switch_cost=given.switch_cost,
        max_cars=max_cars + TOLERANCE,
        spare_cars=max_cars + TOLERANCE,
        excess_cost=np.float64(0),
        spare_tracks_in=_count(_enforced(given.max_tracks_in, variant, "tracks")),
        spare_tracks_out=_count(_enforced(given.max_tracks_out, variant, "tracks")),
        spare_trains_in=_count(_enforced(given.max_trains_in, variant, "trains")),
        spare_trains_out=_count(_enforced(given.max_trains_out, variant, "trains")),
        **{f"price_{limit}": np.float64(np.inf) for limit in LIMITS},
        all_balanced=(~np.isin(np.arange(len(given)), unbalanced)).astype(np.int32),  # of the relations at it
        first_exit=np.int32(0),
        end_exit=np.int32(0),
        cheapest_entry=cheapest_entry,
    )


def _typical(limit: Floats) -> float:
    finite = limit[np.isfinite(limit)]
    return float(np.median(finite)) if len(finite) else np.inf


def _commodities(instance: Instance, variant: Variant) -> Records:
    given, relations = instance.commodities, instance.relations
    return records(
        len(given),
        origin=given.origin.astype(np.int32),
        destination=given.destination.astype(np.int32),
        cars=given.cars,
        length=given.length,
        weight=given.weight,
        bulk=np.maximum(
            given.length / _typical(relations.max_length), given.weight / _typical(relations.max_weight)
        ),  # in trains
        cost_per_hour=given.cars * given.car_cost,
        max_time=_enforced(given.max_time, variant, "time") + TOLERANCE,
        max_hops=_count(_enforced(given.max_classifications, variant, "classifications") + 1),
        required=np.isinf(given.penalty),
        penalty=np.float64(0),
    )


def _exits(stations: Records, relations: Records) -> Records:
    onward = np.flatnonzero(stations["transit"][relations["head"]])
    onward = onward[np.lexsort((relations["opening_cost"][onward], relations["tail"][onward]))]
    starts = np.searchsorted(relations["tail"][onward], np.arange(len(stations) + 1))
    stations["first_exit"], stations["end_exit"] = starts[:-1], starts[1:]
    columns = {name: relations[name][onward] for name in ("head", "time", "slope", "opening_cost")}
    return records(len(onward), relation=onward.astype(np.int32), **columns)


def _toward(instance: Instance, stations: Records, relations: Records, least_time: Floats) -> Records:
    direct, yards = instance.relation_between.T, np.flatnonzero(stations["transit"])
    nearness = np.zeros(direct.shape, np.int32)
    nearness[:, yards] = np.argsort(np.argsort(least_time[:, yards], kind="stable"))
    columns = {
        "time": least_time,
        "slope": least_sums(relations["slope"], stations, relations),
        "opening_cost": np.append(relations["opening_cost"], np.inf)[direct],  # of the direct relation
        "relation": direct,
        "nearer_yards": nearness,
    }
    return records(direct.size, **{name: column.ravel() for name, column in columns.items()}).reshape(direct.shape)


def least_sums(amount: Floats, stations: Records, relations: Records) -> Floats:
    """The least sum of `amount` along any path, at [to, from]."""
    table = np.full((len(stations),) * 2, np.inf)
    table[relations["head"], relations["tail"]] = amount
    np.fill_diagonal(table, 0)
    _shorten(table, np.flatnonzero(stations["transit"]))
    return np.minimum(table, UNREACHABLE)


@kernel
def _shorten(table: Floats, transit: Indices) -> None:
    for via in transit:
        onward = table[via]
        for row in range(len(table)):
            first, known = table[row, via], table[row]
            if first < np.inf and row != via:
                for column in range(len(known)):
                    known[column] = min(known[column], first + onward[column])


def _typical_cost(stations: Records, relations: Records, commodities: Records) -> float:
    """About what one leg costs."""
    if not len(relations) or not len(commodities):
        return 0.0
    hours = np.median(commodities["cost_per_hour"]) * np.median(relations["time"])
    switching = np.median(commodities["cars"]) * np.median(stations["switch_cost"])
    return float(np.median(relations["opening_cost"]) + hours + switching)


def _cost_ceiling(instance: Instance, longest: int) -> float:
    stations, relations, commodities = instance.stations, instance.relations, instance.commodities
    trains = 1 + np.maximum(
        commodities.length / relations.max_length.min(initial=np.inf),
        commodities.weight / relations.max_weight.min(initial=np.inf),
    )
    per_track = relations.trains_per_track[np.isfinite(relations.trains_per_track)]
    per_train = (relations.train_cost.max(initial=0) + stations.track_cost.max(initial=0)) * (
        1 + per_track.max(initial=1)
    )
    per_car = stations.switch_cost.max(initial=0) + commodities.car_cost * relations.time.max(initial=0)
    penalties = commodities.penalty[np.isfinite(commodities.penalty)]
    dearest_plan = float(longest * (trains * per_train + commodities.cars * per_car).sum() + penalties.sum())
    return 2 * dearest_plan or 1.0

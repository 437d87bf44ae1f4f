"""The terms of an instance, laid out as the kernels read them."""

from itertools import pairwise
from typing import Any

import numpy as np

from fcrp_plugins.compiling.struct import Ints, Records, Struct
from fcrp_plugins.model.instance import TOLERANCE, Floats, Indices, Instance, Mask, Memberships
from fcrp_plugins.model.terms import AMOUNTS, STATION_LIMITS, Terms
from fcrp_plugins.model.variant import Variant
from fcrp_plugins.routing.least_sums import LeastSums
from fcrp_plugins.routing.records import (
    ONCE,
    TRAINS,
    UNLIMITED,
    Candidate,
    Commodity,
    Limit,
    Membership,
    Minimum,
    Relation,
    Resource,
    Rest,
    Station,
)

RESOLUTION = 1e-9  # of a typical cost: smaller differences are rounding
NARROW_CANDIDATES = 24  # of a station, with any that are no dearer; good plans seldom open a dearer one
MAX_LEG_CELLS = 200_000_000  # caps the legs of a route where nothing else does


class Network(Struct):
    """Read-only, and shared by all working plans. Each copies the tables that it counts in."""

    stations: Records
    relations: Records
    minimums: Records
    commodities: Records
    resources: Records
    limits: Records
    """A row for each resource."""
    memberships: Records
    candidates: Records
    """Each station's relations to yards, the cheapest to open first."""
    relation_between: Ints
    rest: Records
    """At [destination, station]. It is one table, so that it is one look-up."""
    least_time: Floats
    """Likewise."""
    apart: Floats
    """Likewise, what makes a station near: the least time, or in a network without times the least typical cost."""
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
    terms, has_levels = Terms(instance, variant), instance.has_levels and variant.has("hierarchy")
    of_relations, relation_starts = _memberships(terms, terms.resources.relations, len(instance.relations), 0)
    of_stations, station_starts = _memberships(
        terms, terms.resources.stations, len(instance.stations), len(of_relations)
    )
    relations, commodities = _relations(terms, *relation_starts), _commodities(terms)
    stations = _stations(terms, relations, *station_starts)
    longest = min(len(stations) - 1, commodities["max_hops"].max(initial=1), MAX_LEG_CELLS // max(1, len(commodities)))
    if has_levels:
        longest = min(longest, 2 * len(np.unique(stations["level"])) - 1)
    least, leg_costs = LeastSums(stations, relations), _typical_leg_costs(relations, commodities)
    apart = least.of(instance.relations.time if instance.relations.time.any() else leg_costs)
    ceiling = _cost_ceiling(terms, longest)
    network = Network(
        stations=stations,
        relations=relations,
        minimums=_minimums(terms, relations),
        commodities=commodities,
        resources=Resource.table(len(terms.resources.max), spare=_most(terms), price=terms.resources.excess_cost),
        limits=_limits(terms),
        memberships=np.concatenate([of_relations, of_stations]),
        candidates=_candidates(stations, relations),
        relation_between=instance.relation_between,
        rest=_rest(stations, relations, commodities, least, apart),
        least_time=least.of(instance.relations.time),
        apart=apart,
        has_levels=has_levels,
        top_level=int(stations["level"].min(initial=UNLIMITED)),
        has_balance=variant.has("balance"),
        has_uniqueness=variant.has("uniqueness"),
        travelling=int((commodities["origin"] != commodities["destination"]).sum()),
        longest_route=max(1, longest),
        most_relations_at_a_station=max(np.bincount(relations[end], minlength=1).max() for end in ("tail", "head")),
        resolution=RESOLUTION * (_median(leg_costs) or _median(terms.yard_cost) or leg_costs.max(initial=0)),
        cost_ceiling=ceiling,
        stand_in=stand_in_factor * ceiling,
    )
    commodities["penalty"] = np.where(commodities["required"], network.stand_in, instance.commodities.penalty)
    return network


def _count(limit: Any) -> Floats:
    return np.floor(np.minimum(limit + TOLERANCE, UNLIMITED))


def _median(values: Floats, otherwise: float = 0.0) -> float:
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if len(finite) else otherwise


def _counts(terms: Terms) -> Indices:
    """For each resource, what `Membership.counts` holds."""
    codes = np.where(np.isin(terms.resources.counts, ("blocks", "yards")), ONCE, TRAINS)
    for number, amount in enumerate(AMOUNTS):
        codes[terms.resources.counts == amount] = number
    return codes


def _is_own(terms: Terms) -> Mask:
    return np.arange(len(terms.resources.max)) < len(STATION_LIMITS) * len(terms.instance.stations)


def _most(terms: Terms) -> Floats:
    most, is_hard = terms.resources.max, np.isinf(terms.resources.excess_cost)
    return np.where(_is_own(terms) & (_counts(terms) < 0), _count(most), most + TOLERANCE * is_hard)


def _limits(terms: Terms) -> Records:
    resources, size = terms.resources, len(terms.resources.max)
    members = sum(np.bincount(each.resource, minlength=size) for each in (resources.relations, resources.stations))
    factors = sum(np.bincount(each.resource, each.factor, size) for each in (resources.relations, resources.stations))
    return Limit.table(
        size,
        most=_most(terms),
        is_hard=np.isinf(resources.excess_cost),
        amount=np.maximum(_counts(terms), -1),
        counts_yards=resources.counts == "yards",
        factor=np.where(members, factors / np.maximum(members, 1), 1),
    )


def _memberships(terms: Terms, given: Memberships, size: int, first: int) -> tuple[Records, list[Indices]]:
    """Those in shared resources, by member. For each member: where its own begin, stop counting amounts, and end."""
    shared = np.flatnonzero(~_is_own(terms)[given.resource])
    counts = _counts(terms)[given.resource[shared]]
    group = 2 * given.member[shared] + (counts < 0)
    order = np.argsort(group, kind="stable")
    starts, rows = first + np.searchsorted(group[order], np.arange(2 * size + 1)), shared[order]
    table = Membership.table(len(rows), resource=given.resource[rows], counts=counts[order], factor=given.factor[rows])
    return table, [starts[:-1:2], starts[1::2], starts[2::2]]


def _relations(terms: Terms, first: Indices, first_counting_trains: Indices, end: Indices) -> Records:
    given, partner = terms.instance.relations, terms.partner
    first_train = terms.train_cost + terms.track_cost + terms.block_cost
    return Relation.table(
        len(given),
        tail=given.tail,
        head=given.head,
        rates=terms.leg_rates,
        slope=terms.train_cost * (terms.most_trains > 1),
        uses=np.column_stack([limit.per_relation for limit in terms.route_limits[:-1]]),
        per_length=1 / given.max_length,
        per_weight=1 / given.max_weight,
        counts_loads=(first < first_counting_trains) | (terms.min_cars * terms.shortfall_cost > 0),
        most_trains=_count(terms.most_trains),
        per_track=_count(given.trains_per_track),
        partner=partner,
        first_membership=first,
        first_counting_trains=first_counting_trains,
        end_membership=end,
        train_cost=terms.train_cost,
        track_cost=terms.track_cost,
        block_cost=terms.block_cost,
        opening_cost=first_train + np.where(partner >= 0, first_train[partner], 0),
    )


def _minimums(terms: Terms, relations: Records) -> Records:
    size = len(relations) if relations["counts_loads"].any() else 0
    return Minimum.table(size, min_cars=terms.min_cars[:size], shortfall_cost=terms.shortfall_cost[:size])


def _stations(terms: Terms, relations: Records, first: Indices, first_counting_yards: Indices, end: Indices) -> Records:
    size, level = len(terms.instance.stations), terms.instance.ruling_levels(terms.variant)
    usable = relations["most_trains"] > 0
    cheapest_entry = np.full(size, np.inf)
    np.minimum.at(cheapest_entry, relations["head"][usable], relations["opening_cost"][usable])
    is_yard = np.isfinite(cheapest_entry) & np.isin(np.arange(size), relations["tail"][usable])
    is_yard &= level != level.max()  # a route can only begin or end on the highest level
    resources, (resource, member, _) = terms.resources, terms.resources.stations
    is_yard[member[(resources.max[resource] == 0) & np.isinf(resources.excess_cost[resource])]] = False
    unbalanced = np.concatenate([relations[each][relations["partner"] < 0] for each in ("tail", "head")])
    return Station.table(
        size,
        level=np.nan_to_num(level),
        is_yard=is_yard,
        charges_stops=(first < end) | (terms.yard_cost > 0) | terms.transit_rates.any(axis=1),
        all_balanced=~np.isin(np.arange(size), unbalanced),
        first_membership=first,
        first_counting_yards=first_counting_yards,
        end_membership=end,
        cheapest_entry=cheapest_entry,
        yard_cost=terms.yard_cost,
        rates=terms.transit_rates,
    )


def _commodities(terms: Terms) -> Records:
    given, relations = terms.instance.commodities, terms.instance.relations
    *sums, legs = terms.route_limits  # the router counts a route's legs anyway
    room = _median(relations.max_length, np.inf), _median(relations.max_weight, np.inf)
    return Commodity.table(
        len(given),
        origin=given.origin,
        destination=given.destination,
        cars=given.cars,
        length=given.length,
        weight=given.weight,
        bulk=np.max([given.length / room[0], given.weight / room[1], given.cars / given.cars.sum()], axis=0),
        amounts=terms.amounts,
        limits=np.column_stack([limit.most for limit in sums]) + TOLERANCE,
        max_hops=_count(legs.most),
        required=np.isinf(given.penalty),
    )


def _typical_leg_costs(relations: Records, commodities: Records) -> Floats:
    """What a typical commodity would pay on each relation, if it had to open it."""
    amounts = [_median(column) for column in commodities["amounts"].T]
    return relations["opening_cost"] + (relations["rates"] * amounts).sum(axis=1)


def _candidates(stations: Records, relations: Records) -> Records:
    onward = np.flatnonzero(stations["is_yard"][relations["head"]] & (relations["most_trains"] > 0))
    onward = onward[np.lexsort([relations[name][onward].T for name in ("opening_cost", "tail")])]
    starts = np.searchsorted(relations["tail"][onward], np.arange(len(stations) + 1))
    stations["first_candidate"], stations["end_candidate"] = starts[:-1], starts[1:]
    opening = relations["opening_cost"][onward]
    for station, (first, end) in enumerate(pairwise(starts.tolist())):
        dearest = opening[first:end][:NARROW_CANDIDATES].max(initial=0)
        stations["end_narrow"][station] = first + np.searchsorted(opening[first:end], dearest, "right")
    columns = {name: _rounded_down(relations[name][onward]) for name in ("rates", "slope", "opening_cost")}
    return Candidate.table(len(onward), relation=onward, head=relations["head"][onward], **columns)


def _rest(stations: Records, relations: Records, commodities: Records, least: LeastSums, apart: Floats) -> Records:
    direct, usable = np.full(apart.shape, -1, np.int32), np.flatnonzero(relations["most_trains"] > 0)
    direct[relations["head"][usable], relations["tail"][usable]] = usable
    nearness, yards = np.zeros(apart.shape, np.int32), np.flatnonzero(stations["is_yard"])
    nearness[:, yards] = np.argsort(np.argsort(apart[:, yards], kind="stable"))
    is_limited = np.isfinite(commodities["limits"]).any(axis=0)
    rates = [least.of(legs, stops) for legs, stops in zip(relations["rates"].T, stations["rates"].T, strict=True)]
    uses = [least.of(legs) if binds else apart for legs, binds in zip(relations["uses"].T, is_limited, strict=True)]
    return Rest.table(
        direct.size,
        rates=np.column_stack([_rounded_down(each).ravel() for each in rates]),
        uses=np.column_stack([_rounded_down(each).ravel() for each in uses]),
        slope=_rounded_down(least.of(relations["slope"])).ravel(),
        opening_cost=_rounded_down(np.append(relations["opening_cost"], np.inf)[direct]).ravel(),
        relation=direct.ravel(),
        nearer_yards=nearness.ravel(),
    ).reshape(direct.shape)


def _rounded_down(table: Floats) -> np.ndarray:
    return (table * (1 - 2.0**-23)).astype(np.float32)


def _cost_ceiling(terms: Terms, longest: int) -> float:
    relations, commodities, resources = terms.instance.relations, terms.instance.commodities, terms.resources
    trains = 1 + np.maximum(
        commodities.length / relations.max_length.min(initial=np.inf),
        commodities.weight / relations.max_weight.min(initial=np.inf),
    )
    per_track = relations.trains_per_track[np.isfinite(relations.trains_per_track)]
    prices = np.nan_to_num(resources.excess_cost, posinf=0)
    excess = sum(  # the most that one unit of anything can add on one leg
        np.bincount(member, factor * prices[resource]).max(initial=0)
        for resource, member, factor in (resources.relations, resources.stations)
    )
    fixed = terms.train_cost, terms.track_cost, terms.block_cost, terms.yard_cost, terms.min_cars * terms.shortfall_cost
    per_train = (excess + sum(each.max(initial=0) for each in fixed)) * (1 + per_track.max(initial=1))
    rates = terms.leg_rates.max(axis=0, initial=0) + terms.transit_rates.max(axis=0, initial=0) + excess
    penalties = commodities.penalty[np.isfinite(commodities.penalty)]
    dearest_plan = float(longest * (trains.sum() * per_train + (terms.amounts * rates).sum()) + penalties.sum())
    return 2 * dearest_plan or 1.0

"""From the terms of an instance and a variant to a `Network`, with what its limits imply for one leg alone."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array

from fcrp_plugins.compiling.kernels import kernel
from fcrp_plugins.exact.tables import UNLIMITED, UNREACHABLE, Network, Resources, records
from fcrp_plugins.model.instance import TOLERANCE, Floats, Indices, Instance, Mask
from fcrp_plugins.model.terms import AMOUNTS, Terms
from fcrp_plugins.model.variant import Variant

_built: WeakKeyDictionary[Instance, dict[Variant, Network]] = WeakKeyDictionary()


def network_for(instance: Instance, variant: Variant) -> Network:
    """It is built once, and kept for as long as the instance lives."""
    known = _built.setdefault(instance, {})
    if variant not in known:
        known[variant] = build_network(Terms(instance, variant))
    return known[variant]


def build_network(terms: Terms) -> Network:
    instance, variant = terms.instance, terms.variant
    has_levels, resources = instance.has_levels and variant.has("hierarchy"), _resources(terms)
    stations, relations = _stations(terms, resources, has_levels), _relations(terms, resources)
    commodities = _commodities(terms)
    longest = min(len(stations) - 1, 2 * len(np.unique(stations["level"])) - 1 if has_levels else UNLIMITED)
    ceiling = _ceiling(stations, relations, commodities, resources, longest)
    commodities["penalty"][commodities["required"]] = ceiling
    least = _least(stations, relations, np.isfinite(commodities["limits"]).any(axis=0))
    return Network(stations, relations, commodities, resources, least, has_levels, variant.has("uniqueness"), ceiling)


def _resources(terms: Terms) -> Resources:
    given, instance = terms.resources, terms.instance
    resource = np.append(given.relations.resource, given.stations.resource)
    fractions = np.append(given.relations.factor, given.stations.factor) % 1
    is_whole = ~np.isin(given.counts, list(AMOUNTS)) & (np.bincount(resource, fractions, len(given.max)) == 0)
    most = np.where(np.isinf(given.excess_cost), _tolerant(given.max, is_whole), given.max)
    binds = np.bincount(resource, minlength=len(most)) > 0

    def factors(table: str, counts: str) -> csr_array:
        resource, member, factor = getattr(given, table)
        shape, chosen = (binds.sum(), len(getattr(instance, table))), (given.counts == counts)[resource]
        return csr_array((factor[chosen], ((np.cumsum(binds) - 1)[resource[chosen]], member[chosen])), shape)

    return Resources(
        max=most[binds],
        excess_cost=given.excess_cost[binds],
        trains=factors("relations", "trains"),
        tracks=factors("relations", "tracks"),
        blocks=factors("relations", "blocks"),
        yards=factors("stations", "yards"),
        riding=[factors("relations", amount) for amount in AMOUNTS],
        stopping=[factors("stations", amount) for amount in AMOUNTS],
    )


def _tolerant(limit: Floats, is_whole: Any) -> Floats:
    """The largest sum that the checker lets pass."""
    return np.where(is_whole, np.floor(limit + TOLERANCE), limit + TOLERANCE)


def _most(resources: Resources, factors: csr_array) -> Floats:
    """For each member, the count that alone fills one of its hard resources."""
    entries, most = factors.tocoo(), np.full(factors.shape[1], np.inf)
    hard = np.where(np.isinf(resources.excess_cost), resources.max, np.inf)
    np.minimum.at(most, entries.col, hard[entries.row] / entries.data)
    return most


def _count(limit: Floats) -> Indices:
    return np.floor(np.minimum(limit + TOLERANCE, UNLIMITED)).astype(np.int64)


def _stations(terms: Terms, resources: Resources, has_levels: bool) -> Any:
    given = terms.instance.stations
    level = (given.level if has_levels else np.zeros(len(given))).astype(np.int64)
    most = np.column_stack([_most(resources, factors) for factors in resources.stopping])
    has_room = (most >= terms.amounts.min(axis=0, initial=np.inf)).all(axis=1)
    is_inner = level < level.max() if has_levels else True  # a route can only begin or end on the highest level
    return records(
        len(given),
        level=level,
        transit=is_inner & has_room & (_count(_most(resources, resources.yards)) > 0),
        rates=terms.transit_rates,  # for each amount
        most=most,  # of each amount
        yard_cost=terms.yard_cost,
        is_yard_counted=(terms.yard_cost > 0) | (resources.yards.sum(axis=0) > 0),
    )


def _relations(terms: Terms, resources: Resources) -> Any:
    given, partner = terms.instance.relations, terms.partner
    per_track = _count(given.trains_per_track)
    trains = _count(np.minimum(terms.most_trains, _most(resources, resources.trains)))
    tracks = np.minimum(-(-trains // per_track), _count(_most(resources, resources.tracks)))
    tracks *= _count(_most(resources, resources.blocks)) > 0
    tracks = np.where(partner >= 0, np.minimum(tracks, tracks[partner]), tracks)
    first_train = terms.train_cost + terms.track_cost + terms.block_cost
    return records(
        len(given),
        tail=given.tail,
        head=given.head,
        partner=partner,
        per_track=per_track,
        most_trains=np.minimum(trains, tracks * per_track),
        per_length=1 / given.max_length,
        per_weight=1 / given.max_weight,
        rates=terms.leg_rates,  # for each amount
        most=np.column_stack([_most(resources, factors) for factors in resources.riding]),  # of each amount
        spans=np.column_stack([limit.per_relation for limit in terms.route_limits]),  # towards each route limit
        train_cost=terms.train_cost,
        track_cost=terms.track_cost,
        block_cost=terms.block_cost,
        opening_cost=first_train + np.where(partner >= 0, first_train[partner], 0),
        min_cars=terms.min_cars * (terms.shortfall_cost > 0),
        shortfall_cost=terms.shortfall_cost,
    )


def _commodities(terms: Terms) -> Any:
    given = terms.instance.commodities
    limits = [_tolerant(limit.most, not (limit.per_relation % 1).any()) for limit in terms.route_limits]
    return records(
        len(given),
        **{name: getattr(given, name) for name in ("origin", "destination", "cars", "length", "weight", "penalty")},
        amounts=terms.amounts,
        limits=np.column_stack(limits),
        required=np.isinf(given.penalty),
    )


def _ceiling(stations: Any, relations: Any, commodities: Any, resources: Resources, longest: int) -> float:
    """As if every commodity took the most legs, each as dear as any, with trains of its own and all use in excess."""
    excess_cost = np.nan_to_num(resources.excess_cost, posinf=0)

    def dearest(cost: Floats, factors: csr_array) -> float:
        return (cost + excess_cost @ factors).max(initial=0)

    per_train = (
        dearest(relations["train_cost"], resources.trains)
        + dearest(relations["track_cost"], resources.tracks)
        + dearest(relations["block_cost"] + relations["min_cars"] * relations["shortfall_cost"], resources.blocks)
        + dearest(stations["yard_cost"], resources.yards)
    )
    empty_trains = relations["per_track"][relations["per_track"] < UNLIMITED].max(initial=1)
    trains = 1 + np.maximum(*(commodities[s] * relations[f"per_{s}"].max(initial=0) for s in ("length", "weight")))
    rates = np.add(
        list(map(dearest, relations["rates"].T, resources.riding)),
        list(map(dearest, stations["rates"].T, resources.stopping)),
    )
    per_leg = trains * per_train * (1 + empty_trains) + commodities["amounts"] @ rates
    return 2 * float(longest * per_leg.sum() + commodities["penalty"][~commodities["required"]].sum()) or 1.0


def _least(stations: Any, relations: Any, is_limited: Mask) -> Any:
    """Each table takes cubic time, and several are often the same. A span that nothing limits counts as 0."""
    amounts = {"rates": relations["rates"], "spans": relations["spans"] * is_limited}
    distinct = {amount.tobytes(): amount for table in amounts.values() for amount in table.T}
    sums = {key: least_sums(amount, stations, relations).ravel() for key, amount in distinct.items()}
    least = {name: np.column_stack([sums[amount.tobytes()] for amount in table.T]) for name, table in amounts.items()}
    return records(len(stations) ** 2, **least).reshape(len(stations), -1)


def least_sums(amount: Floats, stations: Any, relations: Any) -> Floats:
    """The least sum of `amount` along any path, at [to, from]."""
    table, is_open = np.full((len(stations),) * 2, np.inf), relations["most_trains"] > 0
    table[relations["head"][is_open], relations["tail"][is_open]] = amount[is_open]
    np.fill_diagonal(table, 0)
    _shorten(table, np.flatnonzero(stations["transit"]))
    return np.minimum(table, UNREACHABLE)


@kernel
def _shorten(table: Floats, transit: Indices) -> None:
    """Floyd and Warshall's algorithm."""
    for via in transit:
        onward = table[via]
        for row in range(len(table)):
            first, known = table[row, via], table[row]
            if first < np.inf and row != via:
                for column in range(len(known)):
                    known[column] = min(known[column], first + onward[column])

"""Networks in which a plan could need more trains than the search can count.

The search and the bound take a relation as full at about a billion trains. That changes no answer if so many trains
cost more than a whole plan without them, as on a relation that a tiny `max_length` is meant to close.
Only the other networks are refused.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from fcrp_plugins.model.tables import Commodities, Floats, Mask, Members, Relations, Resources, Stations
from fcrp_plugins.model.validation import Flaw

MAX_TRAINS = 1_000_000_000
"""The search counts the trains of a relation and of a station in 32 bits."""
SIZES = ("length", "weight")


def uncountable(
    stations: Stations, relations: Relations, commodities: Commodities, resources: Resources, members: Members
) -> Iterator[Flaw]:
    """Values that are each allowed, but together may call for too many trains. The tables have no other flaw."""
    if not len(relations):
        return
    riders = _worth_routing(relations, commodities)
    totals = {size: getattr(commodities, size)[riders].sum() for size in SIZES}
    by_size = {size: totals[size] / getattr(relations, f"max_{size}") for size in SIZES}
    loaded = by_size["length"] + by_size["weight"]  # each may decide on another of a station's relations
    empty = _empty_trains(relations, loaded, len(stations))
    overfull = np.minimum(np.maximum(loaded, empty), relations.max_trains) > MAX_TRAINS
    if not overfull.any():
        return
    usable = (loaded <= MAX_TRAINS) & (relations.max_trains >= 1)
    demand, prices = commodities.where(commodities.cars > 0), _highest_prices(resources, members)
    ceiling = _cost_of_some_plan(stations, relations.where(usable), demand, prices)
    affordable = overfull & (MAX_TRAINS * relations.train_cost < ceiling)
    if (affordable & (loaded > MAX_TRAINS)).any():
        row = int(np.argmax(loaded * affordable))
        size = max(SIZES, key=lambda size: by_size[size][row])
        message = (
            f"at a max_{size} of {getattr(relations, f'max_{size}')[row]:g}, the commodities' total {size} of "
            f"{totals[size]:g} could need {loaded[row]:.3g} trains, more than the limit of {MAX_TRAINS:,}. "
            "Use the same unit for both. To close a relation, delete its row."
        )
        yield Flaw("relations", row, f"max_{size}", message)
        amounts = getattr(commodities, size) * riders
        yield Flaw("commodities", int(amounts.argmax()), size, f"{amounts.max():g} is the largest part of that total.")
        return
    for row in np.flatnonzero(affordable).tolist():
        message = (
            f"with {relations.trains_per_track[row]:g} trains on a track, matching the opposite relation's tracks "
            f"could need more than the limit of {MAX_TRAINS:,} trains. Enter the real number."
        )
        yield Flaw("relations", row, "trains_per_track", message)


def _worth_routing(relations: Relations, commodities: Commodities) -> Mask:
    """All but the commodities whose own trains cost more than their penalty, even on the cheapest relation."""
    worth = commodities.cars > 0
    for size in SIZES:
        least_rate = (relations.train_cost / getattr(relations, f"max_{size}")).min()
        # It may fill up a train that runs anyway, and blocks that would pay for too few cars.
        shared = relations.train_cost.max() + relations.min_cars @ relations.shortfall_cost
        worth &= getattr(commodities, size) * least_rate - shared <= commodities.penalty
    return worth


def _empty_trains(relations: Relations, loaded: Floats, station_count: int) -> Floats:
    """Balance fills all but one of a relation's tracks with trains, to match the tracks of the opposite relation."""
    per_track = np.where(np.isfinite(relations.trains_per_track), relations.trains_per_track, 0)
    per_track = np.minimum(per_track, 2 * MAX_TRAINS)  # so that no product overflows
    full_tracks = np.maximum(np.ceil(np.minimum(loaded, MAX_TRAINS) / relations.trains_per_track) - 1, 0)
    if per_track.max() * full_tracks.max() <= MAX_TRAINS:  # the usual case, which needs no table of all pairs
        return np.zeros(len(relations))
    opposite = np.zeros((station_count, station_count))
    opposite[relations.head, relations.tail] = full_tracks
    return per_track * opposite[relations.tail, relations.head]


def _highest_prices(resources: Resources, members: Members) -> Counter[str]:
    """By what they count, the most that all priced resources together charge for one more of it on a leg."""
    factor = np.ones(len(resources))
    np.maximum.at(factor, members.resource, members.factor)
    prices = Counter[str]()
    for counts, price in zip(resources.counts, factor * np.nan_to_num(resources.excess_cost, posinf=0), strict=True):
        prices[counts] += price
    return prices


def _cost_of_some_plan(
    stations: Stations, open_ones: Relations, commodities: Commodities, prices: Counter[str]
) -> float:
    """A generous estimate: each commodity pays its penalty, or takes trains of its own on the dearest usable legs."""
    from scipy.sparse import csgraph, csr_array  # slow to import, and seldom needed

    graph = csr_array((np.ones(len(open_ones)), (open_ones.tail, open_ones.head)), (len(stations),) * 2)
    origins, row = np.unique(commodities.origin, return_inverse=True)
    legs = csgraph.dijkstra(graph, indices=origins)[row, commodities.destination]
    trains = 1 + sum(
        getattr(commodities, size) / getattr(open_ones, f"max_{size}").min(initial=np.inf) for size in SIZES
    )
    # Each train and block is paid twice, for one that returns empty.
    per_train = 2 * (open_ones.train_cost.max(initial=0) + stations.track_cost.max() + prices["trains"])
    per_block = 2 * (open_ones.block_cost.max(initial=0) + prices["blocks"])
    once = per_block + (open_ones.min_cars * open_ones.shortfall_cost).max(initial=0)
    once += stations.yard_cost.max() + prices["yards"]
    per_car = (stations.switch_cost + stations.transit_cost).max() + open_ones.cost_per_car.max(initial=0)
    per_car += 2 * prices["cars"] + commodities.car_cost * open_ones.time.max(initial=0)  # on the leg, and in the yard
    per_leg = once + trains * per_train + commodities.cars * per_car
    routed = np.multiply(legs, per_leg, out=np.full(len(legs), np.inf), where=np.isfinite(legs))
    return float(np.minimum(routed, commodities.penalty).sum())

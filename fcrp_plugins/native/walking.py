"""Building a route leg by leg, without the router."""

import math

import numpy as np

from fcrp_plugins.compiling.kernels import kernel
from fcrp_plugins.model.instance import Floats, Indices
from fcrp_plugins.native.checking import native
from fcrp_plugins.native.repairing import check_unrouted, load_relations
from fcrp_plugins.routing.legs import claim_route, keeps_hierarchy, leg_price
from fcrp_plugins.routing.paths import next_leg_price, partial_path_price
from fcrp_plugins.routing.plan import forced_relation
from fcrp_plugins.routing.queries import new_list
from fcrp_plugins.routing.records import Commodity
from fcrp_plugins.search.move import Move


@native
def next_legs(move: Move, commodity: int, so_far: Indices) -> tuple[Indices, Floats]:
    """The relations by which an unrouted commodity may go on after the legs `so_far`, and the price of each.

    They break no rule, and levels, time and classifications let them lead to the destination.
    """
    router, plan, hop = move._state.router, move._state.plan, len(so_far)
    if not _is_legal_so_far(move, commodity, so_far):
        return new_list(0), np.empty(0)
    router.searches += hop == 0
    cars, label = plan.network.commodities[commodity], router.labels[hop]
    station, count = plan.stations[label.station], 0
    legs, prices = (
        new_list(1 + station.end_candidate - station.first_candidate),
        np.empty(1 + station.end_candidate - station.first_candidate),
    )
    forced = forced_relation(plan, label.station, cars.destination)
    first = forced if forced >= 0 else plan.network.relation_between[label.station, cars.destination]
    if first >= 0:
        legs[0], prices[0] = first, next_leg_price(router, move._state.pricing, commodity, hop, first)
        count += prices[0] < math.inf
    for slot in range(station.first_candidate, station.end_candidate if forced < 0 else 0):
        candidate = plan.network.candidates[slot]
        router.work += 1
        if candidate.relation != first and keeps_hierarchy(plan, cars, label, candidate.head):
            router.work += 1
            legs[count] = candidate.relation
            prices[count] = next_leg_price(router, move._state.pricing, commodity, hop, candidate.relation)
            count += prices[count] < math.inf
    return legs[:count], prices[:count]


@native
def can_arrive(move: Move, commodity: int, so_far: Indices) -> bool:
    """Whether relations with room lead on from the legs `so_far` to the destination, without visiting a station twice.

    It ignores levels, time, classifications and uniqueness, so a yes is no promise.
    """
    router, plan = move._state.router, move._state.plan
    if not _is_legal_so_far(move, commodity, so_far):
        return False
    cars = plan.network.commodities[commodity]
    is_reached, reached = np.zeros(len(plan.stations), np.bool_), new_list(len(plan.stations))
    for hop in range(len(so_far) + 1):
        is_reached[router.labels[hop].station] = True
    reached[0], count, done = router.labels[len(so_far)].station, 1, 0
    while done < count:
        here, done = reached[done], done + 1
        last = plan.network.relation_between[here, cars.destination]
        if here == cars.destination or (last >= 0 and _has_room(move, cars, last)):
            return True
        for slot in range(plan.stations[here].first_candidate, plan.stations[here].end_candidate):
            candidate = plan.network.candidates[slot]
            router.work += 1
            if not is_reached[candidate.head] and _has_room(move, cars, candidate.relation):
                is_reached[candidate.head], reached[count] = True, candidate.head
                count += 1
    return False


@kernel
def _is_legal_so_far(move: Move, k: int, so_far: Indices) -> bool:
    """It also writes the labels of these legs."""
    check_unrouted(move, k)
    return load_relations(move, so_far) and partial_path_price(move._state.router, move._state.pricing, k) < math.inf


@kernel
def _has_room(move: Move, commodity: Commodity, r: int) -> bool:
    router = move._state.router
    claim_route(router, commodity, 0)
    return leg_price(router, move._state.marginal, commodity, router.labels[0], r)[0] < math.inf

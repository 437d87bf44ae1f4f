"""Routing a subtree as one. Under uniqueness, all cars for a destination leave a station together.

Its members keep their routes up to the station where the move has cut them. One search for their sum finds the rest.
"""

import math

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.routing.edits import take_path
from fcrp_plugins.routing.paths import path_price
from fcrp_plugins.routing.plan import forced_relation
from fcrp_plugins.routing.records import UNLIMITED, Commodity
from fcrp_plugins.routing.router import shortest_path
from fcrp_plugins.search.leeway import settle
from fcrp_plugins.search.state import MoveState


@kernel
def route_subtree(state: MoveState, k: int, limit: float) -> bool:
    """Route k and the others that are cut at the same station. Says whether k's turn is over."""
    plan, router, total = state.plan, state.router, state.total[0]
    count = _list_members(state, k)
    if count < 2:
        return False
    _add_up(state, count, total)
    found = 0
    if forced_relation(plan, total.origin, total.destination) < 0:
        for slot in range(1, count):
            m = state.members[slot]
            limit += plan.network.commodities[m].penalty - state.saving[m]
        if not shortest_path(router, state.pricing, total, limit):
            return limit < math.inf  # if any route will do, each may find one alone
        found = router.hops
    for hop in range(found):
        state.way[plan.relations[router.path[hop]].tail] = router.path[hop]
    for slot in range(count):
        m = state.members[slot]
        state.cut[m] = -1  # one that cannot follow is routed alone
        if _follow(state, m) and path_price(router, state.marginal, m) < math.inf:
            take_path(router, m)
            settle(state, m)
    station = total.origin
    for _ in range(found):
        r, state.way[station] = state.way[station], -1
        station = plan.relations[r].head
    return plan.routes.hops[k] > 0


@inlined
def _cut_station(state: MoveState, k: int) -> int:
    old = state.plan.before
    return state.plan.relations[old.legs[state.cut[k], k]].tail if 0 <= state.cut[k] < old.hops[k] else -1


@kernel
def _list_members(state: MoveState, k: int) -> int:
    """Fill in `state.members`, with k first, and move their cut back to where they came together."""
    plan, station, count = state.plan, _cut_station(state, k), 1
    if station < 0 or not plan.network.has_uniqueness:
        return 0
    state.members[0], destination = k, plan.network.commodities[k].destination
    for slot in range(state.queue.size):
        m = state.queue.items[slot]
        is_waiting = m != k and not plan.routes.hops[m]
        if is_waiting and plan.network.commodities[m].destination == destination and _cut_station(state, m) == station:
            state.members[count] = m
            count += 1
    state.router.work += state.queue.size // 4
    while count > 1 and _arrive_together(state, count):
        for slot in range(count):
            state.cut[state.members[slot]] -= 1
    return count


@inlined
def _arrive_together(state: MoveState, count: int) -> bool:
    legs, first = state.plan.before.legs, state.members[0]
    for slot in range(count):
        m = state.members[slot]
        if state.cut[m] == 0 or legs[state.cut[m] - 1, m] != legs[state.cut[first] - 1, first]:
            return False
    return True


@kernel
def _add_up(state: MoveState, count: int, total: Commodity) -> None:
    """One commodity from the cut on, with the sizes of all members, and the limits that the tightest has left."""
    plan, first = state.plan, state.members[0]
    total.origin, total.destination = _cut_station(state, first), plan.network.commodities[first].destination
    total.cars = total.length = total.weight = total.bulk = 0.0
    total.max_hops, total.is_rising = UNLIMITED, False
    for place in range(len(total.amounts)):
        total.amounts[place] = 0.0
    for place in range(len(total.limits)):
        total.limits[place] = math.inf
    for slot in range(count):
        m = state.members[slot]
        member, cut = plan.network.commodities[m], state.cut[m]
        total.cars += member.cars
        total.length += member.length
        total.weight += member.weight
        total.bulk += member.bulk
        for place in range(len(total.amounts)):
            total.amounts[place] += member.amounts[place]
        for place in range(len(total.limits)):
            left = member.limits[place]
            for hop in range(cut if left < math.inf else 0):
                left -= plan.relations[plan.before.legs[hop, m]].uses[place]
            total.limits[place] = min(total.limits[place], left)
        if member.max_hops < UNLIMITED:
            total.max_hops = min(total.max_hops, member.max_hops - cut)
        if cut and plan.network.has_levels:
            last = plan.relations[plan.before.legs[cut - 1, m]]
            total.is_rising |= plan.stations[last.head].level >= plan.stations[last.tail].level


@kernel
def _follow(state: MoveState, k: int) -> bool:
    """Make k's old route the router's path, up to the first station where uniqueness or the new way takes over."""
    plan, router = state.plan, state.router
    commodity, router.hops = plan.network.commodities[k], 0
    station = commodity.origin
    while station != commodity.destination:
        if router.hops == len(router.path):
            return False
        r = forced_relation(plan, station, commodity.destination)
        if r < 0:
            r = state.way[station] if state.way[station] >= 0 else plan.before.legs[router.hops, k]
        router.path[router.hops], station = r, plan.relations[r].head
        router.hops += 1
    return True

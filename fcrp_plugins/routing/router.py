"""The cheapest legal route for one commodity against the working plan: A* over (station, phase).

Relations that have a train are tried first. The others, a station's exits, are tried lazily and the cheapest to open
first, so most searches touch only a few dozen.
"""

import math
from typing import Any, Self

import numpy as np

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.compiling.struct import Struct
from fcrp_plugins.routing.containers import Ints
from fcrp_plugins.routing.labels import Labels, is_dominated, pop, push, reset
from fcrp_plugins.routing.legs import (
    added_trains,
    has_room,
    in_reach,
    keeps_hierarchy,
    leg_price,
    own_price,
    start_label,
    visits,
    write_label,
)
from fcrp_plugins.routing.limits import station_price
from fcrp_plugins.routing.plan import WorkingPlan, forced_relation
from fcrp_plugins.routing.pricing import Pricing, raised
from fcrp_plugins.routing.trains import NO_GROWTH
from fcrp_plugins.routing.work import LABEL_WORK, SEARCH_WORK, STEP_WORK

EXITS_PER_STEP = 12  # more would try exits that the next cheap route rules out, and fewer would mean more queueing


class Router(Struct):
    """The memory of a search for one route, and its result."""

    plan: WorkingPlan
    labels: Labels
    path: Ints
    """The relations of the route in hand are `path[:hops]`."""
    hops: int = 0
    price: float = 0.0
    """Of the best route found so far, and the limit until then."""
    arrival: int = -1
    """That route's last label."""
    entry_bound: float = 0.0
    """The least that trains and tracks add on the last leg."""
    searches: int = 0
    work: int = 0
    """All that was done on this plan: a measure of time that does not read the clock."""

    @classmethod
    def on(cls, plan: WorkingPlan) -> Self:
        path = np.zeros(plan.network.longest_route, np.int32)
        return cls(plan=plan, labels=Labels.empty(len(plan.stations)), path=path)


@kernel
def shortest_path(router: Router, pricing: Pricing, k: int, limit: float) -> bool:
    """Look for a route for the unrouted k that is priced below `limit`. If there is one, leave it in `router.path`."""
    labels, commodity = router.labels, router.plan.network.commodities[k]
    router.searches += 1
    router.price, router.arrival = limit, -1
    reset(labels)
    start_label(commodity, labels.items[0])
    labels.size = 1
    router.entry_bound = _entry_bound(router, pricing, commodity)
    push(labels, _to_go(router, pricing, commodity, commodity.origin), 0, -1)
    steps = 0
    while labels.queued and labels.queue[0].estimate < router.price and steps < pricing.most_steps:
        steps += 1
        label, exit = pop(labels)
        if exit < 0:
            _try_running(router, pricing, commodity, label)
        else:
            _try_opening(router, pricing, commodity, label, exit)
    router.work += SEARCH_WORK + STEP_WORK * steps
    if router.arrival < 0:
        return False
    label = labels.items[router.arrival]
    router.hops = label.hops
    while label.hops:
        router.path[label.hops - 1] = label.relation
        label = labels.items[label.parent]
    return True


@kernel
def _try_running(router: Router, pricing: Pricing, commodity: Any, index: int) -> None:
    """Extend a label straight to the destination and along the trains that run, and queue its exits."""
    plan, label = router.plan, router.labels.items[index]
    here = label.station
    forced = forced_relation(plan, here, commodity.destination)
    direct = forced if forced >= 0 else plan.network.relation_between[here, commodity.destination]
    if direct >= 0 and keeps_hierarchy(plan, commodity, label, plan.relations[direct].head):
        _extend(router, pricing, commodity, index, direct)
    station = plan.stations[here]
    only_direct = label.rising and station.level + 1 >= plan.stations[commodity.destination].level
    if forced >= 0 or only_direct or label.hops + 1 >= commodity.max_hops:
        return
    router.work += plan.onward.size[here]
    for slot in range(plan.onward.size[here]):
        r = plan.onward.items[here, slot]
        relation = plan.relations[r]
        if keeps_hierarchy(plan, commodity, label, relation.head) and r != direct:
            least = relation.bias * raised(pricing, own_price(plan, pricing, commodity, relation))
            if label.price + least + _to_go(router, pricing, commodity, relation.head) < router.price:
                _extend(router, pricing, commodity, index, r)
    r = pricing.first_biased[here]  # a low bias can make an exit cheaper than its place in their order says
    while r >= 0:
        relation = plan.relations[r]
        if not relation.trains and keeps_hierarchy(plan, commodity, label, relation.head) and r != direct:
            least = own_price(plan, pricing, commodity, relation) + pricing.fixed_share * relation.opening_cost
            least = relation.bias * raised(pricing, least)
            if label.price + least + _to_go(router, pricing, commodity, relation.head) < router.price:
                _extend(router, pricing, commodity, index, r)
        r = pricing.next_biased[r]
    _queue_exit(router, pricing, commodity, index, station.first_exit)


@kernel
def _try_opening(router: Router, pricing: Pricing, commodity: Any, index: int, first: int) -> None:
    """Extend a label along its next few relations without a train."""
    plan, label = router.plan, router.labels.items[index]
    station = plan.stations[label.station]
    end, excess = min(first + EXITS_PER_STEP, int(station.end_exit)), _exit_excess(station, label)
    router.work += end - first
    for slot in range(first, end):
        exit = plan.network.exits[slot]
        if keeps_hierarchy(plan, commodity, label, exit.head) and exit.head != commodity.destination:
            least = commodity.cars * station.switch_cost + commodity.cost_per_hour * exit.time
            least += pricing.slope_weight * commodity.bulk * exit.slope
            least = pricing.exit_bias * raised(pricing, least + pricing.fixed_share * (exit.opening_cost + excess))
            is_promising = label.price + least + _to_go(router, pricing, commodity, exit.head) < router.price
            if is_promising and not plan.relations[exit.relation].trains:
                _extend(router, pricing, commodity, index, exit.relation)
    _queue_exit(router, pricing, commodity, index, end)


@kernel
def _queue_exit(router: Router, pricing: Pricing, commodity: Any, index: int, slot: int) -> None:
    """Have the search come back to a label's exits from `slot` on, once nothing cheaper is left."""
    label = router.labels.items[index]
    station = router.plan.stations[label.station]
    if slot < station.end_exit:
        opening = router.plan.network.exits[slot].opening_cost + _exit_excess(station, label)
        estimate = label.price + pricing.exit_bias * raised(pricing, pricing.fixed_share * opening)
        estimate += _to_go(router, pricing, commodity, label.station)
        if estimate < router.price and opening < math.inf:
            push(router.labels, estimate, index, slot)


@inlined
def _exit_excess(station: Any, label: Any) -> float:
    """The least that opening a relation from here pays for the station's limits."""
    return station_price(station, label, station.all_balanced, station.all_balanced, 1, 1)


@kernel
def _extend(router: Router, pricing: Pricing, commodity: Any, parent: int, r: int) -> None:
    """Add the leg `r` to a partial route, if it is legal and could lead to the best route."""
    plan, labels = router.plan, router.labels
    before, relation = labels.items[parent], plan.relations[r]
    if not in_reach(plan, commodity, before, relation) or labels.size == len(labels.items):
        return
    price, more = leg_price(plan, pricing, commodity, before, relation)
    estimate = before.price + price + _to_go(router, pricing, commodity, relation.head)
    if estimate >= router.price:
        return
    router.work += LABEL_WORK
    write_label(plan, labels, labels.size, parent, r, price, more)
    label = labels.items[labels.size]
    if label.station == commodity.destination:
        router.price, router.arrival = label.price, labels.size
    else:
        node = 2 * label.station + label.rising
        label.rival = max(-1, labels.newest[node] - labels.offset)
        if is_dominated(labels, label, commodity) or visits(labels, parent, label.station):
            return
        labels.newest[node] = labels.offset + labels.size
        push(labels, estimate, labels.size, -1)
    labels.size += 1


@inlined
def _to_go(router: Router, pricing: Pricing, commodity: Any, station: int) -> float:
    """A lower bound on the price from a station to the destination."""
    if station == commodity.destination or pricing.exponent != 1:
        return 0.0
    plan = router.plan
    least = commodity.cars * plan.stations[station].switch_cost
    least += commodity.cost_per_hour * plan.network.least_time[commodity.destination, station]
    if pricing.slope_weight:
        least += pricing.slope_weight * commodity.bulk * plan.network.least_slope[commodity.destination, station]
    return pricing.least_bias * (least + router.entry_bound)


@kernel
def _entry_bound(router: Router, pricing: Pricing, commodity: Any) -> float:
    """The least that trains and tracks add on the last leg. It ends many vain searches before they begin."""
    plan, goal = router.plan, router.plan.stations[commodity.destination]
    least = goal.cheapest_entry + station_price(goal, NO_GROWTH, 1, 1, goal.all_balanced, goal.all_balanced)
    for slot in range(plan.arriving.size[commodity.destination]):
        relation = plan.relations[plan.arriving.items[commodity.destination, slot]]
        tail = plan.stations[relation.tail]
        may_pass = tail.transit and (commodity.cars <= tail.spare_cars or tail.price_cars < math.inf)
        if may_pass or relation.tail == commodity.origin:
            if has_room(relation, commodity):
                return 0.0
            least = min(least, added_trains(plan, commodity, router.labels.items[0], relation)[0])
    return min(pricing.fixed_share * least, pricing.eviction_price)

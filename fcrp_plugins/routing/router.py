"""The cheapest legal route for one commodity against the working plan: A* over (station, phase).

Relations that have a train are tried first. The others, a station's exits, are tried lazily and the cheapest to open
first, so most searches touch only a few dozen.
"""

import math
from typing import Any, Self

import numpy as np

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.compiling.struct import Ints, Struct
from fcrp_plugins.model.instance import Indices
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
NARROW_EXITS = 2 * EXITS_PER_STEP  # of a station, in a narrow search; good plans seldom open a dearer one
NARROW_YARDS = 5  # nearest to the destination, from which a narrow search may open the way there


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
    feeds: Indices
    """For each station, the number of the last search in which it had a train to the destination."""
    leads: Indices
    """Likewise, in which it had a train there or to such a station."""
    searches: int = 0
    work: int = 0
    """All that was done on this plan: a measure of time that does not read the clock."""

    @classmethod
    def on(cls, plan: WorkingPlan) -> Self:
        path = np.zeros(plan.network.longest_route, np.int32)
        feeds, leads = np.zeros((2, len(plan.stations)), np.int64)
        return cls(plan=plan, labels=Labels.empty(len(plan.stations)), path=path, feeds=feeds, leads=leads)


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
    _mark_feeders(router, pricing, commodity.destination)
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
    if forced >= 0:
        if keeps_hierarchy(plan, commodity, label, plan.relations[forced].head):
            _extend(router, pricing, commodity, index, forced)
        return
    rest = plan.network.toward[commodity.destination, here]
    opening = 0.0 if router.feeds[here] == router.searches else pricing.fixed_share * rest.opening_cost
    is_promising = label.price + pricing.least_bias * raised(pricing, opening) < router.price
    if is_promising and rest.relation >= 0 and keeps_hierarchy(plan, commodity, label, commodity.destination):
        _extend(router, pricing, commodity, index, rest.relation)
    station = plan.stations[here]
    only_direct = label.rising and station.level + 1 >= plan.stations[commodity.destination].level
    if only_direct or label.hops + 1 >= commodity.max_hops:
        return
    router.work += plan.onward.size[here]
    for slot in range(plan.onward.size[here]):
        if _may_stop_at(router, pricing, commodity, label, plan.onward.ends[here, slot]):
            r = plan.onward.items[here, slot]
            relation = plan.relations[r]
            least = relation.bias * raised(pricing, own_price(plan, pricing, commodity, relation))
            if label.price + least + _to_go(router, pricing, commodity, relation.head) < router.price:
                _extend(router, pricing, commodity, index, r)
    r = pricing.first_biased[here]  # a low bias can make an exit cheaper than its place in their order says
    while r >= 0:
        relation = plan.relations[r]
        if not relation.trains and keeps_hierarchy(plan, commodity, label, relation.head) and r != rest.relation:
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
        if _may_stop_at(router, pricing, commodity, label, exit.head):
            least = commodity.cars * station.switch_cost + commodity.cost_per_hour * exit.time
            least += pricing.slope_weight * commodity.bulk * exit.slope
            least = pricing.exit_bias * raised(pricing, least + pricing.fixed_share * (exit.opening_cost + excess))
            is_promising = label.price + least + _to_go(router, pricing, commodity, exit.head) < router.price
            if is_promising and not plan.relations[exit.relation].trains:
                _extend(router, pricing, commodity, index, exit.relation)
    _queue_exit(router, pricing, commodity, index, end)


@inlined
def _may_stop_at(router: Router, pricing: Pricing, commodity: Any, label: Any, yard: int) -> bool:
    """Whether a partial route may change trains at this yard next, as far as the yard alone tells."""
    plan = router.plan
    if yard == commodity.destination or not keeps_hierarchy(plan, commodity, label, yard):
        return False
    if not pricing.is_narrow or not plan.network.has_levels:
        return True
    if plan.stations[yard].level < plan.stations[label.station].level or router.leads[yard] == router.searches:
        return True
    return plan.network.toward[commodity.destination, yard].nearer_yards < NARROW_YARDS


@inlined
def _mark_feeders(router: Router, pricing: Pricing, destination: int) -> None:
    """Fill in `feeds`, and `leads` as far as a narrow search asks."""
    stations, arriving, top = router.plan.stations, router.plan.arriving, router.plan.network.top_level
    for slot in range(arriving.size[destination]):
        feeder = arriving.ends[destination, slot]
        router.feeds[feeder] = router.leads[feeder] = router.searches
        if pricing.is_narrow and top < stations[feeder].level < stations[destination].level:
            for earlier in range(arriving.size[feeder]):
                router.leads[arriving.ends[feeder, earlier]] = router.searches


@kernel
def _queue_exit(router: Router, pricing: Pricing, commodity: Any, index: int, slot: int) -> None:
    """Have the search come back to a label's exits from `slot` on, once nothing cheaper is left."""
    label = router.labels.items[index]
    station = router.plan.stations[label.station]
    if slot < station.end_exit and not (pricing.is_narrow and slot - station.first_exit >= NARROW_EXITS):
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
    rest = router.plan.network.toward[commodity.destination, station]
    least = commodity.cars * router.plan.stations[station].switch_cost + commodity.cost_per_hour * rest.time
    least += pricing.slope_weight * commodity.bulk * rest.slope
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
            least = min(least, added_trains(plan, pricing, commodity, router.labels.items[0], relation)[0])
    return min(pricing.fixed_share * least, pricing.eviction_price)

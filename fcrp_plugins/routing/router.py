"""The cheapest legal route for one commodity against the working plan: A* over (station, phase).

A leg's price is its marginal cost. Relations that have a train are tried first; the others are walked
lazily, the cheapest to open first, so most searches touch only a few dozen.
"""

import math
from typing import Any, Self

import numpy as np

from fcrp_plugins.routing.compiler import inlined, kernel
from fcrp_plugins.routing.containers import Ints
from fcrp_plugins.routing.labels import Labels, pop, push, reset
from fcrp_plugins.routing.network import UNLIMITED
from fcrp_plugins.routing.state import Growth, State, carriage, fits, forced_relation, growth_for
from fcrp_plugins.routing.struct import Struct

EXITS_PER_TURN = 12


class Router(Struct):
    """A leg's price is bias × (carriage + rent_share × rent + fixed_share × trains and tracks added) ^ exponent."""

    state: State
    labels: Labels
    first_favourite: Ints
    """By tail, the relations with a bias below `exit_bias`, linked by `next_favourite`."""
    next_favourite: Ints
    fixed_share: float = 1.0
    rent_share: float = 0.0
    exponent: float = 1.0
    least_bias: float = 1.0
    exit_bias: float = 1.0
    """The least bias of any relation that is not a favourite."""
    eviction_price: float = math.inf
    """What it costs to plan a leg on a full train or through a full yard, for a caller who will make room."""
    patience: int = UNLIMITED
    """A search gives up after this many turns of the queue."""
    searches: int = 0
    work: int = 0
    """A measure of time that does not read the clock."""
    price: float = 0.0
    """Of the best route found so far, and the limit until then."""
    arrival: int = -1
    toll: float = 0.0

    @classmethod
    def on(cls, state: State) -> Self:
        stations = len(state.stations)
        first, following = np.full(stations, -1, np.int32), np.zeros(len(state.relations), np.int32)
        return cls(state=state, labels=Labels.empty(stations), first_favourite=first, next_favourite=following)


@kernel
def find_route(router: Router, k: int, limit: float) -> bool:
    """Look for a route priced below `limit`. If there is one, write it to `state.routes`, ready to board."""
    labels, commodity = router.labels, router.state.network.commodities[k]
    router.searches += 1
    router.price, router.arrival = limit, -1
    router.toll = _entry_toll(router, commodity)
    reset(labels)
    _add_label(router, commodity, -1, -1, 0.0, Growth(0.0, 0, 0, 0, 0))
    turns = 0
    while labels.queued and labels.queue[0].estimate < router.price and turns < router.patience:
        turns += 1
        label, exit = pop(labels)
        if exit < 0:
            _try_running(router, commodity, label)
        else:
            _try_opening(router, commodity, label, exit)
    router.work += 8 + 4 * turns
    if router.arrival < 0:
        return False
    routes, step = router.state.routes, labels.items[router.arrival]
    routes.hops[k] = step.hops
    while step.hops:
        routes.legs[step.hops - 1, k] = step.relation
        step = labels.items[step.parent]
    return True


@inlined
def _try_running(router: Router, commodity: Any, index: int) -> None:
    """Extend a label straight to the destination and along the trains that run; queue its other exits."""
    state, label = router.state, router.labels.items[index]
    here = label.station
    forced = forced_relation(state, here, commodity.destination)
    direct = forced if forced >= 0 else state.network.relation_between[here, commodity.destination]
    if direct >= 0:
        _extend(router, commodity, index, direct)
    station = state.stations[here]
    only_direct = label.rising and station.level + 1 >= state.stations[commodity.destination].level
    if forced >= 0 or only_direct or label.hops + 1 >= commodity.max_hops:
        return
    router.work += state.onward.size[here]
    for slot in range(state.onward.size[here]):
        r = state.onward.items[here, slot]
        if keeps_hierarchy(state, commodity, label, state.relations[r].head):
            _extend(router, commodity, index, r)
    r = router.first_favourite[here]
    while r >= 0:
        if not state.relations[r].trains:
            _extend(router, commodity, index, r)
        r = router.next_favourite[r]
    if station.spare_tracks_out > 0 and station.spare_trains_out > 0:
        _queue_exit(router, commodity, index, station.first_exit)


@inlined
def _try_opening(router: Router, commodity: Any, index: int, first: int) -> None:
    """Extend a label along its next few relations without a train."""
    state, label = router.state, router.labels.items[index]
    station = state.stations[label.station]
    end = min(first + EXITS_PER_TURN, station.end_exit)
    router.work += end - first
    for slot in range(first, end):
        exit = state.network.exits[slot]
        if keeps_hierarchy(state, commodity, label, exit.head) and exit.head != commodity.destination:
            least = commodity.cars * station.switch_cost + commodity.cost_per_hour * exit.time
            least += router.rent_share * commodity.bulk * exit.rent
            least = router.exit_bias * _raised(router, least + router.fixed_share * exit.opening_cost)
            hopeful = label.price + least + _to_go(router, commodity, exit.head) < router.price
            if hopeful and not state.relations[exit.relation].trains:
                _extend(router, commodity, index, exit.relation)
    _queue_exit(router, commodity, index, end)


@inlined
def _queue_exit(router: Router, commodity: Any, index: int, slot: int) -> None:
    label = router.labels.items[index]
    if slot < router.state.stations[label.station].end_exit:
        opening = router.exit_bias * _raised(router, router.fixed_share * router.state.network.exits[slot].opening_cost)
        estimate = label.price + opening + _to_go(router, commodity, label.station)
        if estimate < router.price:
            push(router.labels, estimate, index, slot)


@inlined
def keeps_hierarchy(state: State, commodity: Any, label: Any, head: int) -> bool:
    """Whether the levels let a partial route go on to `head`, and from there to the destination."""
    if not state.network.has_levels:
        return True
    here, there = state.stations[label.station].level, state.stations[head].level
    if label.rising and there <= here:
        return False
    return there < here or head == commodity.destination or there < state.stations[commodity.destination].level


@inlined
def has_space(state: State, commodity: Any, station: int) -> bool:
    """Whether a yard can classify the commodity's cars, or need not."""
    yard = state.stations[station]
    return station == commodity.destination or yard.cars + commodity.cars <= yard.max_cars


@inlined
def in_reach(state: State, commodity: Any, label: Any, relation: Any) -> bool:
    """Whether the commodity can still arrive within its time and its classifications after this leg."""
    network = state.network
    hops = label.hops + (1 if relation.head == commodity.destination else 2)
    time = label.time + relation.time + network.least_time[commodity.destination, relation.head]
    return time <= commodity.max_time and time < 1e30 and hops <= min(commodity.max_hops, network.longest_route)


@kernel
def _extend(router: Router, commodity: Any, index: int, r: int) -> None:
    """Add the leg `r` to a partial route, if it breaks no rule and could lead to the best."""
    state, label = router.state, router.labels.items[index]
    relation = state.relations[r]
    own = carriage(state, commodity, relation) + router.rent_share * commodity.bulk * relation.rent
    room = router.price - label.price - _to_go(router, commodity, relation.head)
    if relation.bias * _raised(router, own) >= room or not in_reach(state, commodity, label, relation):
        return
    more = growth_for(state, relation, commodity)
    added = router.fixed_share * more.cost if not more.trains or fits(state, relation, label, more) else math.inf
    if more.cost and relation.trains and added > router.eviction_price:
        added, more = router.eviction_price, Growth(0.0, 0, 0, 0, 0)
    if not has_space(state, commodity, relation.head):
        added += router.eviction_price
    price = relation.bias * _raised(router, own + added)
    if price < room and added < math.inf and keeps_hierarchy(state, commodity, label, relation.head):
        _add_label(router, commodity, index, r, label.price + price, more)


@kernel
def _add_label(router: Router, commodity: Any, parent: int, r: int, price: float, more: Growth) -> None:
    state, labels = router.state, router.labels
    router.work += 4
    if labels.size == len(labels.items):
        return
    label = labels.items[labels.size]
    write_label(state, commodity, labels, label, parent, r, more)
    label.price = price
    if label.station == commodity.destination:
        router.price, router.arrival = price, labels.size
    else:
        node = 2 * label.station + label.rising
        label.rival = max(-1, labels.newest[node] - labels.offset)
        if _dominated(labels, label, commodity) or visits(labels, parent, label.station):
            return
        labels.newest[node] = labels.offset + labels.size
        push(labels, price + _to_go(router, commodity, label.station), labels.size, -1)
    labels.size += 1


@inlined
def write_label(state: State, commodity: Any, labels: Labels, label: Any, parent: int, r: int, more: Growth) -> None:
    """Fill in the label that extends `parent` by relation `r`, or the one at the origin if there is no parent."""
    label.parent, label.relation = parent, r
    if parent < 0:
        label.station, label.time, label.hops, label.rising = commodity.origin, 0.0, 0, 0
    else:
        before, relation = labels.items[parent], state.relations[r]
        label.station, label.time, label.hops = relation.head, before.time + relation.time, before.hops + 1
        falls = state.stations[relation.head].level < state.stations[relation.tail].level
        label.rising = state.network.has_levels and not falls
    # Only balance makes two legs compete for one limit of the station between them.
    counts = state.network.has_balance
    label.trains, label.tracks = more.trains * counts, more.tracks * counts
    label.return_trains, label.return_tracks = more.return_trains, more.return_tracks


@inlined
def visits(labels: Labels, index: int, station: int) -> bool:
    while index >= 0 and labels.items[index].station != station:
        index = labels.items[index].parent
    return index >= 0


@inlined
def _dominated(labels: Labels, label: Any, commodity: Any) -> bool:
    index = label.rival
    while index >= 0:
        rival = labels.items[index]
        if (
            rival.price <= label.price
            and (rival.time <= label.time or commodity.max_time == math.inf)
            and (rival.hops <= label.hops or commodity.max_hops == UNLIMITED)
            and rival.trains <= label.trains
            and rival.tracks <= label.tracks
            and rival.return_trains <= label.return_trains
            and rival.return_tracks <= label.return_tracks
        ):
            return True
        index = rival.rival
    return False


@inlined
def _raised(router: Router, amount: float) -> float:
    return amount if router.exponent == 1 else amount**router.exponent


@inlined
def _to_go(router: Router, commodity: Any, station: int) -> float:
    """A lower bound on the price from a station to the destination."""
    if station == commodity.destination:
        return 0.0
    state = router.state
    least = commodity.cars * state.stations[station].switch_cost
    least += commodity.cost_per_hour * state.network.least_time[commodity.destination, station]
    if router.rent_share:
        least += router.rent_share * commodity.bulk * state.network.least_rent[commodity.destination, station]
    return router.least_bias * (least + router.toll) if router.exponent == 1 else 0.0


@inlined
def _entry_toll(router: Router, commodity: Any) -> float:
    """The least that trains and tracks add on the last leg. It ends hopeless searches before they begin."""
    state, goal = router.state, router.state.stations[commodity.destination]
    toll = goal.cheapest_entry if goal.spare_tracks_in > 0 and goal.spare_trains_in > 0 else math.inf
    for slot in range(state.arriving.size[commodity.destination]):
        relation = state.relations[state.arriving.items[commodity.destination, slot]]
        tail = state.stations[relation.tail]
        if relation.tail == commodity.origin or (tail.transit and tail.cars + commodity.cars <= tail.max_cars):
            more = growth_for(state, relation, commodity)
            if more.cost == 0:
                return 0.0
            if more.cost < toll and fits(state, relation, Growth(0.0, 0, 0, 0, 0), more):
                toll = more.cost
    return min(router.fixed_share * toll if toll < math.inf else toll, router.eviction_price)

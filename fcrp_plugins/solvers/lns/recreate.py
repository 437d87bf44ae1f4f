"""Rerouting the chosen commodities, within what the move may cost."""

import math

from fcrp_plugins.routing.compiler import inlined, kernel
from fcrp_plugins.routing.containers import add, below, chance, clear, copy_route, shuffle, uniform
from fcrp_plugins.routing.moves import adopt, remember, rip, route
from fcrp_plugins.routing.router import find_route, has_space
from fcrp_plugins.routing.state import Growth, cost, fits, growth, growth_for, refresh, load
from fcrp_plugins.solvers.lns.picks import drop_train, choose_rider, pile_riders, train_at
from fcrp_plugins.solvers.lns.walker import Walker


@inlined
def energy(walker: Walker) -> float:
    return cost(walker.editor.state) + walker.editor.router.rent_share * walker.editor.state.rent


@kernel
def recreate(walker: Walker, ceiling: float) -> bool:
    """Rip and reroute the chosen. Say whether the plan stays below `ceiling`, giving up once it cannot."""
    editor, dice, router = walker.editor, walker.dice, walker.editor.router
    hope = _rip_chosen(walker, 0)
    if chance(dice, 0.5) and walker.x[19]:
        count = walker.chosen.size
        for k in walker.chosen.items[:count]:
            for r in editor.before.legs[: editor.before.hops[k] if editor.changed.slot[k] >= 0 else 0, k]:
                relation = editor.state.relations[r]
                if relation.riders and load(relation, 0.0, 0.0) - relation.needed + 1 < walker.x[19] and walker.chosen.size < count + 10:
                    drop_train(walker, r, False)
        hope += _rip_chosen(walker, count)
    _hold_trains(walker)
    _sort(walker)
    planned = walker.chosen.size
    discount = 0.0 if chance(dice, walker.x[11]) else 0.9 * uniform(dice)
    evictions = 1 + below(dice, int(walker.x[12])) if chance(dice, walker.x[13]) else 0
    eviction_price = walker.train_price * walker.x[14] * (0.2 + 1.6 * uniform(dice))
    done = 0
    while done < walker.chosen.size and energy(walker) - hope <= ceiling:
        k = walker.order[done]
        router.fixed_share = 1 - discount * max(0.0, 1 - done / planned)
        penalty = editor.state.network.commodities[k].penalty
        limit = min(penalty, ceiling - (energy(walker) - hope) + penalty - _saving(walker, k) + 1e-6)
        hope -= _saving(walker, k)
        if evictions:
            before = walker.chosen.size
            _route_evicting(walker, k, limit, eviction_price)
            if walker.chosen.size > before:
                evictions -= 1
                hope += _rip_chosen(walker, before)
                if not adopt(editor, walker.sketch, k):
                    route(editor, k, limit)
        else:
            route(editor, k, limit)
        done += 1
    router.fixed_share = 1.0
    _release(walker)
    return done == walker.chosen.size and energy(walker) <= ceiling


@inlined
def _saving(walker: Walker, k: int) -> float:
    """The most that routing an unrouted commodity can save."""
    state = walker.editor.state
    commodity = state.network.commodities[k]
    least = commodity.cars * state.stations[commodity.origin].switch_cost
    least += commodity.cost_per_hour * state.network.least_time[commodity.destination, commodity.origin]
    least += walker.editor.router.rent_share * commodity.bulk * state.network.least_rent[commodity.destination, commodity.origin]
    return max(0.0, commodity.penalty - least * walker.x[15]) + state.change_price


@kernel
def _rip_chosen(walker: Walker, start: int) -> float:
    hope = 0.0
    for slot in range(start, walker.chosen.size):
        k = walker.order[slot] = walker.chosen.items[slot]
        rip(walker.editor, k)
        hope += _saving(walker, k)
    walker.editor.router.work += 12 * (walker.chosen.size - start)
    return hope


@inlined
def _sort(walker: Walker) -> None:
    """Shuffle, and mostly put the large commodities first."""
    order, keys, count = walker.order, walker.keys, walker.chosen.size
    shuffle(walker.dice, order, count)
    by_size = chance(walker.dice, walker.x[16])
    for slot in range(count):
        k = order[slot]
        key = walker.editor.state.network.commodities[k].bulk * (1 + walker.x[17] * uniform(walker.dice)) if by_size else 0.0
        key, at = math.inf if k == walker.first else key, slot
        while at and keys[at - 1] < key:
            order[at], keys[at] = order[at - 1], keys[at - 1]
            at -= 1
        order[at], keys[at] = k, key


@inlined
def _hold_trains(walker: Walker) -> None:
    state = walker.editor.state
    for r in walker.held.items[: walker.held.size]:
        relation = state.relations[r]
        if fits(state, relation, Growth(0.0, 0, 0, 0, 0), growth(state, relation, relation.trains + 1)):
            relation.least_trains = relation.trains + 1
            refresh(state, r)


@inlined
def _release(walker: Walker) -> None:
    state = walker.editor.state
    for r in walker.held.items[: walker.held.size]:
        state.relations[r].least_trains = 0
        refresh(state, r)
    for r in walker.capped.items[: walker.capped.size]:
        state.relations[r].most_trains = state.network.relations[r].most_trains
    clear(walker.held)
    clear(walker.capped)


@kernel
def _route_evicting(walker: Walker, k: int, limit: float, price: float) -> None:
    """Route k; or, if it does better where others are, sketch that route and choose those in its way."""
    editor, state, router = walker.editor, walker.editor.state, walker.editor.router
    commodity, before = state.network.commodities[k], walker.chosen.size
    router.eviction_price = price
    found = find_route(router, k, limit)
    router.eviction_price = math.inf
    if not found:
        return
    copy_route(state.routes, walker.sketch, k)
    state.routes.hops[k] = 0
    for r in walker.sketch.legs[: walker.sketch.hops[k], k]:
        relation = state.relations[r]
        more = growth_for(state, relation, commodity)
        if more.cost and relation.trains:
            if router.fixed_share * more.cost > price or not fits(state, relation, Growth(0.0, 0, 0, 0, 0), more):
                _evict_from_train(walker, k, r)
        if not has_space(state, commodity, relation.head):
            _evict_from_yard(walker, k, relation.head)
    if walker.chosen.size == before and not adopt(editor, walker.sketch, k):
        route(editor, k, limit)


@inlined
def _evict_from_train(walker: Walker, k: int, r: int) -> None:
    state = walker.editor.state
    relation, commodities = state.relations[r], state.network.commodities
    length, weight = relation.length + commodities[k].length, relation.weight + commodities[k].weight
    riders = pile_riders(walker, r)
    shuffle(walker.dice, walker.pile, riders)
    for other in walker.pile[:riders]:
        if max(length * relation.per_length, weight * relation.per_weight) <= relation.trains:
            return
        if walker.chosen.slot[other] < 0:
            choose_rider(walker, other, r)
            length, weight = length - commodities[other].length, weight - commodities[other].weight


@inlined
def _evict_from_yard(walker: Walker, k: int, station: int) -> None:
    state = walker.editor.state
    commodities = state.network.commodities
    excess = state.stations[station].cars + commodities[k].cars - state.stations[station].max_cars
    for _ in range(12):
        r = train_at(walker, station)
        riders = pile_riders(walker, r) if r >= 0 else 0
        if excess <= 0:
            return
        if riders:
            other = walker.pile[below(walker.dice, riders)]
            in_transit = commodities[other].origin != station and commodities[other].destination != station
            if in_transit and walker.chosen.slot[other] < 0:
                choose_rider(walker, other, r)
                excess -= commodities[other].cars

"""Routing a commodity where others are, and choosing those in its way."""

import math

from fcrp_plugins.routing.compiler import inlined, kernel
from fcrp_plugins.routing.containers import below, copy_route, shuffle
from fcrp_plugins.routing.router import find_route, has_space
from fcrp_plugins.routing.state import Growth, fits, growth_for, load
from fcrp_plugins.solvers.lns.picks import choose_rider, pile_riders, train_at
from fcrp_plugins.solvers.lns.walker import Walker


@kernel
def sketch_evicting(walker: Walker, k: int, limit: float, price: float) -> bool:
    """Sketch k's best route if each full train or yard can be had for `price`. Says whether there is one."""
    state, router = walker.editor.state, walker.editor.router
    router.eviction_price = price
    found = find_route(router, k, limit)
    router.eviction_price = math.inf
    if not found:
        return False
    copy_route(state.routes, walker.sketch, k)
    state.routes.hops[k] = 0
    commodity = state.network.commodities[k]
    for r in walker.sketch.legs[: walker.sketch.hops[k], k]:
        relation = state.relations[r]
        more = growth_for(state, relation, commodity)
        cheaper = router.fixed_share * more.cost > price or not fits(state, relation, Growth(0.0, 0, 0, 0, 0), more)
        if more.cost and relation.trains and cheaper:
            _evict_from_train(walker, k, r)
        if not has_space(state, commodity, relation.head):
            _evict_from_yard(walker, k, relation.head)
    return True


@inlined
def _evict_from_train(walker: Walker, k: int, r: int) -> None:
    state = walker.editor.state
    relation, commodities = state.relations[r], state.network.commodities
    length, weight, riders = commodities[k].length, commodities[k].weight, pile_riders(walker, r)
    shuffle(walker.dice, walker.pile, riders)
    for other in walker.pile[:riders]:
        if load(relation, length, weight) > relation.trains and walker.chosen.slot[other] < 0:
            choose_rider(walker, other, r)
            length, weight = length - commodities[other].length, weight - commodities[other].weight


@inlined
def _evict_from_yard(walker: Walker, k: int, station: int) -> None:
    state = walker.editor.state
    commodities = state.network.commodities
    excess = state.stations[station].cars + commodities[k].cars - state.stations[station].max_cars
    for _ in range(12):
        r = train_at(walker, station) if excess > 0 else -1
        if r >= 0 and state.relations[r].riders:
            other = walker.pile[below(walker.dice, pile_riders(walker, r))]
            in_transit = commodities[other].origin != station and commodities[other].destination != station
            if in_transit and walker.chosen.slot[other] < 0:
                choose_rider(walker, other, r)
                excess -= commodities[other].cars

"""Rerouting the chosen commodities, within what the move may cost."""

import math

from fcrp_plugins.routing.compiler import inlined, kernel
from fcrp_plugins.routing.containers import below, chance, clear, shuffle, uniform
from fcrp_plugins.routing.moves import adopt, rip, route
from fcrp_plugins.routing.state import Growth, carriage, cost, fits, growth, refresh
from fcrp_plugins.solvers.lns.eviction import sketch_evicting
from fcrp_plugins.solvers.lns.walker import Walker


@inlined
def energy(walker: Walker) -> float:
    """The cost, plus rent on the room that the commodities take. The rent fades as the search cools."""
    return cost(walker.editor.state) + walker.editor.router.rent_share * walker.editor.state.rent


@kernel
def recreate(walker: Walker, ceiling: float) -> bool:
    """Rip and reroute the chosen. Says whether the energy stays below `ceiling`, and gives up once that is unlikely."""
    editor, dice = walker.editor, walker.dice
    doubt = uniform(dice)
    hope = _rip_chosen(walker, 0, doubt)
    _hold_trains(walker)
    _sort(walker)
    # The first commodities see new trains at a discount, so that one can open a train for several.
    discount = 0.9 * uniform(dice) if chance(dice, walker.discount_share) else 0.0
    evictions = 1 + below(dice, 4) if chance(dice, walker.eviction_share) else 0
    eviction_price = walker.train_price * (0.05 + 0.35 * uniform(dice))
    planned, done = walker.chosen.size, 0
    while done < walker.chosen.size and energy(walker) - hope <= ceiling:
        k, listed = walker.order[done], walker.chosen.size
        editor.router.fixed_share = 1 - discount * max(0.0, 1 - done / planned)
        hope -= walker.hope[k]
        penalty = editor.state.network.commodities[k].penalty
        limit = min(penalty, ceiling - (energy(walker) - hope) + penalty + 1e-6)
        if not evictions or editor.state.change_price:
            route(editor, k, limit)
        elif sketch_evicting(walker, k, limit, eviction_price):
            evictions -= walker.chosen.size > listed
            hope += _rip_chosen(walker, listed, doubt)
            if not adopt(editor, walker.sketch, k):
                route(editor, k, limit)
        done += 1
    editor.router.fixed_share = 1.0
    _release(walker)
    return done == walker.chosen.size and energy(walker) <= ceiling


@kernel
def _rip_chosen(walker: Walker, start: int, doubt: float) -> float:
    """Returns what routing them again should save. Each is expected to cost its least, plus `doubt` of the rest."""
    editor, state, hope = walker.editor, walker.editor.state, 0.0
    network, rent_share = state.network, editor.router.rent_share
    for slot in range(start, walker.chosen.size):
        k = walker.order[slot] = walker.chosen.items[slot]
        commodity = network.commodities[k]
        least = commodity.cars * state.stations[commodity.origin].switch_cost
        least += commodity.cost_per_hour * network.least_time[commodity.destination, commodity.origin]
        least += rent_share * commodity.bulk * network.least_rent[commodity.destination, commodity.origin]
        paid = 0.0
        for r in state.routes.legs[: state.routes.hops[k], k]:
            paid += (
                carriage(state, commodity, state.relations[r]) + rent_share * commodity.bulk * state.relations[r].rent
            )
        rip(editor, k)
        walker.hope[k] = max(0.0, commodity.penalty - least - doubt * max(0.0, paid - least)) + state.change_price
        hope += walker.hope[k]
    editor.router.work += 12 * (walker.chosen.size - start)
    return hope


@inlined
def _sort(walker: Walker) -> None:
    """Shuffle, and more often than not put the large commodities first."""
    order, keys, count, commodities = (
        walker.order,
        walker.keys,
        walker.chosen.size,
        walker.editor.state.network.commodities,
    )
    shuffle(walker.dice, order, count)
    by_size = chance(walker.dice, 0.6) and count < 2000  # an insertion sort
    for slot in range(count):
        k, at = order[slot], slot
        key = math.inf if k == walker.first else commodities[k].cars * (1 + uniform(walker.dice)) if by_size else 0.0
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

"""How an ant finds its route: by shortest path, or by roulette."""

import math
from typing import Any

from fcrp_plugins.core.run import Run
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.routing.compiler import inlined, kernel
from fcrp_plugins.routing.containers import Dice, uniform
from fcrp_plugins.routing.draft import Draft, editor_of
from fcrp_plugins.routing.moves import WORK_PER_CALL, Editor, is_legal, remember, route
from fcrp_plugins.routing.router import Router, keeps_hierarchy, write_label
from fcrp_plugins.routing.state import Growth, board, carriage, growth_for
from fcrp_plugins.solvers.ants.pheromones import Pheromones, Trails, mix

LEAST_COST = 1e-9


class Ants:
    def __init__(self, draft: Draft, pheromones: Pheromones, run: Run, alpha: float, beta: float, roulette: bool):
        self.editor, self.trails, self.run = editor_of(draft), pheromones.trails, run
        self.alpha, self.roulette, self.dice = alpha, roulette, Dice.seeded(run.rng)
        self.editor.router.exponent = beta

    def route(self, commodities: Indices) -> Indices:
        """Route commodities in this order, and return those that found a way."""
        done = 0
        while True:
            done += _walk_some(self.editor, self.trails, self.dice, commodities[done:], self.alpha, self.roulette)
            if done == len(commodities) or self.run.must_stop:
                break
        self.run.count("routings", done)
        return commodities[self.editor.state.routes.hops[commodities] > 0]


@kernel
def _walk_some(editor: Editor, trails: Trails, dice: Dice, commodities: Indices, alpha: float, roulette: bool) -> int:
    until = editor.router.work + WORK_PER_CALL
    for done, k in enumerate(commodities):
        if editor.router.work > until:
            return done
        _lay_trail(editor.router, trails, k, alpha)
        if roulette:
            _walk_by_roulette(editor, dice, k)
        else:
            route(editor, k, math.inf)
        _lift_trail(editor.router, trails, k)
    return len(commodities)


@inlined
def _lay_trail(router: Router, trails: Trails, k: int, alpha: float) -> None:
    """Set (1/π)^α of (31) as the router's bias, scaled so that an untried relation has 1."""
    untried = mix(trails, trails.initial_local, trails.initial_global)
    router.work += trails.size[k]
    for cell in trails.cells[k, : trails.size[k]]:
        relation, ratio = router.state.relations[cell.relation], untried / mix(trails, cell.local, cell.lasting)
        relation.bias = ratio if alpha == 1 else ratio**alpha
        router.least_bias = min(router.least_bias, relation.bias)
        router.next_favourite[cell.relation] = router.first_favourite[relation.tail]
        router.first_favourite[relation.tail] = cell.relation


@inlined
def _lift_trail(router: Router, trails: Trails, k: int) -> None:
    router.least_bias = 1.0
    for cell in trails.cells[k, : trails.size[k]]:
        relation = router.state.relations[cell.relation]
        relation.bias = 1.0
        router.first_favourite[relation.tail] = -1


@inlined
def _walk_by_roulette(editor: Editor, dice: Dice, k: int) -> None:
    state, labels, commodity = editor.state, editor.router.labels, editor.state.network.commodities[k]
    remember(editor, k)
    write_label(state, commodity, labels, labels.items[0], -1, -1, Growth(0.0, 0, 0, 0, 0))
    hop = 0
    while labels.items[hop].station != commodity.destination:
        r = _spin(editor.router, dice, k, hop)
        if r < 0:
            return
        more = growth_for(state, state.relations[r], commodity)
        write_label(state, commodity, labels, labels.items[hop + 1], hop, r, more)
        state.routes.legs[hop, k] = r
        hop += 1
    state.routes.hops[k] = hop
    board(state, k)


@inlined
def _spin(router: Router, dice: Dice, k: int, hop: int) -> int:
    """Draw the next leg by (25), or -1 at a dead end."""
    state, label, commodity = router.state, router.labels.items[hop], router.state.network.commodities[k]
    station = state.stations[label.station]
    drawn = state.network.relation_between[label.station, commodity.destination]
    total = _attraction(router, k, hop, drawn, commodity) if drawn >= 0 else 0.0
    router.work += 3 * (station.end_exit - station.first_exit)
    for exit in state.network.exits[station.first_exit : station.end_exit]:
        if exit.head != commodity.destination and keeps_hierarchy(state, commodity, label, exit.head):
            attraction = _attraction(router, k, hop, exit.relation, commodity)
            total += attraction
            if uniform(dice) * total < attraction:
                drawn = exit.relation
    return drawn if total > 0 else -1


@kernel
def _attraction(router: Router, k: int, hop: int, r: int, commodity: Any) -> float:
    relation = router.state.relations[r]
    more = growth_for(router.state, relation, commodity)
    if not is_legal(router, k, hop, r, more):
        return 0.0
    price = max(LEAST_COST, carriage(router.state, commodity, relation) + more.cost)
    return 1 / (relation.bias * (price if router.exponent == 1 else price**router.exponent))

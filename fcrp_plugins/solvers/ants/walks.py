"""Sending the ants out, each on its own pheromone trail."""

import math

from fcrp_plugins.core.run import Run
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.routing.compiler import inlined, kernel
from fcrp_plugins.routing.draft import Draft, editor_of
from fcrp_plugins.routing.moves import WORK_PER_CALL, Editor, route
from fcrp_plugins.routing.router import Router
from fcrp_plugins.solvers.ants.pheromones import Pheromones, Trails, mix
from fcrp_plugins.solvers.ants.roulette import Wheel, walk_by_roulette


class Ants:
    def __init__(self, draft: Draft, pheromones: Pheromones, run: Run, alpha: float, beta: float, roulette: bool):
        self.editor, self.trails, self.run = editor_of(draft), pheromones.trails, run
        self.alpha, self.roulette, self.wheel = alpha, roulette, Wheel.of(len(draft.instance.stations), run.rng)
        self.editor.router.exponent = beta

    def route(self, commodities: Indices) -> Indices:
        """Route commodities in this order, and return those that found a way."""
        done = 0
        while True:
            done += _walk_some(self.editor, self.trails, self.wheel, commodities[done:], self.alpha, self.roulette)
            if done == len(commodities) or self.run.must_stop:
                break
        self.run.count("routings", done)
        return commodities[self.editor.state.routes.hops[commodities] > 0]


@kernel
def _walk_some(editor: Editor, trails: Trails, wheel: Wheel, commodities: Indices, alpha: float, roulette: bool) -> int:
    until = editor.router.work + WORK_PER_CALL
    for done, k in enumerate(commodities):
        if editor.router.work > until:
            return done
        _lay_trail(editor.router, trails, k, alpha)
        if roulette:
            walk_by_roulette(editor, wheel, k)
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

"""The loop that both ant systems share."""

import math
from collections.abc import Iterator
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from fcrp_plugins.core.run import Limits, Run
from fcrp_plugins.core.settings import Tune
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.problem.fcrp import Fcrp
from fcrp_plugins.routing.draft import Draft
from fcrp_plugins.solvers.ants.pheromones import Pheromones
from fcrp_plugins.solvers.ants.walks import Ants

Share = Annotated[float, Field(ge=0, le=1)]


class AntSystem(Solver):
    rip_ratio: Annotated[float, Field(gt=0, le=1), Tune(0.2, 1.0)] = 0.7
    """ϕ: the share of the routed commodities that an iteration rips."""
    global_weight: Annotated[Share, Tune(0.02, 1.0, log=True)] = 0.5
    """ϱ: the weight of the global pheromone against the local one."""
    local_evaporation: Annotated[Share, Tune(0.005, 0.8, log=True)] = 0.05
    """ϵ: how fast the local pheromone follows the routes just taken."""
    global_evaporation: Annotated[Share, Tune(0.01, 1.0)] = 0.65
    """ε: how fast the global pheromone follows the best plan."""
    exploration_threshold: Annotated[int, Field(ge=1), Tune(5, 500, log=True)] = 100
    """Iterations without improvement after which the pheromones are reset."""
    alpha: Annotated[float, Field(ge=0, le=10)] = 1.0
    """α: the exponent of the pheromone."""
    beta: Annotated[float, Field(ge=0, le=10)] = 1.0
    """β: the exponent of the cost."""
    initial_local: Share = 0.0
    """The local pheromone on an untried relation."""
    initial_global: Share = 0.5
    """The global pheromone on an untried relation."""

    roulette: ClassVar[bool]

    def search(self, problem: Fcrp, run: Run) -> Iterator[Draft]:
        draft = problem.draft(run)
        pheromones = Pheromones(problem.size, self.global_weight, self.initial_local, self.initial_global)
        ants = Ants(draft, pheromones, run, self.alpha, self.beta, self.roulette)
        queue, best, stale = draft.routed, math.inf, 0
        while True:
            ripped, queue = np.split(queue, [math.ceil(self.rip_ratio * len(queue) - 1e-9)])  # first in, first out
            draft.rip(ripped)
            routed = ants.route(run.rng.permutation(draft.unrouted))
            queue = np.concatenate([queue, routed])

            current = draft.cost
            ties = math.isclose(current, best, rel_tol=1e-12, abs_tol=1e-6)
            improves = current < best and not ties
            best, stale = (current, 0) if improves else (best, stale + 1)

            pheromones.update_local(draft, routed, self.local_evaporation, best / current if current > 0 else 1.0)
            if improves or ties:
                pheromones.update_global(draft, queue, self.global_evaporation)
            if improves:
                pheromones.remember_global()
            if stale >= self.exploration_threshold:
                pheromones.reset()
                stale = 0
            yield draft

    def default_limits(self, problem: Fcrp) -> Limits:
        return Limits(iterations=1000)

    def prepare(self, problem: Fcrp) -> None:
        draft, pheromones = problem.draft(), Pheromones(problem.size, 0.5, 0.0, 0.5)
        nobody = Ants(draft, pheromones, Run(), self.alpha, self.beta, self.roulette).route(np.zeros(0, np.int64))
        pheromones.update_local(draft, nobody, 0.0, 0.0)
        pheromones.remember_global()
        pheromones.reset()


class AcoD(AntSystem):
    """The paper's deterministic ant system: shortest paths under pheromone-weighted costs."""

    roulette = False


class AcoP(AntSystem):
    """The paper's probabilistic ant system: each ant draws its next leg by roulette."""

    roulette = True

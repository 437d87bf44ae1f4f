"""The paper's two ant systems. Numbers in brackets are its equations."""

import math
from collections.abc import Iterator
from typing import Annotated, ClassVar

from pydantic import Field

from fcrp_plugins import Draft, Fcrp, Limits, Run, Solver, Tune
from fcrp_plugins.parts import (
    Always,
    FirstInFirstOut,
    FixedShares,
    Parts,
    PheromoneWeighted,
    RandomOrder,
    Roulette,
    Steps,
    with_paper_router,
)

Share = Annotated[float, Field(ge=0, le=1)]

ROUNDING = 1e-11  # relative: two costs closer than this tie, and a share of a count this near a whole number is one


class AntSystem(Solver):
    """The loop that both ant systems share. They differ only in their ant."""

    rip_ratio: Annotated[float, Field(gt=0, le=1), Tune(0.03, 1.0, log=True)] = 0.7
    """ϕ: the share of the routed commodities that an iteration rips."""
    global_weight: Annotated[Share, Tune(0.02, 1.0, log=True)] = 0.5
    """ϱ: the weight of the global pheromone against the local one."""
    local_evaporation: Annotated[Share, Tune(0.005, 0.8, log=True)] = 0.05
    """ϵ: how fast the local pheromone follows the routes just taken."""
    global_evaporation: Annotated[Share, Tune(0.001, 1.0, log=True)] = 0.65
    """ε: how fast the global pheromone follows the best plan."""
    exploration_threshold: Annotated[int, Field(ge=1), Tune(1, 500, log=True)] = 100
    """Iterations without improvement after which the pheromones are reset."""
    alpha: Annotated[float, Field(ge=0, le=10)] = 1.0
    """α: the exponent of the pheromone."""
    beta: Annotated[float, Field(ge=0, le=10)] = 1.0
    """β: the exponent of the cost."""
    initial_local: Share = 0.0
    """The local pheromone on an untried relation."""
    initial_global: Share = 0.5
    """The global pheromone on an untried relation."""
    paper_router: bool = False
    """Look for a path without regard to time, classifications and balance, and discard it if it breaks one of them."""

    ant: ClassVar[type[PheromoneWeighted | Roulette]]

    def search(self, problem: Fcrp, run: Run) -> Iterator[Draft]:
        draft = problem.draft(run)
        best, stale = math.inf, 0
        with Steps(draft, run, self._parts()) as steps:
            (memory,) = steps.memory("repair")
            pheromones = memory.inner if self.paper_router else memory
            while True:
                steps.move.rip_count = math.ceil(self.rip_ratio * len(draft.routed) * (1 - ROUNDING))
                steps.rip()  # first in, first out
                routed = steps.reroute()  # all the unrouted, shuffled, each by its ant
                steps.finish()

                current = draft.cost
                ties = math.isclose(current, best, rel_tol=ROUNDING)
                improves = current < best and not ties
                best, stale = (current, 0) if improves else (best, stale + 1)

                fitness = best / current if current > 0 else 1.0
                pheromones.update_local(steps.move, routed, self.local_evaporation, fitness)  # (29)
                if improves or ties:
                    pheromones.update_global(steps.move, draft.routed, self.global_evaporation)  # (30)
                if improves:
                    pheromones.remember_global()
                if stale >= self.exploration_threshold:
                    pheromones.reset()
                    stale = 0
                yield draft

    def _parts(self) -> Parts:
        ant = self.ant(
            alpha=self.alpha,
            beta=self.beta,
            global_weight=self.global_weight,
            initial_local=self.initial_local,
            initial_global=self.initial_global,
        )
        repair = with_paper_router(ant) if self.paper_router else ant
        return Parts(FirstInFirstOut(), RandomOrder(), repair, Always(), FixedShares())

    def default_limits(self, problem: Fcrp) -> Limits:
        return Limits(iterations=1000)


class AcoD(AntSystem):
    """The paper's deterministic ant system: shortest paths under pheromone-weighted costs."""

    ant = PheromoneWeighted


class AcoP(AntSystem):
    """The paper's probabilistic ant system: each ant draws its next leg by roulette."""

    ant = Roulette

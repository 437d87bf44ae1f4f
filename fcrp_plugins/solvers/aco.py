"""The family of ant systems around the paper's two."""

import math
from collections.abc import Iterator
from contextlib import nullcontext
from typing import Annotated

from pydantic import Field

from fcrp_plugins import Draft, Fcrp, Run, Solver, Tune, parts
from fcrp_plugins.parts import (
    Acceptance,
    Carrier,
    Iteration,
    LocalSearch,
    Order,
    Parts,
    PheromoneUpdate,
    RuinOperator,
    Steps,
)
from fcrp_plugins.solvers.ants import ROUNDING


class Aco(Solver):
    """An ant system made of parts, with an optional local search. ACO-D is one choice of them."""

    alpha: Annotated[float, Field(ge=0, le=10), Tune(0.3, 3, log=True)] = 2.8
    """α: the exponent of the pheromone. At 0, the ants ignore it."""
    rip_ratio: Annotated[float, Field(gt=0, le=1), Tune(0.02, 1.0, log=True)] = 0.35
    """ϕ: the share of the routed commodities that an iteration rips, at first."""
    rip_decay: Annotated[float, Field(gt=0, le=1), Tune(0.02, 1.0, log=True)] = 0.054
    """The factor by which that share falls over the search."""
    start_heat: Annotated[float, Field(ge=0), Tune(0.1, 10, log=True)] = 2.0
    """The temperature for an acceptance rule that has one, in typical trains. It falls to 0 in a straight line."""

    carrier: Carrier = parts.ByCommodity()
    """What carries pheromone."""
    update: PheromoneUpdate = parts.LocalAndGlobal(global_weight=1, global_evaporation=1, exploration_threshold=125)
    """How pheromones change, and how they are limited."""
    ruin: RuinOperator = parts.SameRegion(noise=0.68)
    """What is ripped."""
    order: Order = parts.RandomOrder()
    """Which ant walks first."""
    accept: Acceptance = parts.Always()
    """Whether an iteration stays."""
    local_search: LocalSearch | None = LocalSearch(effort=5.9)
    """What improves the ants' plan before it is judged and marked."""

    def search(self, problem: Fcrp, run: Run) -> Iterator[Draft]:
        draft = problem.draft(run)
        ant = parts.PheromoneWeighted(alpha=self.alpha, carrier=self.carrier, **self.update.untried())
        chosen = Parts(self.ruin, self.order, ant, self.accept, parts.FixedShares())
        local_search = self.local_search.on(draft, run) if self.local_search else nullcontext(lambda: None)
        with Steps(draft, run, chosen) as steps, local_search as improve:
            move, (pheromones,) = steps.move, steps.memory("repair")
            best, stale = math.inf, 0
            while True:
                ratio = self.rip_ratio * self.rip_decay**run.progress
                move.rip_count = math.ceil(ratio * len(draft.routed) * (1 - ROUNDING))
                move.temperature = self.start_heat * draft.train_price * (1 - run.progress)
                with draft.trial() as trial:
                    steps.rip()
                    routed = steps.reroute()
                    improve()
                    if steps.accepts():
                        trial.keep()

                cost = draft.cost
                ties = math.isclose(cost, best, rel_tol=ROUNDING)
                best, stale = (cost, 0) if cost < best and not ties else (best, stale + 1)
                fitness = best / cost if cost > 0 else 1.0
                self.update.update(pheromones, Iteration(move, routed, fitness, ties or not stale, stale))
                yield draft

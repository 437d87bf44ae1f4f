"""The annealing loop of rip-up and reroute."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from fcrp_plugins.core.run import Limits, Run
from fcrp_plugins.core.settings import Tune
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.problem.fcrp import Fcrp
from fcrp_plugins.routing.draft import Draft, LegWeights
from fcrp_plugins.solvers.rr import scores
from fcrp_plugins.solvers.rr.scores import Score, Situation

Share = Annotated[float, Field(gt=0, le=1)]


class RipUpReroute(Solver):
    """Rip-up and reroute, Deutsche Bahn's heuristic, with priority scores and a schedule of our own."""

    constructive_ratio: Annotated[Share, Tune(0.05, 0.9, log=True)] = 0.3
    """ϕ in the constructive stage, at the start temperature."""
    start_ratio: Annotated[Share, Tune(0.03, 0.8, log=True)] = 0.25
    """ϕ in the improvement stage, at the start temperature."""
    end_ratio: Annotated[Share, Tune(0.005, 0.3, log=True)] = 0.04
    """ϕ at the end temperature."""
    start_temperature: Annotated[float, Field(gt=0), Tune(0.0005, 0.1, log=True)] = 0.01
    """As a share of the first plan's cost without penalties."""
    cooling: Annotated[Share, Tune(0.002, 0.5, log=True)] = 0.03
    """The end temperature, as a share of the start temperature."""
    failure_ratio: Annotated[float, Field(ge=0)] = 0.002
    """The constructive stage ends when failed over routed commodities is at most this."""
    constructive_share: Annotated[float, Field(ge=0, le=1), Tune(0.0, 0.6)] = 0.2
    """It also ends after this share of the budget."""

    rip_scores: ClassVar[Sequence[Score]] = (
        scores.poorly_filled,
        scores.imbalance,
        scores.detour,
        scores.same_yards,
        scores.same_region,
    )
    route_scores: ClassVar[Sequence[Score]] = (
        scores.size,
        scores.little_slack,
        scores.past_failures,
        scores.short_haul,
    )
    leg_weights: ClassVar[LegWeights | None] = None

    def search(self, problem: Fcrp, run: Run) -> Iterator[Draft]:
        draft = problem.draft(run)
        now = Situation(draft, run.rng, failures=np.zeros(problem.size))
        rippers, routers = _Roulette(self.rip_scores), _Roulette(self.route_scores)
        draft.route(routers.rank(draft.unrouted, now), weights=type(self).leg_weights)
        yield draft

        hot, constructive = self.start_temperature * draft.running_cost, True
        while len(draft.routed):
            constructive &= len(draft.unrouted) > self.failure_ratio * len(draft.routed)
            constructive &= run.progress < self.constructive_share
            temperature = hot * self.cooling**run.progress
            first_ratio = self.constructive_ratio if constructive else self.start_ratio
            ratio = first_ratio * (self.end_ratio / first_ratio) ** run.progress

            before = draft.cost
            with draft.trial() as trial:
                draft.rip(rippers.rank(draft.routed, now)[: max(3, math.ceil(ratio * problem.size))])
                draft.route(routers.rank(draft.unrouted, now), weights=type(self).leg_weights)
                now.failures[:] *= 0.9
                now.failures[draft.unrouted] += 1
                if draft.cost <= before + temperature * run.rng.exponential():
                    trial.keep()
            rippers.reward(draft.cost < before - 1e-6)
            routers.reward(draft.cost < before - 1e-6)
            yield draft

    def default_limits(self, problem: Fcrp) -> Limits:
        return Limits(iterations=1000)


class _Roulette:
    """Draws a score for each iteration, favouring those that have lately led to cheaper plans."""

    def __init__(self, options: Sequence[Score]) -> None:
        self.options, self.success, self.drawn = options, np.full(len(options), 0.3), 0

    def rank(self, commodities: Indices, now: Situation) -> Indices:
        odds = self.success + 0.02
        self.drawn = int(now.rng.choice(len(odds), p=odds / odds.sum()))
        score = self.options[self.drawn]
        values = np.asarray(score(now), float)
        if values.shape != now.failures.shape:
            raise ValueError(f"the score {score.__name__} must return one number per commodity")
        return commodities[np.argsort(-values[commodities], kind="stable")]

    def reward(self, improved: bool) -> None:
        self.success[self.drawn] += 0.05 * (improved - self.success[self.drawn])

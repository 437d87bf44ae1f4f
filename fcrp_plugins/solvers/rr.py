"""Rip-up and reroute: two annealed stages, in which priority scores say what is ripped and who is routed first."""

import math
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from fcrp_plugins import Draft, Fcrp, Limits, Run, Tune, parts
from fcrp_plugins.parts import Acceptance, Order, Parts, Repair, RuinOperator, Selection, Situation, Steps
from fcrp_plugins.solvers.legacy import RrHooks, Score

__all__ = ["RipUpReroute", "Score", "Situation"]

Share = Annotated[float, Field(gt=0, le=1)]

LEAST_RIPPED = 3  # fewer commodities seldom free a train


class RipUpReroute(RrHooks):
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
    paper_router: bool = False
    """Look for a path without regard to time, classifications and balance, and discard it if it breaks one of them."""

    ruin: tuple[RuinOperator, ...] = (
        parts.PoorlyFilled(),
        parts.Imbalance(),
        parts.Detour(),
        parts.SameYards(),
        parts.SameRegion(),
    )
    """The scores for ripping."""
    order: tuple[Order, ...] = (parts.BySize(), parts.LittleSlack(), parts.PastFailures(), parts.ShortHaul())
    """The scores for routing."""
    repair: Repair = parts.Cheapest()
    """How one commodity is routed."""
    accept: Acceptance = parts.Annealing()
    """Whether an iteration stays."""
    select: Selection = parts.BySuccess()
    """Which scores an iteration uses."""

    def search(self, problem: Fcrp, run: Run) -> Iterator[Draft]:
        draft = problem.draft(run)
        chosen = self._with_hooks(Parts(self.ruin, self.order, self.repair, self.accept, self.select))
        if self.paper_router:
            chosen = chosen._replace(repair=parts.with_paper_router(chosen.repair))
        with Steps(draft, run, chosen) as steps:
            steps.reroute()
            yield draft

            start_temperature, constructive = self.start_temperature * draft.running_cost, True
            while routed := len(draft.routed):
                constructive &= len(draft.unrouted) > self.failure_ratio * routed
                constructive &= run.progress < self.constructive_share
                first_ratio = self.constructive_ratio if constructive else self.start_ratio
                ratio = first_ratio * (self.end_ratio / first_ratio) ** run.progress
                steps.move.rip_count = max(LEAST_RIPPED, math.ceil(ratio * problem.size))
                steps.move.temperature = start_temperature * self.cooling**run.progress
                steps.move.progress = run.progress

                with draft.trial() as trial:
                    steps.rip()
                    steps.reroute()
                    if steps.accepts():
                        trial.keep()
                yield draft

    def default_limits(self, problem: Fcrp) -> Limits:
        return Limits(iterations=1000)

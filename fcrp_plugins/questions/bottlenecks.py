"""Where to invest: what a little more of each station's limits would save."""

import math
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from fcrp_plugins.core.errors import SolverError
from fcrp_plugins.core.problem import Watch
from fcrp_plugins.experiments.outcome import Outcome
from fcrp_plugins.model.checker import variant_for
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.problem.unservable import why_infeasible
from fcrp_plugins.questions.effort import Effort
from fcrp_plugins.questions.inquiry import Answer, Inquiry, asked_about
from fcrp_plugins.questions.limit_prices import Limit, by_promise
from fcrp_plugins.questions.pair import Pair, noise_of
from fcrp_plugins.questions.side import Side
from fcrp_plugins.routing.draft import Draft
from fcrp_plugins.solvers.lns import Lns

SETTLING_SHARES = (0.02, 0.05, 0.15)  # of the budget: ever longer searches improve the given plan, while they gain
SETTLED = 0.003  # of the cost: after a smaller gain the plan is good enough to measure savings on
PRICING_SHARE = 0.1  # of the budget, to choose the candidates
WORK_PER_COMMODITY = 2e-4  # of a search that can confirm a candidate
ROUNDS = 3  # after each, the less promising half drops out, and the others get longer searches
FINALISTS = 8  # that stay to the end, so that the top five have rivals


@dataclass(frozen=True)
class Bottleneck:
    """One limit of one station, and what raising it alone saves."""

    station: str
    limit: str
    """`tracks` or `trains`, for one more in and one more out, or `cars`, for a tenth more."""
    saving: float
    """Before less after."""
    noise: float
    """No later round of searches strayed further from the saving than this."""
    before: float
    """The cost with the limit as it is. Each limit has its own, from searches as thorough as those for `after`."""
    after: float
    plans: tuple[Plan, Plan] = field(repr=False)
    """The checked plans that have these two costs."""


@dataclass(frozen=True)
class Bottlenecks(Answer):
    """The answer of `bottlenecks`."""

    cost: float
    """Of the plan from which all searches began: the given one, after some improvement."""
    limits: list[Bottleneck]
    """Each that was tried, the greatest saving first."""
    untried: int
    """How many less promising limits there was no time for."""

    @property
    def conclusion(self) -> str:
        """The result in plain words."""
        if not self.limits:
            return "There was no time to try a limit." if self.untried else "No station has a limit to raise."
        tried = f"{len(self.limits):,} of {len(self.limits) + self.untried:,} limits were raised, one at a time"
        helpful = sum(each.saving > 0 for each in self.limits)
        advice = " With more time, more are tried." * bool(self.untried)
        how = "by one track or train each way or by a tenth of the cars"
        return f"{tried}, {how}. {helpful or 'None'} saved money.{advice}"

    def as_dict(self) -> dict[str, Any]:
        names = [each.name for each in fields(Bottleneck) if each.name != "plans"]
        limits = [{name: getattr(limit, name) for name in names} for limit in self.limits]
        return {each.name: getattr(self, each.name) for each in fields(self)} | {"limits": limits}


def bottlenecks(
    instance: Instance,
    plan: Plan,
    variant: str | None = None,
    *,
    time_limit: float | None = None,
    work_limit: float | None = None,
    seed: int = 0,
    out: str | Path | None = None,
    track: bool = True,
    watch: Watch | None = None,
) -> Bottlenecks:
    """Rank the stations' limits by what a little more of each would save, starting from `plan`.

    A search that may pass the limits at a price picks the candidates, and the method of `whatif` confirms them.
    The arguments are those of `whatif`.

        for each in bottlenecks(instance, read_plan("monday")).limits[:5]:
            print(each.station, each.limit, each.saving)
    """
    inquiry = _Bottlenecks(plan, Side(instance, variant_for(instance, plan, variant), plan))
    return inquiry.ask(time_limit, work_limit, seed, out, track, watch)


@dataclass
class _Candidate:
    limit: Limit
    pair: Pair
    savings: list[float] = field(default_factory=list)
    """After each round."""

    @property
    def saving(self) -> float:
        return abs(self.pair.difference or 0.0)


class _Bottlenecks(Inquiry[Bottlenecks]):
    name, solves, solver = "bottlenecks", 3.0, Lns()

    def __init__(self, plan: Plan, base: Side) -> None:
        self.problem, self._base = asked_about(base, plan), base
        self._limits: list[Limit] = []
        self._tried: list[_Candidate] = []

    def search(self, effort: Effort) -> None:
        base = self._base
        draft = self._settled(effort)
        if base.cost is None or not len(draft.routed) + len(draft.unrouted):
            return
        self._limits = by_promise(draft, effort, effort.portion(PRICING_SHARE))
        affordable = int(effort.portion(1 / ROUNDS) / (2 * (0.002 + WORK_PER_COMMODITY * self.problem.size)))
        first = self._limits[: max(FINALISTS, affordable)]
        for done, limit in enumerate(first):
            if effort.must_stop:
                return
            raised = Side(limit.raised(base.instance), self.problem.variant, base.start)
            candidate = _Candidate(limit, Pair(base.copy(), raised))
            self._confirm(candidate, effort, 1 / (ROUNDS * len(first) - done))
            self._tried.append(candidate)
        racing = self._tried
        for rounds_left in range(ROUNDS - 1, 0, -1):
            racing = sorted(racing, key=lambda each: -each.saving)[: max(FINALISTS, math.ceil(len(racing) / 2))]
            for done, candidate in enumerate(racing):
                self._confirm(candidate, effort, 1 / (rounds_left * len(racing) - done))

    def _settled(self, effort: Effort) -> Draft:
        """Improve a poor plan first, or the luck of each pair's searches would drown what a limit is worth."""
        draft = self._base.carried(self._base.plan, effort)
        for share in SETTLING_SHARES:
            cost = draft.cost
            draft.improve(self.solver, work_limit=effort.portion(share))
            if draft.cost > (1 - SETTLED) * cost and self._base.cost is not None:
                break
        self._base.offer_found(draft)
        return draft

    def _confirm(self, candidate: _Candidate, effort: Effort, share: float) -> None:
        """One round for both sides. Its moves begin at the station, where the two plans should differ."""
        work, near = effort.portion(share / 2), [candidate.limit.station]
        candidate.pair.search_both(lambda draft: draft.improve(self.solver, work_limit=work, near=near), effort)
        if not effort.must_stop:
            candidate.savings.append(candidate.saving)

    def answer(self) -> Bottlenecks:
        if self._base.cost is None:
            reasons = why_infeasible(self._base.problem, self._base.plan)
            lines = "".join(f"\n  {name}: {reason}" for name, reason in reasons.items())
            raise SolverError(f"No feasible plan was found, so there is no cost to save on. In the way are:{lines}")
        for candidate in self._tried:
            candidate.pair.exchange()  # Ctrl-C may have come between a search and its exchange
        self._tried.sort(key=lambda each: -each.saving)
        return Bottlenecks(
            self._base.cost, list(map(self._described, self._tried)), len(self._limits) - len(self._tried)
        )

    def _described(self, candidate: _Candidate) -> Bottleneck:
        before, after = candidate.pair.before, candidate.pair.after
        return Bottleneck(
            station=before.instance.stations.name[candidate.limit.station],
            limit=candidate.limit.kind,
            saving=candidate.saving,
            noise=noise_of(candidate.saving, candidate.savings[1:]),
            before=before.verdict.objective,
            after=after.verdict.objective,
            plans=(before.plan, after.plan),
        )

    def outcome(self, answer: Bottlenecks) -> Outcome:
        documents = {}
        for rank, candidate in enumerate(self._tried, 1):
            if candidate.saving:
                documents[f"limit-{rank:02}-before.json"] = candidate.pair.before.document()
                documents[f"limit-{rank:02}-after.json"] = candidate.pair.after.document()
        greatest = answer.limits[0].saving if answer.limits else 0.0
        metrics = {"greatest_saving": greatest, "limits_tried": len(answer.limits)}
        return Outcome("ok", objective=answer.cost, metrics=metrics, documents=documents)

    def write_files(self, answer: Bottlenecks, folder: Path) -> list[Path]:
        from fcrp_plugins.questions.bottleneck_files import write_bottlenecks  # slow to import

        return write_bottlenecks(answer, self._base, [each.pair for each in self._tried], folder)

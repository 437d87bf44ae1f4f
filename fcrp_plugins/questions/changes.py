"""What a replanning costs, against the number of routes that it may change."""

from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from fcrp_plugins.core.errors import InputError, SolverError
from fcrp_plugins.core.problem import Verdict, Watch
from fcrp_plugins.experiments.outcome import Outcome
from fcrp_plugins.formats.plans import plan_json
from fcrp_plugins.model.checker import variant_for
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.problem.fcrp import Fcrp
from fcrp_plugins.questions.effort import Effort, upkeep
from fcrp_plugins.questions.inquiry import Answer, Inquiry
from fcrp_plugins.questions.side import ROUNDING
from fcrp_plugins.solvers.lns import Lns

FREE_SHARE = 0.25  # of the budget, for the search without a limit, which has most to do
LEAST_POINTS = 4  # that are tried however small the budget, unless fewer are asked for


@dataclass(frozen=True)
class Revision:
    """The cheapest plan that was found with so many changes."""

    changed: int
    cost: float
    unrouted: int
    """How many commodities it leaves out."""
    plan: Plan = field(repr=False)

    @property
    def file_name(self) -> str:
        """Of its plan, in the folder `out`."""
        return f"changes-{self.changed}.json"


@dataclass(frozen=True)
class ChangeCurve(Answer):
    """The answer of `change_curve`."""

    points: list[Revision]
    """The fewest changes first. Each is cheaper than those before it. There is none if no feasible plan was found."""

    def as_dict(self) -> dict[str, Any]:
        points = [{"changed": each.changed, "cost": each.cost, "unrouted": each.unrouted} for each in self.points]
        return {each.name: getattr(self, each.name) for each in fields(self)} | {"points": points}


def change_curve(
    instance: Instance,
    plan: Plan,
    variant: str | None = None,
    *,
    points: int = 8,
    time_limit: float | None = None,
    work_limit: float | None = None,
    seed: int = 0,
    out: str | Path | None = None,
    track: bool = True,
    watch: Watch | None = None,
) -> ChangeCurve:
    """Revise `plan` for `instance` under up to `points` limits on the changes, from the fewest possible to none.

    Changes are counted as by `Fcrp.starting_from`, and the other arguments are those of `whatif`.

        for point in change_curve(read_instance("tuesday.xlsx"), read_plan("monday")).points:
            print(point.changed, point.cost)
    """
    if not isinstance(points, int) or points < 2:
        raise InputError(f"A curve of {points!r} points makes no sense. Use a whole number of at least 2.")
    problem = Fcrp(instance, variant_for(instance, plan, variant)).starting_from(plan)
    return _ChangeCurve(problem, points).ask(time_limit, work_limit, seed, out, track, watch)


class _ChangeCurve(Inquiry[ChangeCurve]):
    name, solves, solver = "changes", 3.0, Lns()

    def __init__(self, problem: Fcrp, points: int) -> None:
        self.problem, self._points = problem, points
        self._found: list[tuple[Plan, Verdict]] = []

    def search(self, effort: Effort) -> None:
        points = min(self._points, max(LEAST_POINTS, effort.affords(self.problem)))
        plan, fewest = self._revise(0, None, effort, (1 - FREE_SHARE) / (points - 1))
        _, most = self._revise(None, plan, effort, FREE_SHARE)
        # The first changes save most, so the limits lie closer together there.
        steps = np.geomspace(1, max(1, most - fewest + 1), points)[1:-1].round().astype(int)
        limits = sorted(set((fewest - 1 + steps).tolist()) - {fewest, most})
        for done, limit in enumerate(limits):
            if not effort.must_stop:
                plan, _ = self._revise(limit, plan, effort, 1 / (len(limits) - done))

    def _revise(self, limit: int | None, earlier: Plan | None, effort: Effort, share: float) -> tuple[Plan, int]:
        """Go on from an earlier revision under this limit. Returns the plan and its number of changes."""
        assert self.problem.start
        draft = replace(self.problem, start=replace(self.problem.start, max_changes=limit)).greedy_draft(effort)
        effort.add_work(upkeep(self.problem))
        if earlier:
            draft.restore(earlier)
        draft.improve(self.solver, work_limit=effort.portion(share))
        plan = draft.snapshot()
        verdict = self.problem.check(plan)
        if verdict.broken:
            raise SolverError(f"The search gave an invalid plan: {'; '.join(verdict.broken[:5])}")
        if verdict.feasible:
            self._found.append((plan, verdict))
        return plan, int(verdict.counts["changed"])

    def answer(self) -> ChangeCurve:
        points: list[Revision] = []
        for plan, verdict in sorted(self._found, key=lambda each: (each[1].counts["changed"], each[1].objective)):
            if not points or verdict.objective < points[-1].cost * (1 - ROUNDING):
                changed, unrouted = int(verdict.counts["changed"]), int(verdict.counts["unrouted"])
                points.append(Revision(changed, verdict.objective, unrouted, plan))
        return ChangeCurve(points)

    def parameters(self) -> dict[str, Any]:
        return {"points": self._points}

    def outcome(self, answer: ChangeCurve) -> Outcome:
        if not answer.points:
            return Outcome("infeasible")
        instance, variant = self.problem.instance, self.problem.variant
        documents = {each.file_name: plan_json(instance, each.plan, variant, each.cost) for each in answer.points}
        metrics = {"fewest_changes": answer.points[0].changed, "cost_of_fewest": answer.points[0].cost}
        return Outcome("ok", objective=answer.points[-1].cost, metrics=metrics, documents=documents)

    def write_files(self, answer: ChangeCurve, folder: Path) -> list[Path]:
        from fcrp_plugins.questions.curve_files import write_curve  # slow to import

        return write_curve(answer, self.problem, folder) if answer.points else []

"""An experiment's runs, arranged by problem and solver, and what each run is worth beside the others."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean
from typing import NamedTuple, Self

from fcrp_plugins.experiments.outcome import Outcome, Task

ROUNDING = 1e-9  # the share by which two sums of the same costs may differ
BOUND_TOLERANCE = 1e-6  # the share by which an exact solver's bound may lie above the optimum

Runs = Sequence[tuple[Task, Outcome]]


class Case(NamedTuple):
    """An instance in one variant."""

    instance: str
    variant: str

    def __str__(self) -> str:
        return f"{self.instance} {self.variant}".strip()


@dataclass(frozen=True)
class Row:
    """One run, in plain values."""

    case: Case
    solver: str
    seed: int
    outcome: Outcome
    key: str = ""


class Scoreboard:
    def __init__(self, rows: Iterable[Row], known: Mapping[Case, float] | None = None) -> None:
        """`known` holds the user's best known values."""
        self.rows, self.known = list(rows), dict(known or {})
        self.solvers = list(dict.fromkeys(row.solver for row in self.rows))
        self.cases: dict[Case, dict[str, dict[int, Outcome]]] = {}
        """The outcomes by case, solver and seed."""
        for row in self.rows:
            self.cases.setdefault(row.case, {}).setdefault(row.solver, {})[row.seed] = row.outcome

    @classmethod
    def of(cls, runs: Runs, known: Mapping[Case, float] | None = None) -> Self:
        return cls((Row(case_of(task), task.label, task.seed, outcome, task.key) for task, outcome in runs), known)

    @cached_property
    def best(self) -> dict[Case, float]:
        """The least of the known value and every run's cost."""
        best = dict(self.known)
        for row in self.rows:
            if row.outcome.objective is not None:
                best[row.case] = min(row.outcome.objective, best.get(row.case, math.inf))
        return best

    @cached_property
    def bounds(self) -> dict[Case, float]:
        """The highest bound that a run has proved, and that no solution disproves."""
        bounds: dict[Case, float] = {}
        for row in self.rows:
            bound, best = row.outcome.metrics.get("bound"), self.best.get(row.case, math.inf)
            if bound is not None and bound <= best + BOUND_TOLERANCE * abs(best):
                bounds[row.case] = max(bound, bounds.get(row.case, -math.inf))
        return bounds

    def excess(self, case: Case, objective: float | None) -> float | None:
        """The share by which a cost lies above the best known."""
        if objective is None or case not in self.best:
            return None
        if math.isclose(objective, best := self.best[case], rel_tol=ROUNDING):
            return 0.0
        return (objective - best) / abs(best) if best else math.inf

    def gap(self, case: Case, objective: float | None) -> float | None:
        """At most this share of a cost could still be saved."""
        if objective is None or case not in self.bounds:
            return None
        return max(0.0, (objective - self.bounds[case]) / abs(objective)) if objective else 0.0

    def outcomes(self, case: Case, solver: str) -> dict[int, Outcome]:
        """By seed. An experiment that was cut short may have none."""
        return self.cases[case].get(solver, {})

    def mean(self, case: Case, solver: str) -> float | None:
        """None unless every run has an objective: an average over the lucky runs would flatter."""
        return mean_of_all(outcome.objective for outcome in self.outcomes(case, solver).values())

    def mean_objective(self, solver: str) -> float | None:
        return mean_of_all(self.mean(case, solver) for case in self.cases)

    def mean_excess(self, solver: str) -> float | None:
        return mean_of_all(self.excess(case, self.mean(case, solver)) for case in self.cases)

    def mean_gap(self, solver: str) -> float | None:
        return mean_of_all(self.mean_gap_on(case, solver) for case in self.cases)

    def mean_gap_on(self, case: Case, solver: str) -> float | None:
        return mean_of_all(self.gap(case, outcome.objective) for outcome in self.outcomes(case, solver).values())

    @cached_property
    def mean_ranks(self) -> dict[str, float]:
        """By the mean cost on each case, with 1 for the cheapest. A solver without a mean comes last."""
        by_case = [ranks([self.mean(case, solver) for solver in self.solvers]) for case in self.cases]
        return {solver: fmean(each[at] for each in by_case) for at, solver in enumerate(self.solvers)}


def case_of(task: Task) -> Case:
    return Case(task.problem.name, str(task.problem.variant))


def mean_of_all(values: Iterable[float | None]) -> float | None:
    """None if one of them is."""
    listed = list(values)
    known = [value for value in listed if value is not None]
    return fmean(known) if known and len(known) == len(listed) else None


def ranks(costs: Sequence[float | None]) -> list[float]:
    """Costs that are equal up to rounding share the mean of their ranks."""
    values = [math.inf if cost is None else cost for cost in costs]

    def before(one: float, other: float) -> float:
        return 0.5 if math.isclose(one, other, rel_tol=ROUNDING) else float(one < other)

    return [0.5 + sum(before(other, value) for other in values) for value in values]

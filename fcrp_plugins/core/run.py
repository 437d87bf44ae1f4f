"""A search's budget, and what a solver may know of it."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Annotated, Any
from weakref import WeakKeyDictionary

import numpy as np
from pydantic import Field

from fcrp_plugins.core import clock
from fcrp_plugins.core.problem import Candidate
from fcrp_plugins.core.result import PartStatistics
from fcrp_plugins.core.settings import Settings

_TAKEN_NAMES = ("instance", "variant", "solver", "seed", "iteration", "seconds", "work", "objective", "feasible")


class Limits(Settings):
    """The first limit reached ends the search."""

    time_limit: Annotated[float | None, Field(gt=0)] = None
    """Seconds."""
    iterations: Annotated[int | None, Field(ge=1)] = None
    work_limit: Annotated[float | None, Field(gt=0)] = None
    """Work that is counted and not timed, so that a run repeats. One unit is about a second of one core."""
    target: Annotated[float | None, Field(exclude_if=lambda target: target is None)] = None
    """Stop at a feasible solution this cheap or cheaper. It may never come, so on its own it counts as no limit."""

    @staticmethod
    def of(settings: "Limits") -> "Limits":
        """Only the limits, from settings that hold more."""
        return Limits(**{name: getattr(settings, name) for name in Limits.model_fields})

    def __bool__(self) -> bool:
        return any(limit is not None for limit in (self.time_limit, self.iterations, self.work_limit))


def meets_target(objective: float | None, limits: Limits) -> bool:
    """Up to rounding, so that a known optimum serves as a target."""
    if objective is None or limits.target is None:
        return False
    return objective <= limits.target or math.isclose(objective, limits.target, rel_tol=1e-9)


@dataclass
class _Tally:
    calls: int = 0
    work: float = 0.0
    accepted: int = 0
    new_bests: int = 0


class Run:
    """One search's source of randomness and its place in the budget.

    Without a time limit, neither `progress` nor `must_stop` reads the clock.
    """

    def __init__(self, limits: Limits | None = None, seed: int = 0, workers: int = 1) -> None:
        self.limits = Limits() if limits is None else limits
        self.rng = np.random.default_rng(seed)
        self.workers = workers
        self.iterations = 0
        self.work = 0.0
        """The work counted so far. One unit is about a second of one core."""
        self.interrupted = False
        self.counters: dict[str, int] = {}
        """Tallies of the work done, which end up in the result."""
        self.logged: dict[str, float] = {}
        """The latest value of each series."""
        self.bound: float | None = None
        """A solver that proves a lower bound leaves it here."""
        self.outside_progress = 0.0
        """For a caller that keeps the budget itself."""
        self._parts: dict[tuple[str, str], _Tally] = {}
        self._first_costs: WeakKeyDictionary[Candidate, float] = WeakKeyDictionary()
        self._began = clock.now()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_first_costs": None}  # weak references do not pickle

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _first_costs=WeakKeyDictionary())

    def restart_clock(self) -> None:
        """Leave the time so far, which went into compiling, out of the budget."""
        self._began = clock.now()

    @property
    def seconds(self) -> float:
        return clock.now() - self._began

    @property
    def progress(self) -> float:
        """The share of the budget that is spent, from 0 to 1."""
        by_count = self.iterations / self.limits.iterations if self.limits.iterations else 0.0
        by_clock = self.seconds / self.limits.time_limit if self.limits.time_limit else 0.0
        by_work = self.work / self.limits.work_limit if self.limits.work_limit else 0.0
        return min(1.0, max(by_count, by_clock, by_work, self.outside_progress))

    @property
    def must_stop(self) -> bool:
        """Whether a long iteration should be cut short."""
        limits = self.limits
        return (
            self.interrupted
            or (limits.work_limit is not None and self.work >= limits.work_limit)
            or (limits.time_limit is not None and self.seconds >= limits.time_limit)
        )

    def count(self, name: str, amount: int) -> None:
        """Add to one of the result's counters."""
        if isinstance(amount, np.generic):  # which JSON does not take
            amount = amount.item()
        if amount:
            self.counters[name] = self.counters.get(name, 0) + amount

    def log(self, name: str, value: float) -> None:
        """Follow a number of your own over the run, such as the current cost or a temperature.

        Each point of the result's curve holds the latest value in its `metrics`, and MLflow shows the series.
        """
        if name in _TAKEN_NAMES:
            raise ValueError(f"every curve has {name!r} already. Call the series, say, 'current_{name}'.")
        self.logged[name] = float(value)

    def add_work(self, units: float) -> None:
        """Count work towards the work limit. Derive it from counts, such as of moves, and never from the clock."""
        self.work += float(units)

    def add_working_solution(self, candidate: Candidate) -> None:
        """Name a solution that the solver edits in place. If the solver fails, it is checked and may be saved."""
        self._first_costs[candidate] = candidate.cost

    def improved_working_solutions(self) -> list[Candidate]:
        """Those working solutions that still exist, and cost less than when they were added."""
        return [each for each, first_cost in self._first_costs.items() if each.cost < first_cost]

    def record_part(
        self, name: str, calls: int = 0, work: float = 0.0, accepted: int = 0, new_bests: int = 0, kind: str = ""
    ) -> None:
        """Add to a part's statistics. Its `work`, in any unit, is compared with that of the parts of its `kind`.

        This does not count towards the work limit; `add_work` does.
        """
        tally = self._parts.setdefault((kind, name), _Tally())
        tally.calls += int(calls)
        tally.work += float(work)
        tally.accepted += int(accepted)
        tally.new_bests += int(new_bests)

    @property
    def parts(self) -> dict[str, PartStatistics]:
        """The statistics so far, by part. A name that several kinds use is given as `kind.name`."""
        uses = Counter(name for _, name in self._parts)
        statistics = {}
        for (kind, name), tally in self._parts.items():
            work_of_kind = sum(other.work for (its_kind, _), other in self._parts.items() if its_kind == kind)
            share = tally.work / work_of_kind if work_of_kind else 0.0
            label = f"{kind}.{name}" if kind and uses[name] > 1 else name
            statistics[label] = PartStatistics(tally.calls, share, tally.accepted, tally.new_bests)
        return statistics

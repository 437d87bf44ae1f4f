"""A search inside a search, such as the local search of a memetic algorithm."""

from contextlib import closing
from typing import Any

from fcrp_plugins.core.best import is_below
from fcrp_plugins.core.problem import Problem
from fcrp_plugins.core.run import Limits, Run
from fcrp_plugins.core.solver import Solver


class NestedRun(Run):
    """A run with limits of its own. Its work and tallies count for the outer run too, and it stops when that must."""

    def __init__(self, outer: Run, limits: Limits) -> None:
        super().__init__(limits, int(outer.rng.integers(2**63)), outer.workers)
        self._outer = outer

    @property
    def must_stop(self) -> bool:
        return super().must_stop or self._outer.must_stop

    def count(self, name: str, amount: int) -> None:
        self._outer.count(name, amount)

    def add_work(self, units: float) -> None:
        super().add_work(units)
        self._outer.add_work(units)

    def record_part(self, *arguments: Any, **named: Any) -> None:
        self._outer.record_part(*arguments, **named)


def best_below(cost: float, problem: Problem, solver: Solver, run: NestedRun) -> Any:
    """The best solution that the solver finds, or None if it finds none below `cost`. It is not checked."""
    best = None
    with closing(candidate for candidate in solver.search(problem, run)) as candidates:
        for candidate in candidates:
            if is_below(candidate, cost):
                best, cost = candidate.snapshot(), candidate.cost
            run.iterations += 1
            if run.progress >= 1 or run.must_stop:
                break
    return best

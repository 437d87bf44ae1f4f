"""Finding a lower bound for a run: after its search, or beside it in another process."""

from dataclasses import replace
from typing import Self

from fcrp_plugins.core import process
from fcrp_plugins.core.errors import SolverError
from fcrp_plugins.core.interrupts import stopping_gently
from fcrp_plugins.core.problem import Problem, ProvenBound, Watch
from fcrp_plugins.core.process import Child
from fcrp_plugins.core.result import Result
from fcrp_plugins.core.run import Run


class BoundJob:
    """With two workers or more, the bound takes one of them and starts at once.

    The search never gets that worker back, so its result does not depend on which of the two ends first.
    """

    def __init__(self, problem: Problem, seconds: float | None, workers: int) -> None:
        offers_bound = type(problem).prove_bound is not Problem.prove_bound
        self._problem, self._seconds = problem, seconds if offers_bound else None
        self._is_beside = bool(self._seconds) and workers > 1
        self._child: Child | None = None
        self.search_workers = workers - self._is_beside
        """The workers that are left for the search."""

    def __enter__(self) -> Self:
        if self._is_beside:
            self._child = Child()
            self._child.begin(self._problem.prove_bound, self._seconds, process.heartbeat)
        return self

    def __exit__(self, *_: object) -> None:
        if self._child:
            self._child.kill()

    def add_to(self, result: Result, watch: Watch | None) -> Result:
        """The result with its bound, or after Ctrl-C with what was proved by then. A bound that fails raises."""
        if not self._seconds or not result.feasible:
            return result
        found: ProvenBound | None = None
        waiting = Run()
        with stopping_gently(waiting) as stop:
            if not result.interrupted:
                show = watch and (lambda progress, _: watch(progress, result.objective))
                found = self._child.result() if self._child else self._problem.prove_bound(self._seconds, show)
        if self._child and not found and (result.interrupted or waiting.interrupted):
            found = self._child.early_result()
        if found:
            best_bound = found.value if result.bound is None else max(found.value, result.bound)
            result = replace(result, bound=best_bound, interrupted=result.interrupted or found.interrupted)
        result = replace(result, interrupted=result.interrupted or waiting.interrupted)
        if stop.complaint:
            raise SolverError(stop.complaint)
        return result

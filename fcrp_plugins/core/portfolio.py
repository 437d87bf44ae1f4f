"""Several workers for a solver that knows of only one: independent searches, of which the best wins."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace

import numpy as np

from fcrp_plugins.core import process
from fcrp_plugins.core.best import rank
from fcrp_plugins.core.blame import FAULTS, describe_fault
from fcrp_plugins.core.errors import SolverError
from fcrp_plugins.core.interrupts import stopping_gently
from fcrp_plugins.core.loop import StoppingRule, run_search
from fcrp_plugins.core.problem import Problem, Watch
from fcrp_plugins.core.process import Child, ChildError
from fcrp_plugins.core.result import Point, Result
from fcrp_plugins.core.run import Limits, Run, meets_target
from fcrp_plugins.core.solver import Solver

Ending = Result | SolverError


def run_on_workers(
    problem: Problem,
    solver: Solver,
    limits: Limits,
    seed: int,
    workers: int,
    watch: Watch | None = None,
    rule: StoppingRule | None = None,
) -> Result:
    """Search on so many cores. If one worker fails, the SolverError carries the best result of all of them."""
    if workers == 1 or solver.parallel:
        return run_search(problem, solver, limits, seed, workers, watch, rule)
    with ExitStack() as stack:
        others = [_Worker(stack.enter_context(Child())) for _ in range(workers - 1)]
        for other, own_seed in zip(others, np.random.SeedSequence(seed).generate_state(len(others)), strict=True):
            other.begin(problem, solver, limits, int(own_seed))
        is_enough = False

        def enough(point: Point) -> bool:
            nonlocal is_enough
            # Only a timed run may depend on which worker is first at the target.
            races = limits.time_limit is not None and limits.target is not None
            is_enough = bool(rule and rule(point)) or (races and any(other.has_met(limits) for other in others))
            return is_enough

        first = _search(problem, solver, limits, seed, watch, enough)
        if isinstance(first, Result) and meets_target(first.objective, limits):
            return first
        waiting = Run()
        with stopping_gently(waiting) as stop:
            for other in others if isinstance(first, Result) and not first.interrupted and not is_enough else ():
                other.wait()
        for other in others:
            other.stop()
    endings = [first, *(other.ending for other in others if other.ending)]
    errors = [str(ending) for ending in endings if isinstance(ending, SolverError)]
    results = [result for each in endings if (result := each.result if isinstance(each, SolverError) else each)]
    best = min(results, key=lambda result: rank(result.verdict), default=None)
    if best:
        best = replace(best, interrupted=waiting.interrupted or (isinstance(first, Result) and first.interrupted))
    if errors or stop.complaint or not best:
        raise SolverError(errors[0] if errors else stop.complaint, result=best)
    return best


class _Worker:
    """A search in another process."""

    def __init__(self, child: Child) -> None:
        self.ending: Ending | None = None
        self._child = child

    def begin(self, problem: Problem, solver: Solver, limits: Limits, seed: int) -> None:
        try:
            self._child.begin(_search, problem, solver, limits, seed, process.heartbeat)
        except FAULTS as error:
            self.ending = SolverError(describe_fault("Sending the solver to a worker", error))

    def wait(self, timeout: float | None = None) -> None:
        """Wait for its ending, but no longer than `timeout`."""
        self._take(lambda: self._child.result(timeout))

    def has_met(self, limits: Limits) -> bool:
        """Whether it has ended at the target."""
        self.wait(timeout=0)
        return isinstance(self.ending, Result) and meets_target(self.ending.objective, limits)

    def stop(self) -> None:
        """End the search early, and take what it has found."""
        self._take(self._child.early_result)

    def _take(self, ending: Callable[[], Ending | None]) -> None:
        try:
            with suppress(TimeoutError):
                self.ending = self.ending or ending()
        except ChildError as error:
            self.ending = SolverError(f"A worker failed: {error}.")


def _search(
    problem: Problem, solver: Solver, limits: Limits, seed: int, watch: Watch | None, rule: StoppingRule | None = None
) -> Ending:
    try:
        return run_search(problem, solver, limits, seed, 1, watch, rule)
    except SolverError as error:
        return error

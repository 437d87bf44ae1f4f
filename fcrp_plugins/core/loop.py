"""The run loop: clock, limits, best so far, curve, Ctrl-C and the final check, for every solver."""

import math
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fcrp_plugins.core.errors import InputError, SolverError
from fcrp_plugins.core.interrupts import stopping_gently
from fcrp_plugins.core.problem import Candidate, Found, Problem, Verdict, Watch
from fcrp_plugins.core.result import Point, Result
from fcrp_plugins.core.run import Limits, Run
from fcrp_plugins.core.solver import Solver

CURVE_SPACING = 1.03  # a point whenever the iteration count has grown by this factor
UNCOUNTED_WORK = 0.001  # charged for an iteration that counts no work, so that a work limit ends every solver


class Search:
    """One solver on one problem, an iteration at a time."""

    def __init__(self, problem: Problem, solver: Solver, limits: Limits, seed: int = 0, workers: int = 1) -> None:
        self.problem, self.solver = problem, solver
        self.best: Found | None = None
        self.curve: list[Point] = []
        problem.prepare()
        with self._blaming_the_solver():
            solver.prepare(problem)
        incumbent = problem.incumbent()
        self.run = Run(limits, seed, workers)
        self._candidates = self._start()
        if incumbent is not None:
            self._consider(incumbent)

    def step(self) -> bool:
        """Make one iteration, and say whether there may be another."""
        work_before = self.run.work
        with self._blaming_the_solver():
            candidate = next(self._candidates, None)
            if candidate is None:
                return False
            self._consider(candidate)
        self.run.iterations += 1
        if self.run.work == work_before:
            self.run.add_work(UNCOUNTED_WORK)
        if not self.curve or self.run.iterations >= CURVE_SPACING * self.curve[-1].iteration:
            self.curve.append(self.point)
        return self.run.progress < 1 and not self.run.interrupted

    @property
    def point(self) -> Point:
        metrics = dict(self.best.metrics) if self.best else {}
        objective = metrics.pop("objective", self.best.cost) if self.best else None
        return Point(self.run.iterations, self.run.seconds, objective if metrics.pop("feasible", 1) else None, metrics)

    def finish(self) -> Result:
        """End the search. No solution leaves without the checker's verdict."""
        last = self.point
        self._candidates.close()
        curve = [*(point for point in self.curve if point.iteration < last.iteration), last]
        run = self.run
        solution, verdict = (self.best.solution, self.checked(self.best)) if self.best else (None, None)
        return Result(
            solution,
            verdict,
            run.iterations,
            last.seconds,
            curve,
            run.counters,
            run.interrupted,
            run.bound,
            work=run.work,
            parts=run.parts,
        )

    def checked(self, found: Found) -> Verdict:
        with self._blaming_the_solver():
            verdict = self.problem.check(found.solution)
        if verdict.broken:
            raise SolverError(f"{self._name} gave an invalid solution: {'; '.join(verdict.broken[:5])}")
        true_cost = verdict.objective + verdict.steering
        if not math.isclose(found.cost, true_cost, rel_tol=1e-7, abs_tol=1e-3):
            raise SolverError(f"{self._name} states a cost of {found.cost}, but the checker finds {true_cost}.")
        return verdict

    def _start(self) -> Any:
        candidates = self.solver.search(self.problem, self.run)
        if not isinstance(candidates, Iterable):
            raise SolverError(f"{self._name} must yield its solutions from search, not return one.")
        yield from candidates

    def _consider(self, candidate: Candidate) -> None:
        if self.best is None or candidate.cost < self.best.cost:
            self.best = Found(candidate.snapshot(), candidate.cost, dict(getattr(candidate, "metrics", {})))

    @property
    def _name(self) -> str:
        return f"The solver {type(self.solver).__name__}"

    @contextmanager
    def _blaming_the_solver(self) -> Iterator[None]:
        try:
            yield
        except (InputError, SolverError):
            raise
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            ours = str(Path(__file__).parents[1])
            theirs = [frame for frame in frames if not frame.filename.startswith(ours)]
            frame = next((frame for frame in theirs if frame.name == "search"), frames[-1])
            where = f"{Path(frame.filename).name}, line {frame.lineno}"
            raise SolverError(f"{self._name} failed at {where}: {type(error).__name__}: {error}") from error


def run_search(
    problem: Problem,
    solver: Solver,
    limits: Limits | None = None,
    seed: int = 0,
    workers: int = 1,
    watch: Watch | None = None,
) -> Result:
    """Search until a limit is reached, the solver is done, or the user presses Ctrl-C."""
    search = Search(problem, solver, limits or solver.default_limits(problem), seed, workers)
    with stopping_gently(search.run):
        while search.step():
            if watch:
                watch(search.run.progress, search.point.objective)
    return search.finish()

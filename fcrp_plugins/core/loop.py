"""The run loop: clock, limits, best so far, curve, Ctrl-C and the final check, for every solver."""

import logging
import math
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress

from fcrp_plugins.core.best import BestSoFar, costs_agree
from fcrp_plugins.core.blame import FAULTS, describe_fault
from fcrp_plugins.core.errors import InputError, SolverError
from fcrp_plugins.core.interrupts import stopping_gently
from fcrp_plugins.core.problem import Candidate, Found, Problem, Verdict, Watch
from fcrp_plugins.core.result import Point, Result
from fcrp_plugins.core.run import Limits, Run, meets_target
from fcrp_plugins.core.solver import Solver

CURVE_SPACING = 1.03  # a point whenever the iterations or the work have grown by this factor
LOGGED_SPACING = 1.005  # the same for a solver that logs a series, which may rise and fall in between
BOUND_TOLERANCE = 1e-6  # the share by which an exact solver's tolerances may lift its bound above the optimum
UNCOUNTED_WORK = 0.001  # charged for an iteration that counts no work, so that a work limit ends every solver

StoppingRule = Callable[[Point], bool]


class Search:
    """One solver on one problem, an iteration at a time.

    Whatever goes wrong in the solver ends the search with a SolverError that carries the best valid solution so far.
    """

    def __init__(self, problem: Problem, solver: Solver, limits: Limits, seed: int = 0, workers: int = 1) -> None:
        self.problem, self.solver = problem, solver
        self.curve: list[Point] = []
        self.run = Run(limits, seed, workers)
        self.title = f"The solver {type(solver).__name__}"
        """How messages name the solver."""
        self._best = BestSoFar(problem)
        self._candidates = self._start()
        problem.prepare()
        if (incumbent := problem.incumbent()) is not None:
            self.offer(incumbent)
        with self.blaming(self.title):
            solver.prepare(problem)
        self.run.restart_clock()

    @property
    def best(self) -> Found | None:
        """The cheapest solution so far. It is not checked yet."""
        return self._best.found

    @property
    def point(self) -> Point:
        """Where the run stands now."""
        metrics = dict(self.best.metrics) if self.best else {}
        objective = metrics.pop("objective", self.best.cost) if self.best else None
        return self._point_at(objective if metrics.pop("feasible", 1) else None, metrics)

    def offer(self, candidate: Candidate) -> None:
        """Keep the candidate if it is the best so far."""
        if math.isnan(candidate.cost):
            raise SolverError(f"{self.title} states a cost of nan.")
        self._best.consider(candidate)

    def step(self) -> bool:
        """Make one iteration, and say whether there may be another."""
        run, work_before = self.run, self.run.work
        with self.blaming(self.title):
            candidate = next(self._candidates, None)
            if candidate is None:
                return False
            self.offer(candidate)
        run.iterations += 1
        if run.work == work_before:
            run.add_work(UNCOUNTED_WORK)
        if self._is_point_due():
            self.curve.append(self.point)
        if run.limits.target is not None and meets_target(self.point.objective, run.limits):
            return False
        return run.progress < 1 and not run.interrupted

    def finish(self) -> Result:
        """End the search. No solution leaves without the checker's verdict."""
        last = self.point
        with self.blaming(self.title):
            self.close()
            verdict = self._checked(self.best) if self.best else None
        return self._result(self.best, verdict, last)

    def close(self) -> None:
        """Let the solver clean up."""
        self._candidates.close()

    @contextmanager
    def blaming(self, culprit: str) -> Iterator[None]:
        """If the block fails, end the search with an error that names the culprit and carries the result so far."""
        try:
            yield
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # also SystemExit, or the panic of a compiled library
            if isinstance(error, InputError) and not self.run.iterations:
                raise  # the solver refuses its input, and no work is lost
            if isinstance(error, SolverError) and error.result:  # from a search that the solver ran itself
                self._best.keep_if_valid(Found(error.result.solution, math.nan))
            raise SolverError(describe_fault(culprit, error), result=self._salvaged()) from error

    def _point_at(self, objective: float | None, metrics: dict[str, float]) -> Point:
        run = self.run
        return Point(run.iterations, run.seconds, objective, metrics | run.logged, run.work)

    def _is_point_due(self) -> bool:
        """The clock has no say, so that the curve of a repeatable run repeats."""
        if not self.curve:
            return True
        run, last = self.run, self.curve[-1]
        spacing = LOGGED_SPACING if run.logged else CURVE_SPACING
        return run.iterations >= spacing * last.iteration or run.work >= spacing * (last.work or 0.0)

    def _start(self) -> Generator[Candidate, None, None]:
        candidates = self.solver.search(self.problem, self.run)
        if not isinstance(candidates, Iterable):
            raise SolverError(f"{self.title} must yield its solutions from search, not return one.")
        yield from candidates

    def _checked(self, found: Found) -> Verdict:
        verdict = self.problem.check(found.solution)
        if verdict.broken:
            fault = f"gave an invalid solution: {'; '.join(verdict.broken[:5])}"
        elif not costs_agree(found.cost, verdict):
            fault = f"states a cost of {found.cost}, but the checker finds {verdict.objective + verdict.steering}."
        else:
            return verdict
        raise SolverError(self._fault_of_own_check(found, verdict) or f"{self.title} {fault}")

    def _fault_of_own_check(self, found: Found, verdict: Verdict) -> str | None:
        """The solver is not to blame if it is right by a check that the problem's class has overridden."""
        checking = [kind for kind in type(self.problem).__mro__ if "check" in vars(kind) and kind is not Problem]
        if len(checking) < 2:
            return None
        own, base = checking[0], checking[-1]
        with suppress(*FAULTS):  # the overridden check may not understand these solutions
            plain = vars(base)["check"](self.problem, found.solution)
            if not plain.broken and costs_agree(found.cost, plain):
                finding = "; ".join(verdict.broken[:5]) or f"a cost of {verdict.objective + verdict.steering}"
                return (
                    f"{own.__name__} has its own check, which drafts know nothing of. Where {base.__name__} sees a "
                    f"valid solution at {found.cost}, it finds: {finding}. State your costs and limits as data, or "
                    'use a solver that asks problem.check: see "Your own objective" in docs/plugins.md.'
                )
        return None

    def _salvaged(self) -> Result:
        with suppress(*FAULTS):  # the first fault is the one to show
            self.close()
        with suppress(*FAULTS):  # a solver may fail between two yields, or before its first
            for working in self.run.improved_working_solutions():
                self._best.keep_if_valid(Found(working.snapshot(), working.cost))
        found, verdict = self._best.best_valid() or (None, None)
        objective = verdict.objective if verdict and verdict.feasible else None
        # The curve must not show what faulty solutions claimed.
        least = math.inf if objective is None else objective
        self.curve = [point for point in self.curve if point.objective is None or point.objective >= least]
        return self._result(found, verdict, self._point_at(objective, {}))

    def _credible_bound(self, verdict: Verdict | None) -> float | None:
        """The solver's lower bound, unless its own solution disproves it."""
        bound = self.run.bound
        if bound is None or not math.isfinite(bound):
            return None
        cost = verdict.objective + verdict.steering if verdict and verdict.feasible else math.inf
        if bound > cost and not math.isclose(bound, cost, rel_tol=BOUND_TOLERANCE):
            message = "%s states a lower bound of %g, but has a solution that costs %g. The bound is left out."
            logging.getLogger(__name__).warning(message, self.title, bound, cost)
            return None
        return float(bound)

    def _result(self, found: Found | None, verdict: Verdict | None, last: Point) -> Result:
        run = self.run
        return Result(
            solution=found.solution if found else None,
            verdict=verdict,
            iterations=run.iterations,
            seconds=last.seconds,
            curve=[*(point for point in self.curve if point.iteration < last.iteration), last],
            counters=run.counters,
            interrupted=run.interrupted,
            bound=self._credible_bound(verdict),
            work=run.work,
            parts=run.parts,
        )


def limits_for(problem: Problem, solver: Solver, given: Limits | None) -> Limits:
    """The given limits, or else the solver's own, with any target."""
    if given:
        return given
    own = solver.default_limits(problem)
    return own if given is None or given.target is None else own.model_copy(update={"target": given.target})


def run_search(
    problem: Problem,
    solver: Solver,
    limits: Limits | None = None,
    seed: int = 0,
    workers: int = 1,
    watch: Watch | None = None,
    rule: StoppingRule | None = None,
) -> Result:
    """Search until a limit is reached, the rule says so, the solver is done, or the user presses Ctrl-C."""
    search = Search(problem, solver, limits_for(problem, solver, limits), seed, workers)
    with stopping_gently(search.run) as stop:
        try:
            while search.step():
                if watch:
                    watch(search.run.progress, search.point.objective)
                if rule and rule(search.point):
                    break
        finally:
            with search.blaming(search.title):
                search.close()
    result = search.finish()
    if stop.complaint:
        raise SolverError(stop.complaint, result=result)
    return result

"""Solving: the whole way from a problem to a checked, written and tracked result."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp
from typing import Annotated, Any

from pydantic import Field

from fcrp_plugins.core.blame import FAULTS, describe_fault
from fcrp_plugins.core.bounding import BoundJob
from fcrp_plugins.core.errors import InputError, SolverError
from fcrp_plugins.core.files import writable_folder, write_text
from fcrp_plugins.core.loop import limits_for
from fcrp_plugins.core.portfolio import run_on_workers
from fcrp_plugins.core.problem import Problem, Watch
from fcrp_plugins.core.registry import solver_class
from fcrp_plugins.core.result import Point, Result
from fcrp_plugins.core.run import Limits
from fcrp_plugins.core.scaling import fitted
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.experiments.outcome import Outcome, Task
from fcrp_plugins.experiments.tracker import Tracker

DEFAULT_SOLVER = "lns"


class RunOptions(Limits):
    """The settings of a run that are not the solver's."""

    seed: Annotated[int, Field(ge=0)] = 0
    workers: Annotated[int, Field(ge=1, le=256)] = 1
    bound: Annotated[float | None, Field(gt=0)] = None


def solve(
    problem: Problem,
    solver: str | Solver = DEFAULT_SOLVER,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    work_limit: float | None = None,
    target: float | None = None,
    stop: Callable[[Point], bool] | None = None,
    seed: int = 0,
    workers: int = 1,
    bound: float | None = None,
    out: str | Path | None = None,
    track: bool = True,
    watch: Watch | None = None,
    tags: Mapping[str, str | float] | None = None,
) -> Result:
    """Search, check the best solution, write it to the folder `out` if one is given, and record the run in MLflow.

    The first of `time_limit`, `iterations` and `work_limit` that is reached ends the search; without any, the
    solver's default holds. It ends sooner at a feasible solution that costs `target` or less, or when `stop`, which
    is called with a `Point` after each iteration, returns True.

    `bound` is a number of seconds to spend on a lower bound: after the search, or beside
    it on one of the `workers` if there are several. `watch` is called now and then with the share of the budget
    spent and the best objective so far. `tags` are your own, for the run in MLflow.

    If anything fails once the search has begun, the best valid solution so far is still written and recorded, and
    the SolverError carries it as `result`. An exception from `watch` or `stop` ends the run as Ctrl-C does, and is
    then raised as it is.
    """
    options = RunOptions(
        time_limit=time_limit,
        iterations=iterations,
        work_limit=work_limit,
        target=target,
        seed=seed,
        workers=workers,
        bound=bound,
    )
    solver = solver_class(solver)() if isinstance(solver, str) else solver
    if not isinstance(solver, Solver):
        raise InputError(f"{solver!r} is not a solver. Give a name, or a Solver object such as Lns().")
    if not isinstance(problem, Problem):
        raise InputError(f"{type(problem).__name__} is not a problem. Give a Problem, such as load(...) returns.")
    solver = fitted(solver, problem)
    limits = limits_for(problem, solver, Limits.of(options))
    raised: list[BaseException] = []
    watch, stop = _deferring("watch", watch, raised), _deferring("stop", stop, raised)
    folder = None if out is None else writable_folder(Path(out))
    with Tracker(track, tags) as tracker, BoundJob(problem, options.bound, options.workers) as bounding:
        run = tracker.start(Task(problem, solver, limits, options.seed, workers=bounding.search_workers))
        errors: list[SolverError] = []
        result: Result | None
        try:
            result = run_on_workers(problem, solver, limits, options.seed, bounding.search_workers, watch, stop)
        except SolverError as error:
            result = error.result
            errors.append(error)
        except Exception as error:
            tracker.finish(run.result(), Outcome("failed", str(error)))
            raise
        files = []
        if result and result.feasible:
            if folder:  # first of all, since the bound may take the whole process down
                with _collecting(errors, "Saving the solution"):
                    _write_documents(problem, result, folder)
            if not errors:
                with _collecting(errors, "The lower bound"):
                    result = bounding.add_to(result, watch)
            if folder:
                with _collecting(errors, "Writing the result's files"):
                    files = problem.write_files(result, folder)
        message = "\n".join(map(str, errors))
        run_id = tracker.finish(run.result(), _outcome(problem, result, message), files)
    result = result and replace(result, run_id=run_id)
    if raised:
        raise raised[0]
    if errors or not result:
        raise SolverError(message, result=result) from errors[0].__cause__
    return result


def _deferring(name: str, function: Callable[..., Any] | None, raised: list[BaseException]) -> Any:
    """The caller's function, changed to interrupt the run if it raises. The exception waits in `raised`."""
    if function is None:
        return None
    if not callable(function):
        raise InputError(f"{name} = {function!r} is not a function. Give one, or leave it out.")

    def call(*arguments: Any) -> Any:
        try:
            return function(*arguments)
        except FAULTS as error:
            raised.append(error)
            raise KeyboardInterrupt from error

    return call


@contextmanager
def _collecting(errors: list[SolverError], step: str) -> Iterator[None]:
    """A step that fails adds to `errors`, and the steps after it still take place."""
    try:
        yield
    except FAULTS as fault:
        error = SolverError(describe_fault(step, fault))
        error.__cause__ = fault
        errors.append(error)


def _write_documents(problem: Problem, result: Result, folder: Path) -> None:
    """If the folder refuses the solution, it goes to a temporary one, and the error says which."""
    assert result.verdict
    documents = problem.documents(result.solution, result.verdict)
    try:
        for name, text in documents.items():
            problem.write_document(folder / name, text)
    except OSError as error:
        message = f"{folder / name} cannot be written ({error.strerror})."
        with suppress(OSError):
            spare = Path(mkdtemp(prefix="fcrp-"))
            for name, text in documents.items():
                write_text(spare / name, text)
            message += f" It is in {spare} instead."
        raise SolverError(message) from error


def _outcome(problem: Problem, result: Result | None, failure: str) -> Outcome:
    """A failed run is recorded as failed, with all that it found."""
    if not result:
        return Outcome("failed", failure)
    if not failure:
        return Outcome.of(problem, result)
    try:
        return replace(Outcome.of(problem, result), status="failed", reason=failure)
    except FAULTS:  # the problem's `documents` is what failed
        return Outcome("failed", failure, result.objective)

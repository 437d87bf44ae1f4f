"""Solving: the whole way from a problem to a checked, written and tracked result."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from pydantic import Field

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.files import writable_folder, write_text
from fcrp_plugins.core.loop import Watch
from fcrp_plugins.core.portfolio import run_on_workers
from fcrp_plugins.core.problem import Problem
from fcrp_plugins.core.registry import solver_class
from fcrp_plugins.core.result import Result
from fcrp_plugins.core.run import Limits
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.experiments.outcome import Outcome, Task
from fcrp_plugins.experiments.tracker import Tracker

DEFAULT_SOLVER = "lns"


class RunOptions(Limits):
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
    seed: int = 0,
    workers: int = 1,
    bound: float | None = None,
    out: str | Path | None = None,
    track: bool = True,
    watch: Watch | None = None,
) -> Result:
    """Search, check the best solution, write it to the folder `out` if one is given, and record the run in MLflow.

    `bound` is a number of seconds to spend afterwards on a lower bound.
    `watch` is called now and then with the share of the budget spent and the best objective so far.
    """
    options = RunOptions(
        time_limit=time_limit, iterations=iterations, work_limit=work_limit, seed=seed, workers=workers, bound=bound
    )
    solver = solver_class(solver)() if isinstance(solver, str) else solver
    if not isinstance(solver, Solver):
        raise InputError(f"{solver!r} is not a solver. Give a name, or a Solver object such as Lns().")
    limits = Limits.of(options) or solver.default_limits(problem)
    folder = None if out is None else writable_folder(Path(out))
    with Tracker(track) as tracker:
        run = tracker.start(Task(problem, solver, limits, options.seed, workers=options.workers))
        try:
            result = run_on_workers(problem, solver, limits, options.seed, options.workers, watch)
            if bound and result.feasible and not result.interrupted:
                result = _with_bound(problem, result, bound, watch)
            outcome = Outcome.of(problem, result)
            files = _write(problem, result, outcome, folder) if folder and result.feasible else []
        except Exception as error:
            tracker.finish(run.result(), Outcome("failed", str(error)))
            raise
        return replace(result, run_id=tracker.finish(run.result(), outcome, files))


def _with_bound(problem: Problem, result: Result, seconds: float, watch: Watch | None) -> Result:
    found = problem.prove_bound(seconds, watch and (lambda progress, _: watch(progress, result.objective)))
    if not found:
        return result
    return replace(result, bound=max(found.value, result.bound or 0.0), interrupted=found.interrupted)


def _write(problem: Problem, result: Result, outcome: Outcome, folder: Path) -> list[Path]:
    """Write the solution first, then the files for planners, which are returned."""
    for name, text in outcome.documents.items():
        write_text(folder / name, text)
    return problem.write_files(result, folder)

"""Running an experiment: every task once, however often it is killed and resumed."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from fcrp_plugins.core.version import VERSION
from fcrp_plugins.experiments import archive
from fcrp_plugins.experiments.batch_file import Definition
from fcrp_plugins.experiments.comparison import Comparison, compare
from fcrp_plugins.experiments.effort import unequal_effort
from fcrp_plugins.experiments.executors import Executor, executor
from fcrp_plugins.experiments.experiment_file import Experiment
from fcrp_plugins.experiments.journal import Journal
from fcrp_plugins.experiments.outcome import Outcome, Task
from fcrp_plugins.experiments.outputs import Outputs
from fcrp_plugins.experiments.publish import FILES, listed_keys, write_plots, write_runs, write_tables
from fcrp_plugins.experiments.results import About
from fcrp_plugins.experiments.scoreboard import Runs, Scoreboard
from fcrp_plugins.experiments.tracker import Tracker

Progress = Callable[[float], None]
"""Told the share that is done."""

LOOK_AGAIN = 1.0  # seconds after which workers that have joined a cluster get runs, even if no run has ended

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ExperimentResult:
    """What `run_experiment` returns: every run, the tables, and the folder that holds the files."""

    runs: list[tuple[Task, Outcome]] = field(repr=False)
    comparison: Comparison = field(repr=False)
    folder: Path
    reused: int
    run_id: str | None
    may_find_nothing: frozenset[str] = frozenset()
    """The labels of the solvers that may end without a solution."""

    @property
    def failures(self) -> list[tuple[Task, Outcome]]:
        """The runs that crashed, or that ended without a solution where the file does not allow that."""
        return [
            (task, outcome)
            for task, outcome in self.runs
            if outcome.crashed or (outcome.status != "ok" and task.label not in self.may_find_nothing)
        ]


def run_experiment(
    path: Definition,
    *,
    out: str | Path | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    track: bool = True,
    progress: Progress = lambda share: None,
) -> ExperimentResult:
    """Make the runs that an experiment asks for and `out` does not hold yet, then write the tables and plots.

    `path` is a TOML file, or a mapping with the same keys, which may also hold Solver and Problem objects. `workers`
    cores are used, or the Dask cluster at `scheduler`. `read_results` reads the folder back.

        run_experiment({"instances": ["de-24"], "work_limit": 0.5, "solvers": {"mine": Mine(), "lns": {}}}, out="first")
    """
    experiment = Experiment.read(path, out)
    file, tasks, known = experiment.file, experiment.tasks, experiment.best_known
    folder = Path(out or Path("results", file.name)).expanduser()
    with Journal(folder) as journal, Tracker(track) as tracker, executor(workers, scheduler or file.scheduler) as pool:
        wanted, outputs = {task.key for task in tasks}, Outputs(folder)
        problems = [task.problem for task in tasks]
        tracker.resume_parent(file.name, journal.identity, {"version": VERSION}, wanted, file.tags, problems)
        outcomes: dict[str, Outcome] = {}

        def note(task: Task, outcome: Outcome) -> None:
            tracker.record(task, outcome)
            outcomes[task.key] = replace(outcome, documents={})

        def runs() -> list[tuple[Task, Outcome]]:
            return [(task, outcomes[task.key]) for task in tasks if task.key in outcomes]

        for task in tasks:
            if outcome := journal.read(task):
                note(task, outcome)
        reused, next_write = len(outcomes), 0.0
        # Seed by seed, so that a part of the experiment looks like the whole, and the time remaining is right.
        waiting = sorted((task for task in tasks if task.key not in outcomes), key=lambda task: task.seed)
        for change, count in journal.changes(waiting, wanted).items():
            _log.warning("%d runs are made again, because of a change since the earlier ones: %s.", count, change)
        if listed_keys(folder) - wanted:
            archived = [archive.BEST] + [archive.DEFINITION] * (not archive.holds(folder, file))
            outputs.keep_earlier([*FILES, archive.ENVIRONMENT], archived)
        files = archive.write_definition(experiment, outputs)
        effort = "work" if all(task.limits.work_limit for task in tasks) else "seconds"
        About(file.name, experiment.reference, effort, [(*case, value) for case, value in known.items()]).write(folder)
        progress(reused / len(tasks))
        try:
            for task, outcome in _as_finished(pool, waiting, file.timeout):
                note(task, journal.write(task, outcome))
                progress(len(outcomes) / len(tasks))
                if time.monotonic() > next_write:
                    write_runs(runs(), outputs, known)
                    next_write = time.monotonic() + len(outcomes) / 1000
        finally:
            files.append(write_runs(runs(), outputs, known))
            archive.write_best(runs(), journal, outputs)
        board, notes = Scoreboard.of(runs(), known), unequal_effort(runs())
        for remark in notes:
            _log.warning("%s", remark)
        comparison = compare(board, experiment.reference, file.name)
        files += write_tables(comparison, notes, outputs) + write_plots(board, effort, outputs)
        result = ExperimentResult(runs(), comparison, folder, reused, None, experiment.may_find_nothing)
        return replace(result, run_id=tracker.finish_parent(_summary(board, result.failures), files))


def _summary(board: Scoreboard, failures: Runs) -> Outcome:
    """The figures of the parent run."""
    metrics: dict[str, float] = {"runs": len(board.rows), "failed_runs": len(failures)}
    for solver in board.solvers:
        means = {"objective": board.mean_objective(solver), "excess": board.mean_excess(solver)}
        means |= {"gap": board.mean_gap(solver), "rank": board.mean_ranks[solver]}
        metrics |= {f"mean_{name}/{solver}": mean for name, mean in means.items() if mean is not None}
    return Outcome("failed" if failures else "ok", metrics=metrics)


def _as_finished(pool: Executor, tasks: Sequence[Task], timeout: float | None) -> Iterator[tuple[Task, Outcome]]:
    """Only a few tasks are handed over at a time, since each carries its instance."""
    waiting, running = iter(tasks), dict[Future[Outcome], Task]()
    while True:
        room = max(0, 2 * pool.slots - len(running))
        running |= {pool.submit(task, timeout): task for task in islice(waiting, room)}
        if not running:
            return
        for future in wait(running, LOOK_AGAIN, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future.result()

"""Running an experiment: every task once, however often it is killed and resumed."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from fcrp_plugins.experiments.comparison import Comparison, compare
from fcrp_plugins.experiments.executors import Executor, executor
from fcrp_plugins.experiments.experiment_file import Experiment
from fcrp_plugins.experiments.journal import Journal
from fcrp_plugins.experiments.outcome import VERSION, Outcome, Task
from fcrp_plugins.experiments.outputs import Outputs
from fcrp_plugins.experiments.publish import FILES, listed_keys, publish, write_runs
from fcrp_plugins.experiments.tracker import Tracker

Progress = Callable[[float], None]
"""Told the share that is done."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ExperimentResult:
    """What `run_experiment` returns: every run, the tables, and the folder that holds the files."""

    runs: list[tuple[Task, Outcome]]
    comparison: Comparison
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
    path: str | Path,
    *,
    out: str | Path | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    track: bool = True,
    progress: Progress = lambda share: None,
) -> ExperimentResult:
    """Run what the file asks for and `out` does not hold yet, then write the tables and plots."""
    experiment = Experiment.read(Path(path))
    file, tasks = experiment.file, experiment.tasks
    folder = Path(out or Path("results", file.name))
    with Journal(folder) as journal, Tracker(track) as tracker, executor(workers, scheduler or file.scheduler) as pool:
        wanted, outputs = {task.key for task in tasks}, Outputs(folder)
        tracker.resume_parent(file.name, journal.identity, {"version": VERSION}, wanted)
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
            outputs.keep_earlier(FILES)
        progress(reused / len(tasks))
        try:
            for task, outcome in _as_finished(pool, waiting, file.timeout):
                note(task, journal.write(task, outcome))
                progress(len(outcomes) / len(tasks))
                if time.monotonic() > next_write:
                    write_runs(runs(), outputs)
                    next_write = time.monotonic() + len(outcomes) / 1000
        finally:
            table = write_runs(runs(), outputs)
        comparison = compare(runs(), experiment.reference)
        files = [experiment.path, table, *publish(runs(), comparison, outputs)]
        result = ExperimentResult(runs(), comparison, folder, reused, None, experiment.may_find_nothing)
        failed = len(result.failures)
        summary = Outcome("failed" if failed else "ok", metrics={"runs": len(tasks), "failed_runs": failed})
        return replace(result, run_id=tracker.finish_parent(summary, files))


def _as_finished(pool: Executor, tasks: Sequence[Task], timeout: float | None) -> Iterator[tuple[Task, Outcome]]:
    """Only a few tasks are handed over at a time, since each carries its instance."""
    waiting, running = iter(tasks), dict[Future[Outcome], Task]()
    while True:
        room = max(0, 2 * pool.slots - len(running))
        running |= {pool.submit(task, timeout): task for task in islice(waiting, room)}
        if not running:
            return
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future.result()

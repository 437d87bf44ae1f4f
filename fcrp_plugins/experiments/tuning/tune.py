"""A whole study: race on the training instances, choose the winner, explain it, test it, and report."""

import math
import time
from dataclasses import dataclass
from pathlib import Path

import optuna

from fcrp_plugins.core.registry import solver_name
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.core.version import VERSION
from fcrp_plugins.experiments.batch_file import Definition
from fcrp_plugins.experiments.comparison import Runs
from fcrp_plugins.experiments.executors import executor
from fcrp_plugins.experiments.experiment import Progress
from fcrp_plugins.experiments.journal import Journal
from fcrp_plugins.experiments.outcome import Outcome, fingerprint
from fcrp_plugins.experiments.tracker import Tracker
from fcrp_plugins.experiments.tuning.ablation import ablation
from fcrp_plugins.experiments.tuning.budget import Budget
from fcrp_plugins.experiments.tuning.final import Final
from fcrp_plugins.experiments.tuning.gain import Gain, gain
from fcrp_plugins.experiments.tuning.race import Race
from fcrp_plugins.experiments.tuning.record import Record, Storage, quiet_optuna
from fcrp_plugins.experiments.tuning.report import Report
from fcrp_plugins.experiments.tuning.runner import Runner
from fcrp_plugins.experiments.tuning.study_file import Study
from fcrp_plugins.experiments.tuning.uses import note_use

RACE_SHARE, TEST_SHARE = 0.7, 0.1  # of the progress bar


@dataclass(frozen=True)
class TuningResult:
    """What `tune` returns: the winner, what it gains, and the report that the command prints."""

    best: Solver | None
    """None if no trial ran on every training case. `solve` fits a setting that follows the size to its instance."""
    gain: Gain | None
    """None if the defaults won, or a test run failed."""
    ok: bool
    report: str
    folder: Path
    run_id: str | None


def tune(
    path: Definition,
    *,
    out: str | Path | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    track: bool = True,
    progress: Progress = lambda share: None,
    sampler: optuna.samplers.BaseSampler | None = None,
    storage: Storage | None = None,
) -> TuningResult:
    """Run or resume a study, and write `best.toml` and the report to the folder `out`.

    `path` is a TOML file, or a mapping with its keys. A mapping may hold Solver and Problem objects and classes of
    parts, also from a notebook. An Optuna `sampler` proposes the trials in the place of our own method, and with a
    `storage` the study lives there and not in `study.db`.

    `workers` runs are made at once, or as many as the Dask cluster at `scheduler` takes.
    """
    began, study = time.monotonic(), Study.read(path, out, sampler)
    file = study.file
    solver = file.solver if isinstance(file.solver, str) else solver_name(study.defaults)
    folder = Path(out or Path("results", file.name))
    with (
        quiet_optuna(),
        Journal(folder) as journal,
        Tracker(track) as tracker,
        executor(workers, scheduler or file.scheduler) as pool,
    ):
        params, problems = {"solver": solver, "version": VERSION}, [problem for problem, _ in study.train]
        tracker.resume_parent(f"tune {file.name}", journal.identity + study.identity, params, None, file.tags, problems)
        record = Record(study, folder / "study.db" if storage is None else storage)
        runner = Runner(pool, journal, tracker, file.timeout)
        race = Race(study, runner, record, Budget(study, record, pool.slots, began))
        race.run(lambda share: progress(RACE_SHARE * share))
        final = Final(race)
        winner = final.winner()

        tested = [problem.digest for problem, _ in study.test]
        state = fingerprint([journal.identity, study.identity, len(record.trials), tested])
        report, best, measured = Report(race, folder, state), None, None
        report.lines += final.notes
        if winner is None:
            report.lines.append("No trial within the study's space ran on every case, so there is no winner.")
        else:
            best = study.space.solver(winner.point) if winner.trial else study.defaults
            record.note(winner=winner.trial)
            report.add_winner(winner, best)
        if winner and winner.trial and best:
            try:
                report.add_ablation(ablation(study.space, final, winner))
            except TimeoutError:
                report.lines.append("The time budget left no room for the ablation.")
            runs, measured = _test(study, best, runner, lambda share: progress(1 - TEST_SHARE * (1 - share)))
            note_use(folder, state, {problem.essence for problem, _ in study.test})
            report.add_test(best, runs, measured)
        race.budget.save()
        text = report.finish()

        ok = winner is not None and (winner.trial == 0 or measured is not None)
        figures = {name: getattr(measured, name, math.nan) for name in ("mean", "low", "high", "time_ratio")}
        metrics = {f"gain_{name}": value for name, value in figures.items() if math.isfinite(value)}
        run_id = tracker.finish_parent(Outcome("ok" if ok else "failed", metrics=metrics), report.files)
        return TuningResult(best, measured, ok, text, folder, run_id)


def _test(study: Study, best: Solver, runner: Runner, progress: Progress) -> tuple[Runs, Gain | None]:
    tasks = study.tasks(study.defaults, study.test, "defaults"), study.tasks(best, study.test, "tuned")
    defaults, tuned = runner.side_by_side(tasks, progress=progress)
    runs = list(zip([*tasks[0], *tasks[1]], [*defaults, *tuned], strict=True))
    return runs, gain(study.test, defaults, tuned)

"""A whole study: race on the training instances, test the winner, report."""

import time
from collections import Counter
from dataclasses import asdict, dataclass
from os.path import relpath
from pathlib import Path

import tomli_w
from optuna.trial import TrialState

from fcrp_plugins.core.files import write_text
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.experiments.executors import executor
from fcrp_plugins.experiments.experiment import Progress
from fcrp_plugins.experiments.journal import Journal
from fcrp_plugins.experiments.outcome import VERSION, Outcome
from fcrp_plugins.experiments.outputs import Outputs
from fcrp_plugins.experiments.publish import write_runs
from fcrp_plugins.experiments.tracker import Tracker
from fcrp_plugins.experiments.tuning.gain import Gain, gain
from fcrp_plugins.experiments.tuning.plots import plot_history, plot_importances
from fcrp_plugins.experiments.tuning.race import Race
from fcrp_plugins.experiments.tuning.runner import Runner
from fcrp_plugins.experiments.tuning.study_file import Study

RACE_SHARE = 0.85  # of the progress bar


@dataclass(frozen=True)
class TuningResult:
    best: Solver | None
    """None if no trial ran on every training case."""
    gain: Gain | None
    """None if the defaults won, or a test run failed."""
    ok: bool
    report: str
    folder: Path
    run_id: str | None


def tune(
    path: str | Path,
    *,
    out: str | Path | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    track: bool = True,
    progress: Progress = lambda share: None,
) -> TuningResult:
    """Run or resume the study that the file describes."""
    began, study = time.monotonic(), Study.read(Path(path))
    file = study.file
    folder = Path(out or Path("results", file.name))
    with Journal(folder) as journal, Tracker(track) as tracker, executor(workers, scheduler or file.scheduler) as pool:
        tracker.resume_parent(
            f"tune {file.name}", journal.identity + study.identity, {"solver": file.solver, "version": VERSION}
        )
        runner = Runner(pool, journal, tracker, file.timeout)
        race = Race(study, runner, folder.resolve() / "study.db", began)
        race.run(lambda share: progress(RACE_SHARE * share))

        lines, files, winner = [_tally(race)], [study.path], race.winner
        best, measured, ok = None, None, winner is not None
        for stale in ("best.toml", "runs.csv"):
            (folder / stale).unlink(missing_ok=True)
        if winner is None:
            lines.append("No trial within the study's space ran on every case, so there is no winner.")
        else:
            best = study.kind(**race.settings(winner))
            files.append(_write_best(study, best, folder))
            if winner.number == 0:
                lines.append(
                    "No gain: no trial beat the defaults on the training instances. best.toml holds the defaults."
                )
            else:
                lines.append(
                    f"Trial {winner.number} won, with {winner.value:.4f} times the cost of the defaults in training."
                )
                measured, verdict = _test(study, best, runner, folder, progress)
                lines, files, ok = lines + verdict, [*files, folder / "runs.csv"], measured is not None
        report = "\n".join(lines)
        files += [
            write_text(folder / "report.txt", report + "\n"),
            plot_history(race.record, folder / "history.png"),
            plot_importances(race.record, list(study.space), folder / "importances.png"),
        ]
        metrics = (
            {f"gain_{name}": value for name, value in asdict(measured).items() if abs(value) < 1e300}
            if measured
            else {}
        )
        run_id = tracker.finish_parent(Outcome("ok" if ok else "failed", metrics=metrics), files)
        return TuningResult(best, measured, ok, report, folder, run_id)


def _tally(race: Race) -> str:
    trials = race.record.get_trials(deepcopy=False)
    count = Counter(trial.state for trial in trials)
    reasons = [trial.user_attrs["reason"] for trial in trials if trial.state == TrialState.FAIL]
    return (
        f"Trials: {count[TrialState.COMPLETE]} complete on all {len(race.study.train)} training cases, "
        f"{count[TrialState.PRUNED]} pruned, {len(reasons)} failed."
        + (f" The last failure: {reasons[-1]}" if reasons else "")
    )


def _test(
    study: Study, best: Solver, runner: Runner, folder: Path, progress: Progress
) -> tuple[Gain | None, list[str]]:
    # In turns, so that a machine's changing load falls on both alike.
    pairs = zip(study.tasks(study.kind(), study.test, "defaults"), study.tasks(best, study.test, "tuned"), strict=True)
    tasks, outcomes = [task for pair in pairs for task in pair], []
    for outcome in runner.outcomes(tasks):
        outcomes.append(outcome)
        progress(RACE_SHARE + (1 - RACE_SHARE) * len(outcomes) / len(tasks))
    write_runs(list(zip(tasks, outcomes, strict=True)), Outputs(folder))
    measured = gain(study.test, outcomes[::2], outcomes[1::2])
    if measured is None:
        old, new = (sum(outcome.objective is None for outcome in outcomes[side::2]) for side in (0, 1))
        return None, [
            f"No gain can be stated: {old} test runs of the defaults and {new} of the winner found no solution."
        ]
    timing = f"The tuned settings take {measured.time_ratio:.2f} times as long as the defaults."
    return measured, [str(measured), *([timing] if tasks[0].limits.iterations else [])]


def _write_best(study: Study, best: Solver, folder: Path) -> Path:
    name = study.file.solver
    if ".py:" in name:
        name = Path(relpath((study.path.parent / name).resolve(), folder.resolve())).as_posix()
    return write_text(
        folder / "best.toml", tomli_w.dumps({"solver": name, **best.model_dump(mode="json", exclude_none=True)})
    )

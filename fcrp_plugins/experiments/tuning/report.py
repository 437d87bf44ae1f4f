"""What a study tells its user: the report, `best.toml` and the plots, written as the findings come in."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from optuna.trial import TrialState

from fcrp_plugins.core.solver import Solver
from fcrp_plugins.experiments.archive import definition_toml
from fcrp_plugins.experiments.comparison import Runs
from fcrp_plugins.experiments.outputs import Outputs
from fcrp_plugins.experiments.publish import write_runs
from fcrp_plugins.experiments.tuning.ablation import Step
from fcrp_plugins.experiments.tuning.best_file import best_toml
from fcrp_plugins.experiments.tuning.final import Entrant
from fcrp_plugins.experiments.tuning.gain import Gain
from fcrp_plugins.experiments.tuning.plots import plot_ablation, plot_history, plot_importances
from fcrp_plugins.experiments.tuning.race import Race
from fcrp_plugins.experiments.tuning.record import Trial
from fcrp_plugins.experiments.tuning.scoring import TIE
from fcrp_plugins.experiments.tuning.uses import count_uses

DEFINITION = "mapping.toml"  # the record of a study that has no file
FILES = ("best.toml", "report.txt", "runs.csv", "history.png", "importances.png", "ablation.png")
MUCH_LONGER = 1.5  # times the defaults' search time
MEASURABLE = 0.005  # seconds; the times of shorter runs are mostly noise


class Report:
    """`subject` tells this state of the study from others, whose files are kept under `earlier/`."""

    def __init__(self, race: Race, folder: Path, subject: str) -> None:
        self._race, self._study, self._outputs = race, race.study, Outputs(folder)
        file = race.study.file
        self._outputs.begin(subject, FILES if file.path else (*FILES, DEFINITION))
        self.files = [file.path or self._outputs.write_text(DEFINITION, definition_toml(file))]
        self._winner: int | None = None
        count = Counter(trial.state for trial in race.record.trials)
        reasons = [trial.reason for trial in race.record.trials if trial.state == TrialState.FAIL]
        self.lines = [
            f"Trials: {count[TrialState.COMPLETE]} complete on all {len(race.study.train)} training cases, "
            f"{count[TrialState.PRUNED]} pruned, {len(reasons)} failed."
            + (f" The last failure: {reasons[-1]}" if reasons else "")
        ]
        if not race.study.space.holds_defaults:
            self.lines.append("The defaults lie outside the study's space, so they count as pruned and cannot win.")
        if untried := race.study.space.untried([trial.point for trial in race.record.trials]):
            narrower = "list fewer choices" if race.study.file.only_named else "set only_named = true"
            self.lines.append(f"No trial tried {', '.join(untried)}. Raise trials, or {narrower}.")
        if _all_tie(race.record.trials):
            self.lines.append(
                "All trials tie: on every case they have the same cost. The instances may be too easy for this "
                "limit, or the solver may not use the settings that are tuned."
            )

    def add_winner(self, winner: Entrant, best: Solver) -> None:
        self._winner = winner.trial
        if not winner.trial:
            verdict = "No gain: no trial was shown to be cheaper than the defaults, and as good on every size."
            self.lines.append(f"{verdict} best.toml holds the defaults.")
            self.files.append(self._write_best(best, f"{verdict} These are the defaults."))
            return
        self.files.append(self._write_best(best, "Warning: these settings have not been tested yet."))
        ratio = math.exp(winner.score)
        self.lines.append(f"Trial {winner.trial} won, with {ratio:.4f} times the cost of the defaults in training.")
        if ends := self._study.space.at_ends(winner.point):
            self.lines.append("The winner lies at the end of a range, so a wider one under [space] may do better:")
            self.lines += [f"  {end}" for end in ends]

    def add_ablation(self, steps: list[Step]) -> None:
        if steps:
            self.lines.append("From the defaults to the winner, with the saving so far on the training instances:")
            self.lines += [f"  {step.saving:+z7.2%}  {step.change}" for step in steps]
            self.files.append(self._outputs.write("ablation.png", partial(plot_ablation, steps)))

    def add_test(self, best: Solver, runs: Runs, gain: Gain | None) -> None:
        self.files.append(write_runs(runs, self._outputs))
        if gain is None:
            lost = Counter(task.label for task, outcome in runs if outcome.objective is None)
            self.lines.append(
                f"No gain can be stated: {lost['defaults']} test runs of the defaults "
                f"and {lost['tuned']} of the winner found no solution."
                + next((f" One reason: {each.reason}" for _, each in runs if each.reason), "")
            )
            self._write_best(best, f"Warning: {self.lines[-1]}")
            return
        self.lines.append(str(gain))
        is_shown = gain.on_these and gain.on_these.low > 0
        self._write_best(best, gain.verdict if is_shown else f"Warning: {gain.verdict} The defaults may serve better.")
        if runs[0][0].limits.iterations:
            self.lines.append(f"The tuned settings take {gain.time_ratio:.2f} times as long as the defaults.")
            longest = max(outcome.metrics["search_seconds"] for _, outcome in runs)
            if gain.time_ratio > MUCH_LONGER and longest > MEASURABLE:
                self.lines.append(
                    "Warning: the winner runs much longer, since a limit on iterations favours costly ones. The "
                    "defaults may do as well in that time. For equal effort, tune with work_limit or time_limit."
                )

    def finish(self) -> str:
        """Write the report and the remaining plots, and return the report."""
        race, outputs = self._race, self._outputs
        uses = count_uses(outputs.folder, {problem.essence for problem, _ in self._study.test})
        self.lines.append(
            f"The test set has been used {uses} time{'s' * (uses != 1)}."
            + (" If an earlier result steered this study, the test flatters it: use fresh instances." * (uses > 1))
        )
        text = "\n".join(self.lines)
        self.files += [
            outputs.write_text("report.txt", text + "\n"),
            outputs.write("history.png", partial(plot_history, race.record.trials, self._winner)),
            outputs.write("importances.png", partial(plot_importances, race.proposer.scored(race.record.trials))),
        ]
        return text

    def _write_best(self, best: Solver, verdict: str) -> Path:
        return self._outputs.write_text("best.toml", best_toml(self._study, best, verdict, self._outputs.folder))


def _all_tie(trials: Sequence[Trial]) -> bool:
    ended = [trial for trial in trials if trial.state != TrialState.FAIL]
    return len(ended) > 1 and all(
        abs(change - ended[0].changes.get(case, change)) < TIE
        for each in ended
        for case, change in each.changes.items()
    )

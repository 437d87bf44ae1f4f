"""What a study tells its user: the report, `best.toml` and the plots, written as the findings come in."""

import math
from collections import Counter
from functools import partial
from pathlib import Path

from optuna.trial import TrialState

from fcrp_plugins.core.solver import Solver
from fcrp_plugins.experiments.comparison import Runs
from fcrp_plugins.experiments.outputs import Outputs
from fcrp_plugins.experiments.publish import write_runs
from fcrp_plugins.experiments.tuning.ablation import Step
from fcrp_plugins.experiments.tuning.best_file import best_toml
from fcrp_plugins.experiments.tuning.final import Entrant
from fcrp_plugins.experiments.tuning.gain import Gain
from fcrp_plugins.experiments.tuning.plots import plot_ablation, plot_history, plot_importances
from fcrp_plugins.experiments.tuning.race import Race
from fcrp_plugins.experiments.tuning.uses import count_uses

FILES = ("best.toml", "report.txt", "runs.csv", "history.png", "importances.png", "ablation.png")
MUCH_LONGER = 1.5  # times the defaults' search time
MEASURABLE = 0.005  # seconds; the times of shorter runs are mostly noise


class Report:
    """`subject` tells this state of the study from others, whose files are kept under `earlier/`."""

    def __init__(self, race: Race, folder: Path, subject: str) -> None:
        self._race, self._study, self._outputs = race, race.study, Outputs(folder)
        self._outputs.begin(subject, FILES)
        self.files = [race.study.path]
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
            self.lines.append(f"No trial tried {', '.join(untried)}. Raise trials, or set only_named = true.")

    def add_winner(self, winner: Entrant, best: Solver) -> None:
        self.files.append(self._outputs.write_text("best.toml", best_toml(self._study, best, self._outputs.folder)))
        if winner.trial:
            ratio = math.exp(winner.score)
            self.lines.append(f"Trial {winner.trial} won, with {ratio:.4f} times the cost of the defaults in training.")
        else:
            self.lines.append(
                "No gain: no trial was cheaper than the defaults in training and as good on every size. "
                "best.toml holds the defaults."
            )

    def add_ablation(self, steps: list[Step]) -> None:
        if steps:
            self.lines.append("From the defaults to the winner, with the saving so far on the training instances:")
            self.lines += [f"  {step.saving:+7.2%}  {step.change}" for step in steps]
            self.files.append(self._outputs.write("ablation.png", partial(plot_ablation, steps)))

    def add_test(self, runs: Runs, gain: Gain | None) -> None:
        self.files.append(write_runs(runs, self._outputs))
        if gain is None:
            lost = Counter(task.label for task, outcome in runs if outcome.objective is None)
            self.lines.append(
                f"No gain can be stated: {lost['defaults']} test runs of the defaults "
                f"and {lost['tuned']} of the winner found no solution."
                + next((f" One reason: {each.reason}" for _, each in runs if each.reason), "")
            )
            return
        self.lines.append(str(gain))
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
            outputs.write("history.png", partial(plot_history, race.record.trials)),
            outputs.write("importances.png", partial(plot_importances, race.proposer.scored(race.record.trials))),
        ]
        return text

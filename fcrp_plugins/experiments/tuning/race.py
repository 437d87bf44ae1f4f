"""The race: candidates run on the same cases, and those that fall behind are dropped."""

from collections.abc import Callable
from datetime import datetime
from statistics import fmean

import numpy as np
from optuna.trial import TrialState
from scipy.stats import wilcoxon

from fcrp_plugins.experiments.outcome import Task
from fcrp_plugins.experiments.tuning.budget import Budget
from fcrp_plugins.experiments.tuning.dimension import Point
from fcrp_plugins.experiments.tuning.proposals import Proposer
from fcrp_plugins.experiments.tuning.record import Record, Trial
from fcrp_plugins.experiments.tuning.runner import Runner
from fcrp_plugins.experiments.tuning.scoring import WORST, Changes, References, harmed
from fcrp_plugins.experiments.tuning.study_file import Study

LEAST_CASES = 4  # before a trial may be dropped
DROP_LEVEL = 0.1  # of the one-sided test against the leader


class Race:
    def __init__(self, study: Study, runner: Runner, record: Record, budget: Budget) -> None:
        self.study, self.runner, self.record, self.budget = study, runner, record, budget
        self.proposer = Proposer(study, record.trials)
        self._references = References(record.notes.get("references", {}))

    def run(self, progress: Callable[[float], None]) -> None:
        """Hold trials until the budget is spent. Trial 0 is the solver's defaults."""
        trials = self.record.trials
        for earlier in trials:
            self.runner.catch_up(self._tasks(earlier.number, earlier.point))
        while (spent := self.budget.spent(len(trials))) < 1:
            progress(spent)
            self.study.require_same_code()
            began, point = datetime.now(), self.proposer.propose(trials)
            if point is None:
                return
            try:
                trial = self._hold(len(trials), point)
            except TimeoutError:
                return
            finally:
                self.budget.save()
            self.record.note(references=self._references)
            self.record.add(trial, began)

    def ranking(self) -> list[Trial]:
        """The trials that ran on every case, the best first. Those that are clearly worse on some size come last."""
        complete = [trial for trial in self.record.trials if trial.state == TrialState.COMPLETE]
        cases, sizes = self.study.train, self.study.space.sizes.groups
        return sorted(complete, key=lambda trial: (bool(harmed(trial.changes, cases, sizes)), trial.score))

    def _tasks(self, number: int, point: Point) -> list[Task]:
        solver = self.study.space.solver(point) if number else self.study.defaults
        return self.study.tasks(solver, self.study.train, f"trial {number}")

    def _hold(self, number: int, point: Point) -> Trial:
        cases, tasks, leader = self.study.train, self._tasks(number, point), next(iter(self.ranking()), None)
        # Every problem once before any twice, and no problem always first.
        shuffled = np.random.default_rng(number).permutation(len(cases)).tolist()
        order = sorted(shuffled, key=lambda case: cases[case][1])
        changes: dict[int, float] = {}
        outcomes = self.runner.outcomes([tasks[case] for case in order], self.budget.end_of_race)
        for case, outcome in zip(order, outcomes, strict=True):
            changes[case] = self._references.change(cases[case], outcome)
            if outcome.status not in ("ok", "infeasible"):
                return Trial(number, point, TrialState.FAIL, changes, WORST, outcome.reason)
            self.budget.note_run(outcome.metrics["search_seconds"])
            if leader and len(changes) < len(cases) and (lag := _clear_lag(changes, leader.changes)):
                return Trial(number, point, TrialState.PRUNED, changes, leader.score + lag)
        # Defaults outside the space set the scale, but may neither win nor lead.
        state = TrialState.COMPLETE if number or self.study.space.holds_defaults else TrialState.PRUNED
        return Trial(number, point, state, changes, fmean(changes.values()))


def _clear_lag(changes: Changes, leaders: Changes) -> float:
    """How far a trial is behind the leader on the cases so far, or 0 if that may be chance."""
    lags = [change - leaders[case] for case, change in changes.items()]
    if len(lags) < LEAST_CASES or fmean(lags) <= 0:
        return 0.0
    return fmean(lags) if wilcoxon(lags, alternative="greater", zero_method="zsplit").pvalue < DROP_LEVEL else 0.0

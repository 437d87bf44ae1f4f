"""The race: candidates run on the same cases, and those that fall behind are dropped."""

import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
import optuna
from optuna.trial import FrozenTrial, TrialState

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.files import atomic
from fcrp_plugins.experiments.outcome import Outcome, Task
from fcrp_plugins.experiments.tuning.runner import Runner
from fcrp_plugins.experiments.tuning.space import contains
from fcrp_plugins.experiments.tuning.study_file import Study

INFEASIBLE = 10.0  # the ratio that stands for a run without a feasible solution
WRAP_UP = 3.0  # seconds kept back for the report


class Race:
    def __init__(self, study: Study, runner: Runner, database: Path, began: float) -> None:
        self.study, self.runner = study, runner
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        if not database.exists():
            with atomic(database) as temporary:
                optuna.storages.RDBStorage(f"sqlite:///{temporary}").engine.dispose()
        with warnings.catch_warnings(action="ignore"):
            self.record = optuna.create_study(
                storage=f"sqlite:///{database}",
                study_name=f"{study.file.name}-{study.identity}",
                pruner=optuna.pruners.WilcoxonPruner(p_threshold=0.1, n_startup_steps=4),
                load_if_exists=True,
            )
        stored = self.record.user_attrs
        self.references: dict[str, float] = stored.get("references", {})
        self._began = began - stored.get("seconds", 0.0)
        self._run_seconds: float = stored.get("run_seconds", 0.0)

    def run(self, progress: Callable[[float], None]) -> None:
        """Hold trials until the budget is spent. A trial that a kill cut short goes on where it was."""
        file = self.study.file
        for earlier in self.record.get_trials(deepcopy=False):
            with suppress(InputError):  # its settings were refused, so it has no runs
                self.runner.catch_up(self._tasks(earlier))
        while True:
            trials = self.record.get_trials(deepcopy=False)
            done = sum(trial.state.is_finished() for trial in trials)
            spent = (time.monotonic() - self._began) / file.time_budget if file.time_budget else 0.0
            progress(max(done / file.trials if file.trials else 0.0, spent))
            if (file.trials and done >= file.trials) or (self._deadline or np.inf) <= time.monotonic():
                return
            try:
                self._hold(self._next_trial(trials, done))
            except TimeoutError:
                return
            finally:
                self._save_clock()

    @property
    def winner(self) -> FrozenTrial | None:
        """The best of the trials that ran on every case."""
        complete = self.record.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
        return min(complete, key=lambda trial: trial.value or 0.0, default=None)

    def settings(self, trial: FrozenTrial | optuna.Trial) -> dict[str, Any]:
        return {**self.study.file.fixed, **trial.params} if trial.number else {}

    @property
    def _deadline(self) -> float | None:
        """The wall time less what the final test will need, judging by the training runs."""
        budget = self.study.file.time_budget
        testing = 2 * len(self.study.test) * self._run_seconds / self.runner.pool.slots
        return self._began + budget - min(testing + WRAP_UP, budget / 2) if budget else None

    def _defaults_qualify(self) -> bool:
        defaults, fixed = self.study.kind(), self.study.file.fixed
        in_space = all(contains(values, getattr(defaults, name)) for name, values in self.study.space.items())
        return in_space and self.study.kind(**fixed) == defaults

    def _next_trial(self, trials: list[FrozenTrial], number: int) -> optuna.Trial:
        # Seeded by the trial's number, so that a resumed study draws what an undisturbed one would.
        self.record.sampler = optuna.samplers.TPESampler(seed=(self.study.file.seed * 100_003 + number) % 2**32)
        space = self.study.space
        if number == 0:
            defaults = self.study.kind().model_dump()
            space = {name: values for name, values in space.items() if contains(values, defaults[name])}
            if not trials:
                self.record.enqueue_trial({name: defaults[name] for name in space})
        if trials and trials[-1].state == TrialState.RUNNING:
            trial = optuna.Trial(self.record, trials[-1]._trial_id)
            for name, values in space.items():
                trial._suggest(name, values)
            return trial
        return self.record.ask(space)

    def _tasks(self, trial: FrozenTrial | optuna.Trial) -> list[Task]:
        return self.study.tasks(self.study.kind(**self.settings(trial)), self.study.train, f"trial {trial.number}")

    def _hold(self, trial: optuna.Trial) -> None:
        try:
            tasks = self._tasks(trial)
        except InputError as error:
            return self._fail(trial, str(error))
        order = np.random.default_rng(trial.number).permutation(len(tasks)).tolist()  # no case always decides first
        ratios: list[float] = []
        for case, outcome in zip(
            order, self.runner.outcomes([tasks[case] for case in order], self._deadline), strict=True
        ):
            if outcome.status not in ("ok", "infeasible"):
                return self._fail(trial, outcome.reason)
            ratios.append(self._ratio(tasks[case], outcome))
            self._run_seconds = (
                0.9 * (self._run_seconds or outcome.metrics["search_seconds"]) + 0.1 * outcome.metrics["search_seconds"]
            )
            self._save_clock()
            with warnings.catch_warnings(action="ignore"):  # a resumed trial reports its cases again
                trial.report(ratios[-1], case)
                if len(ratios) < len(tasks) and trial.should_prune():
                    return self._prune(trial, ratios)
        if trial.number == 0 and not self._defaults_qualify():  # they set the scale, but may neither win nor prune
            return self._prune(trial, ratios)
        self.record.tell(trial, fmean(ratios))
        return None

    def _prune(self, trial: optuna.Trial, ratios: list[float]) -> None:
        trial.set_user_attr("mean_ratio", fmean(ratios))
        self.record.tell(trial, state=TrialState.PRUNED)

    def _ratio(self, task: Task, outcome: Outcome) -> float:
        """The cost over the first that was seen on this case: that of the defaults, unless they found none."""
        if outcome.objective is None:
            return INFEASIBLE
        case = f"{task.problem.digest} {task.problem.variant} {task.seed}"
        if case not in self.references:
            self.references[case] = outcome.objective
            self.record.set_user_attr("references", self.references)
        reference = self.references[case]
        return 1 + (outcome.objective - reference) / (abs(reference) or 1.0)

    def _fail(self, trial: optuna.Trial, reason: str) -> None:
        trial.set_user_attr("reason", reason)
        self.record.tell(trial, state=TrialState.FAIL)

    def _save_clock(self) -> None:
        if self.study.file.time_budget:
            self.record.set_user_attr("seconds", time.monotonic() - self._began)
            self.record.set_user_attr("run_seconds", self._run_seconds)

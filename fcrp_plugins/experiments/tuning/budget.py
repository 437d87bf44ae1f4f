"""A study's budget of trials and of wall time, which counts over all resumes."""

import math
import time

from fcrp_plugins.experiments.tuning.record import Record
from fcrp_plugins.experiments.tuning.study_file import Study

WRAP_UP = 3.0  # seconds kept back for the report
FINAL_ROUNDS = 10  # about so many settings run on the final's cases: finalists, simpler forms, and the ablation
OVERHEAD = 0.01  # seconds that a run takes besides its search
MEMORY = 0.9  # of the running mean of a run's seconds


class Budget:
    """Deadlines are on `time.monotonic`, and None without a time budget."""

    def __init__(self, study: Study, record: Record, slots: int, began: float) -> None:
        self._study, self._record, self._slots = study, record, slots
        self._began = began - record.notes.get("seconds", 0.0)
        self._run_seconds: float = record.notes.get("run_seconds", 0.0)

    def spent(self, trials: int) -> float:
        """The share of the race's budget."""
        end = self.end_of_race
        by_clock = (time.monotonic() - self._began) / (end - self._began) if end else 0.0
        return max(trials / (self._study.file.trials or math.inf), by_clock)

    @property
    def end_of_race(self) -> float | None:
        return self._leaving_time_for(2 * len(self._study.test) + FINAL_ROUNDS * len(self._study.final), share=0.5)

    @property
    def end_of_final(self) -> float | None:
        return self._leaving_time_for(2 * len(self._study.test), share=0.3)

    def note_run(self, seconds: float) -> None:
        self._run_seconds = MEMORY * (self._run_seconds or seconds) + (1 - MEMORY) * seconds

    def save(self) -> None:
        if self._study.file.time_budget:
            self._record.note(seconds=time.monotonic() - self._began, run_seconds=self._run_seconds)

    def _leaving_time_for(self, runs: int, share: float) -> float | None:
        """The end of the budget, less the time for so many runs, but less no more than this share."""
        budget, needed = self._study.file.time_budget, runs * (self._run_seconds + OVERHEAD) / self._slots + WRAP_UP
        return self._began + budget - min(needed, share * budget) if budget else None

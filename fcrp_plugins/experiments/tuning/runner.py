"""Runs in order, several at once, each journalled and tracked, within the study's wall time."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace

from fcrp_plugins.experiments.executors import Executor
from fcrp_plugins.experiments.journal import Journal
from fcrp_plugins.experiments.outcome import Outcome, Task
from fcrp_plugins.experiments.tracker import Tracker


@dataclass
class Runner:
    pool: Executor
    journal: Journal
    tracker: Tracker
    timeout: float | None

    def outcomes(self, tasks: Sequence[Task], deadline: float | None = None) -> Iterator[Outcome]:
        """The tasks' outcomes in order. Raises TimeoutError at the deadline, on `time.monotonic`."""
        ahead = deque(self._start(task) for task in tasks[: self.pool.slots])
        following = deque(tasks[self.pool.slots :])
        while ahead:
            yield ahead.popleft().result(None if deadline is None else max(0.0, deadline - time.monotonic()))
            if following:
                ahead.append(self._start(following.popleft()))

    def catch_up(self, tasks: Sequence[Task]) -> None:
        """Track those that have run. The tracker lags behind the journal, so a kill can leave some out."""
        for task in tasks:
            if known := self.journal.read(task):
                self.tracker.record(task, known, plot=False)

    def _start(self, task: Task) -> Future[Outcome]:
        """A run that the race no longer waits for is still recorded when it ends."""
        recorded: Future[Outcome] = Future()

        def record(outcome: Outcome) -> None:
            try:
                self.journal.write(task, outcome)
                self.tracker.record(task, outcome, plot=False)
                recorded.set_result(outcome)
            except Exception as error:
                recorded.set_exception(error)

        if known := self.journal.read(task):
            record(known)
        else:
            run = self.pool.submit(task, self.timeout)
            run.add_done_callback(lambda _: None if run.cancelled() else record(replace(run.result(), documents={})))
        return recorded

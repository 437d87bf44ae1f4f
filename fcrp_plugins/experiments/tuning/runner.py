"""Runs in order, several at once, each journalled and tracked, within the study's wall time."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace

from fcrp_plugins.experiments.executors import Executor
from fcrp_plugins.experiments.journal import Journal
from fcrp_plugins.experiments.outcome import Outcome, Task
from fcrp_plugins.experiments.tracker import Tracker

GLANCE = 1.0  # seconds between two looks at the number of workers


@dataclass
class Runner:
    pool: Executor
    journal: Journal
    tracker: Tracker
    timeout: float | None

    def outcomes(self, tasks: Sequence[Task], deadline: float | None = None) -> Iterator[Outcome]:
        """The tasks' outcomes in order. Raises TimeoutError at the deadline, on `time.monotonic`."""
        ahead, following = deque[Future[Outcome]](), deque(tasks)
        while ahead or following:
            while following and len(ahead) < self.pool.slots:  # workers may join a cluster at any time
                ahead.append(self._start(following.popleft(), deadline))
            left = math.inf if deadline is None else max(0.0, deadline - time.monotonic())
            if wait([ahead[0]], min(left, GLANCE)).done:
                yield ahead.popleft().result()
            elif not left:
                raise TimeoutError

    def side_by_side(
        self,
        rows: Sequence[Sequence[Task]],
        deadline: float | None = None,
        progress: Callable[[float], None] = lambda share: None,
    ) -> list[list[Outcome]]:
        """The outcomes of several solvers' tasks. They take turns, so that a changing load falls on all alike."""
        tasks = list({task.key: task for turn in zip(*rows, strict=True) for task in turn}.values())
        outcomes = {}
        for task, outcome in zip(tasks, self.outcomes(tasks, deadline), strict=True):
            outcomes[task.key] = outcome
            progress(len(outcomes) / len(tasks))
        return [[outcomes[task.key] for task in row] for row in rows]

    def catch_up(self, tasks: Sequence[Task]) -> None:
        """Track those that have run. The tracker lags behind the journal, so a kill can leave some out."""
        for task in tasks:
            if known := self.journal.read(task):
                self.tracker.record(task, known)

    def _start(self, task: Task, deadline: float | None) -> Future[Outcome]:
        """A run that the race no longer waits for is still recorded when it ends."""
        recorded: Future[Outcome] = Future()

        def record(run: Future[Outcome]) -> None:
            try:
                outcome = run.result()
                # A study makes too many runs to keep each one's solution, unless it is all that is left of the run.
                outcome = replace(outcome, documents={}) if outcome.status == "ok" else outcome
                outcome = self.journal.write(task, outcome)
                self.tracker.record(task, outcome)
                recorded.set_result(outcome)
            except Exception as error:
                recorded.set_exception(error)

        if known := self.journal.read(task):
            self.tracker.record(task, known)
            recorded.set_result(known)
        elif deadline is None or time.monotonic() < deadline:
            self.pool.submit(task, self.timeout).add_done_callback(record)
        return recorded

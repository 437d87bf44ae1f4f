"""A task runs in a child process that can be killed, and whose best solution outlives it."""

import queue
import threading
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

import cloudpickle

from fcrp_plugins.core import process
from fcrp_plugins.core.digest import package_digest
from fcrp_plugins.core.errors import InputError, SolverError
from fcrp_plugins.core.loop import Search
from fcrp_plugins.core.problem import Problem
from fcrp_plugins.core.process import Child, ChildError
from fcrp_plugins.experiments.outcome import RESCUED, Outcome, Task

SILENCE = 600.0  # seconds without an iteration after which a run counts as hung; also allowed for compiling
OVERTIME = 10.0  # seconds, and half the time limit again, that a run may go past its limit
HEARTBEAT = 1.0  # seconds between two signs of life
CHECKPOINT_SHARE = 0.005  # of a run's time, at most, goes into sending its best solution to the parent


def pack(task: Task) -> bytes:
    """Bytes, so that only the child ever loads a user's code."""
    return cloudpickle.dumps((package_digest(), cloudpickle.dumps(task)))


class Children:
    """Children are kept between tasks, since a new one must first load the compiled code."""

    def __init__(self) -> None:
        self._idle: queue.SimpleQueue[Child] = queue.SimpleQueue()
        self._all: list[Child] = []
        self._closed = False

    def run(self, packed: bytes, time_limit: float | None, timeout: float | None) -> Outcome:
        """Run a packed task. Whatever goes wrong, there is an outcome."""
        allowed = timeout or (time_limit and 1.5 * time_limit + OVERTIME)
        child, checkpoint = self._take(), None
        try:
            message = child.call(_perform, packed, timeout=SILENCE)
            began = time.monotonic()
            while not isinstance(message, Outcome):
                checkpoint = message or checkpoint
                message = child.receive(max(0.0, began + allowed - time.monotonic()) if allowed else SILENCE)
            outcome = message
        except ChildError as error:
            outcome = Outcome("failed", str(error))
        except TimeoutError:
            child.kill()
            outcome = Outcome("timeout", "the run hung, or went on past its limit, and was killed")
        self._idle.put(child)
        if checkpoint and outcome.status in ("failed", "timeout") and not (outcome.documents or self._closed):
            return self._rescue(outcome, packed, checkpoint)
        return outcome

    def close(self) -> None:
        self._closed = True
        for child in self._all:
            child.kill()

    def _rescue(self, outcome: Outcome, packed: bytes, checkpoint: bytes) -> Outcome:
        child = self._take()
        try:
            outcome = child.call(_with_checkpoint, outcome, packed, checkpoint, timeout=SILENCE)
        except (ChildError, TimeoutError):  # the solution breaks the checker too, so there is nothing to keep
            child.kill()
        self._idle.put(child)
        return outcome

    def _take(self) -> Child:
        with suppress(queue.Empty):
            while not (child := self._idle.get_nowait()).alive:
                child.kill()
            return child
        self._all.append(child := Child())
        if self._closed:
            child.kill()
        return child


# What follows runs in the child. It reports None as a sign of life, and bytes for a new best solution.


def _unpack(packed: bytes) -> Task:
    digest, task = cloudpickle.loads(packed)
    if digest != package_digest():
        raise RuntimeError("this worker has another version of fcrp-plugins. Install the same one everywhere.")
    return cloudpickle.loads(task)


def _perform(packed: bytes) -> Outcome:
    task = _unpack(packed)
    try:
        search = Search(task.problem, task.solver, task.limits, task.seed)
        process.report(None)
        with _Checkpoints(search) as checkpoints:
            while search.step():
                checkpoints.after_iteration()
            return Outcome.of(task.problem, search.finish())
    except InputError as error:
        return Outcome("failed", str(error), refused=True)
    except SolverError as error:
        failure = Outcome("failed", str(error))
        return (
            _with_solution(failure, task.problem, error.result.solution)
            if error.result and error.result.feasible
            else failure
        )


class _Checkpoints:
    """Sends the parent the best solution so far: between iterations, and during a long one."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._sent: object = None
        self._next_solution = self._next_heartbeat = 0.0
        self._sending, self._ended = threading.Lock(), threading.Event()
        self._timer = threading.Thread(target=self._during_iterations, daemon=True)

    def __enter__(self) -> Self:
        self._timer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._timer.join()

    def after_iteration(self) -> None:
        now = time.monotonic()
        if now >= self._next_solution and self._search.best is not self._sent:
            self._send()
        if now >= self._next_heartbeat:
            self._next_heartbeat = now + HEARTBEAT
            process.report(None)

    def _during_iterations(self) -> None:
        while not self._ended.wait(HEARTBEAT / 2):
            if time.monotonic() >= self._next_solution:
                self._send()

    def _send(self) -> None:
        with self._sending, suppress(Exception):  # a solution that does not pickle must not fail a sound run
            best, began = self._search.best, time.thread_time()
            if best is not None and best is not self._sent:
                self._sent = best
                process.report(cloudpickle.dumps(best.solution))
                self._next_solution = time.monotonic() + (time.thread_time() - began) / CHECKPOINT_SHARE


def _with_checkpoint(outcome: Outcome, packed: bytes, checkpoint: bytes) -> Outcome:
    return _with_solution(outcome, _unpack(packed).problem, cloudpickle.loads(checkpoint))


def _with_solution(outcome: Outcome, problem: Problem, solution: Any) -> Outcome:
    """The outcome of a failed run, with this solution if the checker accepts it."""
    verdict = problem.check(solution)
    if not verdict.feasible:
        return outcome
    return replace(outcome, metrics={RESCUED: verdict.objective}, documents=problem.documents(solution, verdict))

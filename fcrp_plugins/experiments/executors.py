"""Running tasks on local processes or on a Dask cluster. Either way each runs in a child that can be killed."""

import queue
import time
from abc import ABC, abstractmethod
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Self

import cloudpickle

from fcrp_plugins.core import process
from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.loop import run_search
from fcrp_plugins.core.process import Child, ChildError
from fcrp_plugins.experiments.outcome import Outcome, Task

SILENCE = 600.0  # seconds without an iteration after which a run counts as hung; also allowed for compiling
OVERTIME = 10.0  # seconds, and half the time limit again, that a run may go past its limit


class Executor(ABC):
    slots: int
    """How many tasks run at once."""

    @abstractmethod
    def submit(self, task: Task, timeout: float | None = None) -> Future[Outcome]:
        """Whatever goes wrong with a task, its future gives an Outcome."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def executor(workers: int, scheduler: str | None) -> Executor:
    return DaskCluster(scheduler) if scheduler else LocalProcesses(workers)


class LocalProcesses(Executor):
    def __init__(self, workers: int) -> None:
        self.slots, self._threads, self._children = workers, ThreadPoolExecutor(workers), _Children()

    def submit(self, task: Task, timeout: float | None = None) -> Future[Outcome]:
        return self._threads.submit(self._children.run, _pack(task), task.limits.time_limit, timeout)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._children.close()


class DaskCluster(Executor):
    def __init__(self, scheduler: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('A scheduler needs Dask. In the project\'s folder, run: pip install ".[dask]"') from None
        try:
            self._client = Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at {scheduler} ({error}). Check the address.") from None
        self.slots = max(1, sum(self._client.nthreads().values()))

    def submit(self, task: Task, timeout: float | None = None) -> Future[Outcome]:
        local: Future[Outcome] = Future()
        remote = self._client.submit(_run_on_dask, _pack(task), task.limits.time_limit, timeout, pure=False)

        def settle(_: Any) -> None:
            try:
                outcome = remote.result()
            except BaseException as error:  # Dask has already retried it on other workers
                outcome = Outcome("failed", f"{type(error).__name__}: {error}")
            if local.set_running_or_notify_cancel():
                local.set_result(outcome)

        remote.add_done_callback(settle)
        return local

    def close(self) -> None:
        self._client.close()


class _Children:
    """Children are kept between tasks, since a new one must first load the compiled code."""

    def __init__(self) -> None:
        self._idle: queue.SimpleQueue[Child] = queue.SimpleQueue()
        self._all: list[Child] = []
        self._closed = False

    def run(self, packed: bytes, time_limit: float | None, timeout: float | None) -> Outcome:
        child = self._take()
        try:
            outcome = _await(child, packed, timeout or (time_limit and 1.5 * time_limit + OVERTIME))
        except ChildError as error:
            outcome = Outcome("failed", str(error))
        except TimeoutError:
            child.kill()
            outcome = Outcome("timeout", "the run hung, or went on past its limit, and was killed")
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

    def close(self) -> None:
        self._closed = True
        for child in self._all:
            child.kill()


def _pack(task: Task) -> bytes:
    """Bytes, so that only the child ever loads a user's code."""
    return cloudpickle.dumps(task)


def _await(child: Child, packed: bytes, allowed: float | None) -> Outcome:
    message = child.call(_perform, packed, timeout=SILENCE)
    began = time.monotonic()
    while not isinstance(message, Outcome):
        message = child.receive(max(0.0, began + allowed - time.monotonic()) if allowed else SILENCE)
    return message


def _perform(packed: bytes) -> Outcome:
    task = cloudpickle.loads(packed)
    task.problem.prepare()
    task.solver.prepare(task.problem)
    process.report("searching")
    reported = time.monotonic()

    def heartbeat(*_: object) -> None:
        nonlocal reported
        if time.monotonic() > reported + 1:
            reported = time.monotonic()
            process.report("searching")

    return Outcome.of(task.problem, run_search(task.problem, task.solver, task.limits, task.seed, watch=heartbeat))


_on_this_dask_worker = _Children()


def _run_on_dask(packed: bytes, time_limit: float | None, timeout: float | None) -> Outcome:
    return _on_this_dask_worker.run(packed, time_limit, timeout)

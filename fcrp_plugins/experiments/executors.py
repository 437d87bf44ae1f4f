"""Where a batch's tasks run: on local processes, or on a Dask cluster."""

import threading
from abc import ABC, abstractmethod
from concurrent.futures import Future, ThreadPoolExecutor
from numbers import Integral
from typing import Self

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.run import Limits
from fcrp_plugins.experiments.children import Children, pack
from fcrp_plugins.experiments.outcome import Outcome, Task


class Executor(ABC):
    slots: int
    """How many tasks run at once."""

    @abstractmethod
    def submit(self, task: Task, timeout: float | None = None) -> Future[Outcome]:
        """Whatever goes wrong with a task, its future gives an Outcome. It raises only if the executor is lost."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def executor(workers: int, scheduler: str | None) -> Executor:
    if scheduler:
        from fcrp_plugins.experiments.cluster import DaskCluster

        return DaskCluster(scheduler)
    if not isinstance(workers, Integral) or workers < 1:
        raise InputError(f"workers = {workers!r}: use a whole number of at least 1.")
    return LocalProcesses(int(workers))


class LocalProcesses(Executor):
    def __init__(self, workers: int) -> None:
        self.slots, self._threads, self._children = workers, ThreadPoolExecutor(workers), Children()
        self._cores, self._next_in_line = threading.Semaphore(workers), threading.Lock()

    def submit(self, task: Task, timeout: float | None = None) -> Future[Outcome]:
        return self._threads.submit(self._run, pack(task), task.limits, timeout, min(task.workers, self.slots))

    def _run(self, packed: bytes, limits: Limits, timeout: float | None, cores: int) -> Outcome:
        """A run with workers of its own waits for as many cores, or it would slow the runs beside it."""
        with self._next_in_line:
            for _ in range(cores):
                self._cores.acquire()
        try:
            return self._children.run(packed, limits, timeout)
        finally:
            self._cores.release(cores)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._children.close()

"""Running tasks on a Dask cluster, and noticing when it has no workers or goes away."""

import logging
import threading
from concurrent.futures import CancelledError, Future, InvalidStateError
from contextlib import suppress
from typing import Any
from uuid import uuid4

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.run import Limits
from fcrp_plugins.experiments.children import Children, pack
from fcrp_plugins.experiments.executors import Executor
from fcrp_plugins.experiments.outcome import Outcome, Task

CONNECTING = 10  # seconds
ROLL_CALL = 2.0  # seconds between two counts of the workers
SILENCE = 60.0  # seconds without an answer after which the scheduler counts as gone

_log = logging.getLogger(__name__)


class DaskCluster(Executor):
    def __init__(self, scheduler: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('A scheduler needs Dask. In the project\'s folder, run: pip install ".[dask]"') from None
        # Dask logs a traceback for each broken connection. One message says the same.
        self._log_levels = {log: log.level for log in map(logging.getLogger, ("distributed", "distributed.client"))}
        for log in self._log_levels:
            log.setLevel(logging.CRITICAL + 1)
        try:
            self._client = Client(scheduler, timeout=CONNECTING, set_as_default=False)
        except (OSError, ValueError) as error:
            self._restore_logging()
            raise InputError(f"No Dask scheduler answers at {scheduler} ({error}). Check the address.") from None
        self._address, self._threads, self._batch = scheduler, -1, uuid4().hex
        self._running: set[Future[Outcome]] = set()
        self._ended = threading.Event()
        self._count_workers()
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, task: Task, timeout: float | None = None) -> Future[Outcome]:
        local: Future[Outcome] = Future()
        self._running.add(local)
        local.add_done_callback(self._running.discard)
        if self._ended.is_set() or self._client.status != "running":
            self._give_up()
            return local
        remote = self._client.submit(_run, self._batch, pack(task), task.limits, timeout, pure=False)
        remote.add_done_callback(lambda _: self._settle(remote, local))
        return local

    def close(self) -> None:
        self._ended.set()
        with suppress(OSError):
            self._client.close(timeout=CONNECTING)
        self._restore_logging()

    def _restore_logging(self) -> None:
        for log, level in self._log_levels.items():
            log.setLevel(level)

    def _settle(self, remote: Any, local: Future[Outcome]) -> None:
        try:
            outcome = remote.result()
        except (Exception, CancelledError) as error:
            if remote.status != "error":  # the task did not fail, so the scheduler did
                return self._give_up()
            outcome = Outcome("failed", f"{type(error).__name__}: {error}")  # Dask has tried other workers already
        with suppress(InvalidStateError):
            local.set_result(outcome)
        return None

    def _watch(self) -> None:
        while not self._ended.wait(ROLL_CALL):
            self._count_workers()

    def _count_workers(self) -> None:
        try:
            threads = sum(self._client.nthreads(callback_timeout=SILENCE).values())
        except Exception:  # which one depends on how far the client has got in closing
            threads = self._threads
            self._give_up()
        if threads == 0 and self._threads != 0:
            _log.warning(
                "The Dask scheduler has no workers, so the runs wait. Start one with: dask worker %s", self._address
            )
        self._threads, self.slots = threads, max(1, threads)

    def _give_up(self) -> None:
        self._ended.set()
        message = (
            f"The Dask scheduler at {self._address} has gone away. Finished runs are kept: the same command resumes."
        )
        for future in self._running.copy():
            with suppress(InvalidStateError):
                future.set_exception(InputError(message))


_on_this_worker: dict[str, Children] = {}
"""By batch. A worker outlives batches, and the children of an earlier one may hold code that was replaced since."""


def _run(batch: str, packed: bytes, limits: Limits, timeout: float | None) -> Outcome:
    if batch not in _on_this_worker:
        for earlier in list(_on_this_worker.values()):
            earlier.end_idle()
    return _on_this_worker.setdefault(batch, Children()).run(packed, limits, timeout)

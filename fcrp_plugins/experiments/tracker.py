"""Tracking from a process of its own, so that a slow, dead or broken store never holds up a search."""

import logging
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from fcrp_plugins.core import process
from fcrp_plugins.core.process import Child, ChildError
from fcrp_plugins.experiments.outcome import Outcome, Task
from fcrp_plugins.experiments.tracking.destination import Destination, without_passwords

PATIENCE = 120.0  # seconds for one call; a store that refuses or does not answer fails much sooner
PAUSE = 3.0  # seconds between tries at a store that cannot be reached
GRACE = 30.0  # seconds that the end of a batch waits for a store that worked before

_log = logging.getLogger(__name__)


class _Refused(Exception):
    """The store answers, but a record could not be written to it."""


class _Unreachable(Exception):
    """The store cannot be opened."""


@dataclass(frozen=True)
class _Record:
    task: Task
    outcome: Outcome
    tags: Mapping[str, str]
    plot: bool


class Tracker:
    """Records runs in MLflow. Calls are carried out in order, in the background, and never raise.

    Use `start` and `finish` for a single run, and `resume_parent`, `record` and `finish_parent` for a batch.
    While the store cannot be reached a batch's records wait, and a record that it refuses twice is left out.
    """

    def __init__(self, enabled: bool = True) -> None:
        self._enabled, self._destination = enabled, Destination.chosen()
        self._queue = ThreadPoolExecutor(1)
        self._child: Child | None = None
        self._connected = self._has_worked = False
        self._next_try = 0.0
        self._said: set[str] = set()
        self._task: Task | None = None
        self._batch: tuple[Any, ...] = ()
        self._parent: tuple[str, set[str]] | None = None
        self._waiting: deque[_Record] = deque()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._later(self._abandon).result()
        finally:
            self._enabled = False
            self._queue.shutdown(wait=False, cancel_futures=True)
            if self._child:
                self._child.kill()

    def start(self, task: Task) -> Future[str | None]:
        """Begin a single run. The future gives its id, or None if the store fails for now."""
        self._task = task
        return self._later(lambda: self._twice(self._start))

    def finish(self, run_id: str | None, outcome: Outcome, files: Sequence[Path] = ()) -> str | None:
        """Wait until the run is recorded. Returns its id, or None if it is not."""

        def write() -> str:
            nonlocal run_id
            run_id = run_id or self._start()
            self._call("finish", run_id, outcome, [file.resolve() for file in files])
            return run_id

        return self._later(lambda: self._twice(write)).result()

    def resume_parent(self, name: str, key: str, params: Mapping[str, Any], wanted: set[str] | None = None) -> None:
        """Make the run with this key, new or old, the parent of all that `record` is given."""
        # Under another active run, a batch is recorded afresh, so that the user finds it there.
        self._batch = name, key + (self._destination.enclosing_run or ""), params, wanted
        self._later(lambda: self._twice(self._resumed))

    def record(self, task: Task, outcome: Outcome, tags: Mapping[str, str] | None = None, plot: bool = True) -> None:
        """Log a finished run as a child, unless the store has it already."""
        if self._enabled:
            self._waiting.append(_Record(task, outcome, tags or {}, plot))
            self._later(lambda: self._write_waiting() if time.monotonic() >= self._next_try else None)

    def finish_parent(self, outcome: Outcome, files: Sequence[Path]) -> str | None:
        """Wait until the batch is recorded. Returns the parent's id, or None if it is not."""

        def write() -> str:
            self._write_waiting()
            parent, _ = self._resumed()
            self._call("finish", parent, outcome, [file.resolve() for file in files])
            return parent

        parent = self._later(lambda: self._twice(write)).result()
        deadline = time.monotonic() + GRACE
        while not parent and self._has_worked and time.monotonic() < deadline:
            time.sleep(PAUSE)
            parent = self._later(lambda: self._twice(write)).result()
        if self._waiting:
            _log.warning("Up to %d runs are missing in MLflow. The same command adds them later.", len(self._waiting))
        return parent

    def _later(self, work: Callable[[], Any]) -> Future[Any]:
        """Do the work in the background. If the store fails, warn, and give None."""

        def attempt() -> Any:
            try:
                return work() if self._enabled else None
            except (_Unreachable, _Refused) as error:
                self._next_try = time.monotonic() + PAUSE
                self._warn(
                    f"Not tracked for now: the MLflow store {self._destination.uri} cannot be used ({error}). "
                    "Results are not affected. Check MLFLOW_TRACKING_URI and the folder's permissions.",
                    topic="store",
                )
                return None

        return self._queue.submit(attempt)

    def _twice(self, write: Callable[[], Any]) -> Any:
        """The second try follows a fresh connection, so a failure then is the record's fault and not the store's."""
        try:
            with suppress(_Refused):
                return write()
            return write()
        except (_Refused, _Unreachable):
            raise
        except Exception as error:  # a plugin's values could not even be sent
            raise _Refused(f"{type(error).__name__}: {error}") from None

    def _start(self) -> str:
        assert self._task
        return self._call("start", self._task.header())

    def _resumed(self) -> tuple[str, set[str]]:
        """The parent's id, and the keys of its finished children."""
        if self._parent is None:
            try:
                self._parent = self._call("resume", *self._batch)
            except _Refused as error:
                raise _Unreachable(error) from None
        return self._parent

    def _write_waiting(self) -> None:
        while self._waiting:
            record = self._waiting[0]
            try:
                self._twice(lambda: self._write(self._waiting[0]))
            except _Refused as error:
                self._resumed()  # raises, and so keeps the record, if the store has gone again
                self._warn(f"Not tracked: {record.task.title} ({error}). The same command tries again.", str(error))
            self._waiting.popleft()

    def _write(self, record: _Record) -> None:
        task, (parent, finished) = record.task, self._resumed()
        if task.key not in finished:
            header = task.header(label=task.label, **record.tags)
            self._call("add_child", parent, task.key, header, record.outcome, record.plot)
            finished.add(task.key)

    def _abandon(self) -> None:
        if self._connected:
            self._call("abandon")

    def _call(self, method: str, *arguments: Any) -> Any:
        """Call a method of the store. After a failure, nothing that was known about the store is relied on."""
        if not self._connected:
            for note in self._in_child(_Unreachable, _connect, self._destination):
                self._warn(note, note)
            self._connected = self._has_worked = True
        return self._in_child(_Refused, _on_store, method, *arguments)

    def _in_child(self, failure: type[Exception], function: Callable[..., Any], *arguments: Any) -> Any:
        if not self._enabled:
            raise _Unreachable("tracking has ended")
        if not (self._child and self._child.alive):
            self._child, self._connected = Child(), False
        try:
            return self._child.call(function, *arguments, timeout=PATIENCE)
        except (ChildError, TimeoutError) as error:
            if isinstance(error, TimeoutError):
                self._child.kill()
            self._connected, self._parent = False, None
            raise failure(" ".join(str(error).split())[:300]) from None

    def _warn(self, message: str, topic: str) -> None:
        if self._enabled and topic not in self._said:
            self._said.add(topic)
            _log.warning(without_passwords(message))


# What follows runs in the child.

_store: Any = None


def _connect(destination: Destination) -> list[str]:
    from fcrp_plugins.experiments.tracking.store import Store

    global _store
    if _store is None:
        _store = Store(destination)
        process.exit_hooks.append(_store.abandon)
    notes = _store.connect()
    import fcrp_plugins.experiments.plots  # noqa: F401 - loaded while the search runs, to end the run sooner

    return notes


def _on_store(method: str, *arguments: Any) -> Any:
    return getattr(_store, method)(*arguments)

"""Tracking from a process of its own, so that a slow, dead or broken store never holds up a search."""

import logging
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from fcrp_plugins.core import process
from fcrp_plugins.core.problem import Problem
from fcrp_plugins.core.process import Child, ChildError
from fcrp_plugins.experiments.outcome import Header, Outcome, Task
from fcrp_plugins.experiments.tracking.destination import Destination, without_passwords
from fcrp_plugins.experiments.tracking.names import checked_tags

PATIENCE = 120.0  # seconds for one call; a store that refuses or does not answer fails much sooner
PAUSE = 3.0  # seconds between tries at a store that cannot be reached
LAST_WORDS = 10.0  # seconds for marking the unfinished runs when all must end at once
GRACE = 30.0  # seconds that the end of a batch waits for a store that worked before

_log = logging.getLogger(__name__)


class _Refused(Exception):
    """The store answers, but a record could not be written to it."""


class _Unreachable(Exception):
    """The store cannot be opened."""


class Tracker:
    """Records runs in MLflow. Calls are carried out in order, in the background, and never raise.

    Use `start` and `finish` for a single run, and `resume_parent`, `record` and `finish_parent` for a batch.
    While the store cannot be reached a batch's records wait, and a record that it refuses twice is left out.
    """

    def __init__(self, enabled: bool = True, tags: Mapping[str, object] | None = None) -> None:
        """Every run gets the `tags`."""
        self._enabled, self._destination, self._tags = enabled, Destination.chosen(), checked_tags(tags or {})
        self._in_a_hurry = False
        self._queue = ThreadPoolExecutor(1)
        self._child: Child | None = None
        self._connected = self._has_worked = False
        self._next_try = 0.0
        self._said: set[str] = set()
        self._task: Task | None = None
        self._batch: tuple[Any, ...] = ()
        self._parent: tuple[str, set[str]] | None = None
        self._waiting: deque[tuple[Task, Outcome]] = deque()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        abandoned = self._later(self._abandon)
        try:
            abandoned.result()
        except KeyboardInterrupt:
            self._in_a_hurry = True
            wait([abandoned], LAST_WORDS)
            raise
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

    def resume_parent(
        self,
        name: str,
        key: str,
        params: Mapping[str, Any],
        wanted: set[str] | None = None,
        tags: Mapping[str, object] | None = None,
        problems: Iterable[Problem] = (),
    ) -> None:
        """Make the run with this key, new or old, the parent of all that `record` is given. All get the `tags`."""
        self._tags |= checked_tags(tags or {})
        header = Header(name, params, self._tags, datasets={problem.name: problem.digest for problem in problems})
        # Under another active run, a batch is recorded afresh, so that the user finds it there.
        self._batch = header, key + (self._destination.enclosing_run or ""), wanted
        self._later(lambda: self._twice(self._resumed))

    def record(self, task: Task, outcome: Outcome) -> None:
        """Log a finished run as a child, unless the store has it already."""
        if self._enabled:
            self._waiting.append((task, outcome))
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
        return self._call("start", self._header(self._task))

    def _header(self, task: Task, **tags: str) -> Header:
        header = task.header(**tags)
        return replace(header, tags={**self._tags, **header.tags})

    def _resumed(self) -> tuple[str, set[str]]:
        """The parent's id, and the keys of its finished children."""
        if self._parent is None:
            try:
                self._parent = self._call("resume", *self._batch)
            except _Refused as error:
                raise _Unreachable(error) from None
        return self._parent

    def _write_waiting(self) -> None:
        while self._waiting and not self._in_a_hurry:
            task, _ = self._waiting[0]
            try:
                self._twice(lambda: self._write(*self._waiting[0]))
            except _Refused as error:
                self._resumed()  # raises, and so keeps the record, if the store has gone again
                self._warn(f"Not tracked: {task.title} ({error}). The same command tries again.", str(error))
            self._waiting.popleft()

    def _write(self, task: Task, outcome: Outcome) -> None:
        parent, finished = self._resumed()
        if task.key not in finished:
            self._call("add_child", parent, task.key, self._header(task, label=task.label), outcome)
            finished.add(task.key)

    def _abandon(self) -> None:
        if self._has_worked and self._child and self._child.alive:  # also after a failure, which may leave a run open
            self._in_child(_Refused, _on_store, "abandon")

    def _call(self, method: str, *arguments: Any) -> Any:
        """Call a method of the store. After a failure, nothing that was known about the store is relied on."""
        if self._child and not self._child.alive:
            self._connected = False
        if not self._connected:
            self._in_child(_Unreachable, _connect, self._destination)
            self._connected = self._has_worked = True
        return self._in_child(_Refused, _on_store, method, *arguments)

    def _in_child(self, failure: type[Exception], function: Callable[..., Any], *arguments: Any) -> Any:
        if not self._enabled:
            raise _Unreachable("tracking has ended")
        if not (self._child and self._child.alive):
            self._child, self._connected = Child(), False
        try:
            value, notes = self._child.call(function, *arguments, timeout=PATIENCE)
        except (ChildError, TimeoutError) as error:
            if isinstance(error, TimeoutError):
                self._child.kill()
            self._connected, self._parent = False, None
            raise failure(" ".join(str(error).split())[:300]) from None
        for note in notes:
            self._warn(note, note)
        return value

    def _warn(self, message: str, topic: str) -> None:
        if self._enabled and topic not in self._said:
            self._said.add(topic)
            _log.warning(without_passwords(message))


# What follows runs in the child.

_store: Any = None
_writing = threading.Lock()


def _connect(destination: Destination) -> tuple[None, list[str]]:
    global _store
    # A batch system ends every process of a job at once. This one stays to mark the runs, and ends with its parent.
    for name in ("SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    from fcrp_plugins.experiments.tracking.store import Store

    if _store is None:
        _store = Store(destination)
        process.exit_hooks.append(_abandon_at_exit)
    return None, _store.connect()


def _on_store(method: str, *arguments: Any) -> tuple[Any, list[str]]:
    """The method's value, and what the user should be told."""
    with _writing:
        return getattr(_store, method)(*arguments), _store.take_notes()


def _abandon_at_exit() -> None:
    _writing.acquire(timeout=LAST_WORDS)  # for good, so that no run begins after this
    _store.abandon()

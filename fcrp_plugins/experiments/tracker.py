"""Tracking from a process of its own, so that a slow, dead or broken store never holds up a search."""

import logging
import re
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, Self

from fcrp_plugins.core import process
from fcrp_plugins.core.process import Child, ChildError
from fcrp_plugins.experiments.outcome import Outcome, Task
from fcrp_plugins.experiments.store import BATCH, KEY, PARENT, Store, tracking_uri

PATIENCE = 120  # seconds for one call; a store that refuses or does not answer fails much sooner

_store: Store | None = None


class Tracker:
    """Calls return at once and are carried out in order. After a failure it warns once, and does nothing more."""

    def __init__(self, enabled: bool = True) -> None:
        self._uri, self._child = tracking_uri(), Child() if enabled else None
        self._queue = ThreadPoolExecutor(1)
        self._parent: Future[Any] | None = None
        self._ask(_connect, self._uri)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._ask(_on_store, "abandon").result()
        finally:
            child, self._child = self._child, None
            self._queue.shutdown(wait=False, cancel_futures=True)
            if child:
                child.kill()

    def start(self, task: Task) -> Future[str | None]:
        return self._ask(_on_store, "start", task.title, task.params, {})

    def finish(self, run_id: str | None, outcome: Outcome, files: Sequence[Path] = ()) -> str | None:
        """Wait until the run is recorded. Returns its id, or None if it is not."""
        self._ask(_on_store, "finish", run_id, outcome, [file.resolve() for file in files]).result()
        return run_id if self._child else None

    def resume_parent(self, name: str, key: str, params: Mapping[str, Any], wanted: set[str] | None = None) -> None:
        """Make the run with this key, new or old, the parent of all that `record` is given."""
        self._parent = self._ask(_on_store, "resume", name, key, params, wanted)

    def record(self, task: Task, outcome: Outcome, tags: Mapping[str, str] | None = None, plot: bool = True) -> None:
        """Log a finished run as a child, unless the store has it already."""

        def log() -> None:
            parent, complete = self._resumed()
            if parent and task.key not in complete:
                complete.add(task.key)
                labels = {KEY: task.key, BATCH: parent, PARENT: parent, "label": task.label, **(tags or {})}
                age = outcome.metrics.get("search_seconds", 0.0)
                run_id = self._call(_on_store, "start", task.title, task.params, labels, age)
                self._call(_on_store, "finish", run_id, outcome, (), plot)

        self._queue.submit(log)

    def finish_parent(self, outcome: Outcome, files: Sequence[Path]) -> str | None:
        parent, _ = self._resumed()
        return self.finish(parent, outcome, files)

    def _resumed(self) -> tuple[str | None, set[str]]:
        """The parent's id, if the store works, and the keys of its finished children."""
        assert self._parent
        return self._parent.result() or (None, set[str]())

    def _ask(self, function: Any, *arguments: Any) -> Future[Any]:
        return self._queue.submit(self._call, function, *arguments)

    def _call(self, function: Any, *arguments: Any) -> Any:
        child = self._child
        try:
            return child.call(function, *arguments, timeout=PATIENCE) if child else None
        except (ChildError, TimeoutError) as error:
            if child and self._child:
                self._child = None
                child.kill()
                message = (
                    f"Not tracked: the MLflow store {self._uri} cannot be used ({' '.join(str(error).split())[:300]})."
                )
                hint = " Results are not affected. Check MLFLOW_TRACKING_URI and the folder's permissions."
                logging.getLogger(__name__).warning(re.sub(r"://[^/@\s]+@", "://***@", message) + hint)
            return None


def _connect(uri: str) -> None:
    global _store
    _store = Store(uri)
    process.last_wishes.append(_store.abandon)
    import fcrp_plugins.experiments.plots  # noqa: F401 - loaded while the search runs, to end the run sooner


def _on_store(method: str, *arguments: Any) -> Any:
    return getattr(_store, method)(*arguments)

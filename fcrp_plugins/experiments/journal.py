"""The finished runs of a batch, one file each, from which it resumes."""

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Self
from uuid import uuid4

from filelock import FileLock, Timeout

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.files import writable_folder, write_text
from fcrp_plugins.core.result import Point
from fcrp_plugins.experiments.outcome import Outcome, Task

FORMAT = 1


class Journal:
    def __init__(self, folder: Path) -> None:
        self.folder = writable_folder(folder / "runs")
        self._lock = FileLock(self.folder / "lock", timeout=0)

    def __enter__(self) -> Self:
        try:
            self._lock.acquire()
        except Timeout:
            raise InputError(
                f"{self.folder.parent} is in use by another command. Wait, or choose another --out."
            ) from None
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    @property
    def identity(self) -> str:
        """Ties this folder to its parent run in MLflow, wherever the folder moves."""
        path = self.folder / "identity"
        return (path if path.exists() else write_text(path, uuid4().hex)).read_text().strip()

    def read(self, task: Task) -> Outcome | None:
        try:
            stored = json.loads((self.folder / f"{task.key}.json").read_text(encoding="utf-8"))["outcome"]
        except (FileNotFoundError, ValueError):  # a power cut can leave even a renamed file empty
            return None
        return replace(Outcome(**stored), curve=[Point(*point) for point in stored["curve"]])

    def write(self, task: Task, outcome: Outcome) -> None:
        """Keep a run that ended by itself. One that failed gets another try on the next resume."""
        if outcome.status in ("ok", "infeasible"):
            entry = {"format": FORMAT, "label": task.label, "params": task.params, "outcome": asdict(outcome)}
            write_text(self.folder / f"{task.key}.json", json.dumps(entry, ensure_ascii=False, default=float))

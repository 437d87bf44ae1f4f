"""The finished runs of a batch, one file each, from which it resumes."""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, replace
from math import inf
from pathlib import Path
from typing import Any, Self
from uuid import uuid4

from filelock import FileLock, Timeout

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.files import writable_folder, write_text
from fcrp_plugins.core.result import PartStatistics, Point
from fcrp_plugins.experiments.outcome import RESCUED, Outcome, Task

FORMAT = 1
_IN_WORDS = {
    "solver_digest": "the solver's code",
    "problem_digest": "the problem's code",
    "libraries": "the version of a library",
    "instance_digest": "the instance's content",
    "problem_state": "what the Problem object holds",
}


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
        if not (path.exists() and path.read_bytes().strip().isalnum()):
            write_text(path, uuid4().hex)
        return path.read_text().strip()

    def read(self, task: Task) -> Outcome | None:
        return read_outcome(self.folder / f"{task.key}.json")

    def write(self, task: Task, outcome: Outcome) -> Outcome:
        """Keep a run that ended by itself. One that failed gets another try on the next resume, but its best
        solution is kept too, and the outcome that is returned says where.
        """
        task.require_same_code()
        if outcome.status in ("ok", "infeasible"):
            _write_entry(self.folder / f"{task.key}.json", task, outcome)
        elif outcome.documents:
            folder = self.folder.parent / "rescued" / task.key
            earlier = _entry(folder / "run.json").get("outcome", {}).get("metrics", {}).get(RESCUED, inf)
            if outcome.metrics[RESCUED] < earlier:
                for name, text in outcome.documents.items():
                    write_text(folder / name, text)
                _write_entry(folder / "run.json", task, replace(outcome, documents={}))
            return replace(outcome, reason=f"{outcome.reason} (its best solution is in {folder})")
        return outcome

    def changes(self, waiting: Sequence[Task], wanted: Collection[str]) -> Counter[str]:
        """Of the waiting tasks that ran before in another form, how many are made again for which reason."""
        earlier = defaultdict(list)
        for path in self.folder.glob("[!.]*.json") if waiting else ():
            if path.stem not in wanted and (entry := _entry(path)).keys() >= {"label", "params"}:
                earlier[_place(entry["label"], entry["params"])].append(entry["params"])
        return Counter(
            min((what_changed(old, task.params) for old in olds), key=len)
            for task in waiting
            if (olds := earlier.get(_place(task.label, task.params)))
        )


def read_outcome(path: Path) -> Outcome | None:
    """What a run's file holds, whichever version wrote it. None if it is missing or damaged."""
    try:
        stored = _entry(path)["outcome"]
        parts = {name: PartStatistics(**counts) for name, counts in stored.get("parts", {}).items()}
        return replace(Outcome(**stored), curve=[Point(*point) for point in stored["curve"]], parts=parts)
    except (AttributeError, KeyError, TypeError):
        return None


def what_changed(old: Mapping[str, Any], new: Mapping[str, Any]) -> str:
    """In words, how two runs' parameters differ."""
    changed = [name for name in {**old, **new} if old.get(name) != new.get(name)]
    if {"version", "package_digest"} & set(changed):  # which explains any other difference too
        return "the version of fcrp-plugins"
    return ", ".join(_IN_WORDS.get(name, name) for name in changed)


def _place(label: str, params: Mapping[str, Any]) -> tuple[Any, ...]:
    """Which row of the table a run fills."""
    return label, *map(params.get, ("instance", "variant", "seed"))


def _entry(path: Path) -> dict[str, Any]:
    try:
        entry = json.loads(path.read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):  # a power cut can leave even a renamed file empty
        return {}
    return entry if isinstance(entry, dict) else {}


def _write_entry(path: Path, task: Task, outcome: Outcome) -> None:
    stored = asdict(replace(outcome, curve=[])) | {"curve": [[*point, point.work] for point in outcome.curve]}
    entry = {"format": FORMAT, "label": task.label, "params": task.params, "outcome": stored}
    write_text(path, json.dumps(entry, default=float))

"""Writing runs to an MLflow store, as a guest: nothing that others made there is changed."""

import json
import logging
import os
import socket
import sqlite3
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from importlib import import_module
from itertools import count
from pathlib import Path
from typing import Any

import psutil
from filelock import FileLock

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.files import write_text
from fcrp_plugins.core.version import VERSION
from fcrp_plugins.experiments.outcome import Header, Outcome
from fcrp_plugins.experiments.tracking import database
from fcrp_plugins.experiments.tracking.destination import Destination, without_passwords
from fcrp_plugins.experiments.tracking.metrics import metrics_of
from fcrp_plugins.experiments.tracking.names import legal_names, storable

EXPERIMENT = "fcrp"
KEY, BATCH, PARENT = "fcrp.key", "fcrp.batch", "mlflow.parentRunId"
OWNER = "fcrp.process"  # the machine and the process that the run belongs to
OURS = "fcrp.artifacts"  # the tag of the experiments that this package has created
ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",  # the tracker retries; MLflow would block for four minutes
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}
TIMEOUT = "MLFLOW_HTTP_REQUEST_TIMEOUT"
FIRST_ANSWER, LATER_ANSWER = 5, 15  # seconds: a server that has answered once is given longer
MAX_PARAM, MAX_TAG, MAX_NAME, MAX_DIGEST = 6000, 5000, 250, 36  # characters that every backend takes
CHILD_STEPS = 20  # of a batch's curves; each value takes MLflow long, and the results folder has them all
_STATUS = {"ok": "FINISHED", "infeasible": "FINISHED", "interrupted": "KILLED"}


class Store:
    """Call `connect` first, and again after a failure."""

    def __init__(self, destination: Destination) -> None:
        self.destination = destination
        self.file = database.sqlite_file(destination.uri)
        self._lock: AbstractContextManager[Any] = nullcontext()
        self._own_timeout = os.environ.get(TIMEOUT)
        self._open_runs: set[str] = set()
        self._failed_children: dict[str, str] = {}
        self._notes: list[str] = []
        self._takes_artifacts = True
        self._own_tags = {OWNER: _identity(os.getppid()), "fcrp.version": VERSION}

    def connect(self, create: bool = True) -> list[str]:
        """Open the store and find the experiment. Returns what the user should be told."""
        for name, value in ENVIRONMENT.items():
            os.environ.setdefault(name, value)
        os.environ[TIMEOUT] = self._own_timeout or str(FIRST_ANSWER)
        from mlflow import MlflowClient

        logging.getLogger("alembic").disabled = True
        if self.file:
            self.file.parent.mkdir(parents=True, exist_ok=True)
            self._lock = FileLock(f"{self.file}.lock", timeout=60)
        with self._lock:
            if self.file and not self.file.exists():
                database.create(self.file)
            database.probe(self.destination.uri)
            self.client = MlflowClient(self.destination.uri)
            self._follow_move()
            self.experiment = self._experiment(create)
            if self.experiment:
                self._end_orphans()
        os.environ[TIMEOUT] = self._own_timeout or str(LATER_ANSWER)
        return self.take_notes()

    def take_notes(self) -> list[str]:
        """What the user should be told, and has not been."""
        notes, self._notes = self._notes, []
        return notes

    def start(self, header: Header) -> str:
        """Begin a single run."""
        run_id = self._begin(header, _now())
        import_module("fcrp_plugins.experiments.plots")  # while the search runs, to end the run sooner
        return run_id

    def finish(self, run_id: str, outcome: Outcome, files: Sequence[Path] = ()) -> None:
        """Log the outcome of a single run or a whole batch. The status comes last, so a run with one is complete."""
        with self._lock:
            metrics = metrics_of(outcome, self.client.get_run(run_id).info.start_time)
            self.client.log_batch(run_id, metrics, tags=_as_tags(_tags_of(outcome)))
        self._log_artifacts(run_id, _documents_of(outcome), files, plotted=outcome)
        self._end(run_id, outcome)

    def add_child(self, parent: str, key: str, header: Header, outcome: Outcome) -> None:
        """Record a whole run of a batch, in few calls. It takes the place of an earlier try that failed."""
        tags = {**header.tags, KEY: key, BATCH: parent, PARENT: parent, **_tags_of(outcome)}
        header = replace(header, tags=tags, documents={**header.documents, **_documents_of(outcome)})
        began = _now() - int(1000 * outcome.metrics.get("search_seconds", 0.0))
        self._end(self._begin(header, began, metrics_of(outcome, began, CHILD_STEPS)), outcome)
        if earlier := self._failed_children.pop(key, None):
            with self._lock:
                self._delete(earlier)

    def resume(self, header: Header, key: str, wanted: set[str] | None) -> tuple[str, set[str]]:
        """The parent run with this key, started if there is none, and the keys of its finished children.

        Children that are no longer `wanted` stay in the store, but leave the parent.
        """
        parents = self._search(f"tags.`{KEY}` = '{key}'")
        if not parents:
            return self._begin(replace(header, tags={**header.tags, KEY: key}), _now()), set()
        parent, finished = parents[0].info.run_id, set()
        with self._lock:
            self.client.update_run(parent, "RUNNING")
            self._open_runs.add(parent)
            self.client.log_batch(parent, tags=_as_tags({**header.tags, **self._own_tags}))
            self._log_datasets(parent, header.datasets)
            for child in self._search(f"tags.`{BATCH}` = '{parent}'"):
                run_id, status, tags = child.info.run_id, child.info.status, child.data.tags
                if status not in ("FINISHED", "FAILED"):  # its record was cut short, and is made again
                    self._delete(run_id)
                elif wanted is not None and tags[KEY] not in wanted:
                    if PARENT in tags:
                        self.client.delete_tag(run_id, PARENT)
                elif status == "FAILED":
                    self._failed_children[tags[KEY]] = run_id
                else:
                    finished.add(tags[KEY])
                    if missing := dict({**header.tags, PARENT: parent}.items() - tags.items()):
                        self.client.log_batch(run_id, tags=_as_tags(missing))
        return parent, finished

    def abandon(self) -> None:
        """Mark the runs that will never finish."""
        for run_id in list(self._open_runs):
            self._open_runs.discard(run_id)
            with suppress(Exception):  # the user may have deleted this one, which must not spare the others
                self.client.set_terminated(run_id, "KILLED")

    def _begin(self, header: Header, began: int, metrics: Sequence[Any] = ()) -> str:
        """A value that is too long for a parameter goes into the artifact `params.json`."""
        from mlflow.entities import Param

        enclosing = {PARENT: self.destination.enclosing_run} if self.destination.enclosing_run else {}
        tags = {tag.key: tag.value for tag in _as_tags({**enclosing, **header.tags, **self._own_tags})}
        names, texts = legal_names(header.params), {key: storable(value) for key, value in header.params.items()}
        too_long = {key for key, text in texts.items() if len(text) > MAX_PARAM}
        params = [Param(names[key], "see params.json" if key in too_long else text) for key, text in texts.items()]
        with self._lock:
            run_id = self.client.create_run(self.experiment, began, tags, storable(header.name)[:MAX_NAME]).info.run_id
            self._open_runs.add(run_id)
            self._log_datasets(run_id, header.datasets)
        whole = {"params.json": json.dumps(header.params, indent=1, default=str)} if too_long else {}
        self._log_artifacts(run_id, {**header.documents, **whole})  # it reads the run, so before that has grown
        with self._lock:
            self.client.log_batch(run_id, metrics, params)
        return run_id

    def _end(self, run_id: str, outcome: Outcome) -> None:
        with self._lock:
            self.client.set_terminated(run_id, _STATUS.get(outcome.status, "FAILED"))
        self._open_runs.discard(run_id)

    def _log_datasets(self, run_id: str, digests: Mapping[str, str]) -> None:
        from mlflow.entities import Dataset, DatasetInput

        datasets = [
            Dataset(storable(name)[:MAX_NAME], storable(digest)[:MAX_DIGEST], "instance", json.dumps({"name": name}))
            for name, digest in digests.items()
            if name and digest
        ]
        if datasets:
            self.client.log_inputs(run_id, list(map(DatasetInput, datasets)))

    def _log_artifacts(
        self, run_id: str, documents: Mapping[str, str], files: Sequence[Path] = (), plotted: Outcome | None = None
    ) -> None:
        """They go to another place than the figures, and a fault there must not cost the run its record."""

        def log(folder: str) -> None:
            for name, text in documents.items():
                write_text(Path(folder, name), text)
            if plotted:
                _draw(plotted, Path(folder))
            if documents or plotted:
                self.client.log_artifacts(run_id, folder)
            for file in files:
                self.client.log_artifact(run_id, str(file))

        for _ in range(1 + self._takes_artifacts):
            try:
                with tempfile.TemporaryDirectory() as folder:
                    return log(folder)
            except Exception as error:
                reason = f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
        self.client.set_tag(run_id, "fcrp.missing_artifacts", storable(without_passwords(reason)))
        if self._takes_artifacts:
            self._takes_artifacts = False
            self._notes.append(
                f"MLflow has the parameters and figures, but not the files ({reason}). Results are not affected. "
                "Check that you may write to the experiment's artifact location."
            )

    def _end_orphans(self) -> None:
        """Mark the runs of this machine whose process was killed before it could."""
        with suppress(Exception):  # tidying up must not keep a slow or read-only store from being used
            for run in self._search(f"attributes.status = 'RUNNING' and tags.`{OWNER}` != ''"):
                host, pid, _ = (owner := run.data.tags[OWNER]).rsplit(" ", 2)
                if host == socket.gethostname() and _identity(int(pid)) != owner:
                    self.client.set_terminated(run.info.run_id, "KILLED")

    def _delete(self, run_id: str) -> None:
        self.client.delete_run(run_id)
        self._open_runs.discard(run_id)

    def _experiment(self, create: bool) -> str | None:
        chosen = self.destination
        if chosen.enclosing_run:
            found = self.client.get_experiment(self.client.get_run(chosen.enclosing_run).info.experiment_id)
        elif chosen.experiment_id:
            found = self.client.get_experiment(chosen.experiment_id)
        else:
            name = chosen.experiment_name or self._default_name()
            found = self.client.get_experiment_by_name(name) or (self._create(name) if create else None)
        if found and found.lifecycle_stage != "active":
            raise InputError(f"its experiment {found.name!r} was deleted; restore it, or choose another")
        return found and found.experiment_id

    def _default_name(self) -> str:
        """A deleted experiment stays deleted, and MLflow keeps its name taken, so the next one is numbered."""
        for number in count(1):
            name = EXPERIMENT if number == 1 else f"{EXPERIMENT}-{number}"
            found = self.client.get_experiment_by_name(name)
            if found is None and number > 1:
                self._notes.append(f"The MLflow experiment {EXPERIMENT} was deleted, so new runs go to {name}.")
            if found is None or found.lifecycle_stage == "active":
                break
        return name

    def _create(self, name: str) -> Any:
        from mlflow.exceptions import MlflowException

        tags = {"mlflow.experimentKind": "custom_model_development", OURS: "beside the store"}
        artifacts = (self.file.parent / "artifacts").as_uri() if self.file else None
        try:
            self.client.create_experiment(name, artifacts, tags)
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":  # another process may have been quicker
                raise
        return self.client.get_experiment_by_name(name)

    def _follow_move(self) -> None:
        if not self.file:
            return
        for experiment in self.client.search_experiments(filter_string=f"tags.`{OURS}` = 'beside the store'"):
            try:
                database.follow_move(self.file, experiment, self.file.parent / "artifacts")
            except sqlite3.Error as error:
                self._notes.append(
                    f"The MLflow store has moved, but its experiment {experiment.name} still keeps its artifacts in "
                    f"{experiment.artifact_location} ({error})."
                )

    def _search(self, condition: str) -> list[Any]:
        runs, token = list[Any](), None
        while True:
            page = self.client.search_runs([self.experiment], condition, max_results=1000, page_token=token)
            runs, token = [*runs, *page], page.token
            if not token:
                return runs


def _now() -> int:
    return int(time.time() * 1000)


def _identity(pid: int) -> str:
    """Of a process on this machine; empty if it has ended. Its number alone may be given to another."""
    with suppress(psutil.Error):
        if (process := psutil.Process(pid)).status() != psutil.STATUS_ZOMBIE:
            return f"{socket.gethostname()} {pid} {process.create_time() - psutil.boot_time():.0f}"
    return ""


def _as_tags(tags: Mapping[str, str]) -> list[Any]:
    from mlflow.entities import RunTag

    return [RunTag(key, storable(value)[:MAX_TAG]) for key, value in tags.items()]


def _tags_of(outcome: Outcome) -> dict[str, str]:
    return {"status": outcome.status} | ({"reason": outcome.reason} if outcome.reason else {})


def _documents_of(outcome: Outcome) -> dict[str, str]:
    return outcome.documents | ({"reason.txt": storable(outcome.reason)} if len(outcome.reason) > MAX_TAG else {})


def _draw(outcome: Outcome, folder: Path) -> None:
    if outcome.curve or outcome.parts:
        from fcrp_plugins.experiments.plots import plot_convergence, plot_parts

        if outcome.curve:
            plot_convergence(outcome.curve, folder / "convergence.png")
        if outcome.parts:
            plot_parts(outcome, folder / "parts.png")

"""Writing runs to an MLflow store, as a guest: nothing that others made there is changed."""

import json
import logging
import os
import sqlite3
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, replace
from itertools import count
from numbers import Real
from pathlib import Path
from typing import Any

from filelock import FileLock

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.files import write_text
from fcrp_plugins.experiments.outcome import Header, Outcome
from fcrp_plugins.experiments.tracking import database
from fcrp_plugins.experiments.tracking.destination import Destination
from fcrp_plugins.experiments.tracking.names import legal_names, storable

EXPERIMENT = "fcrp"
KEY, BATCH, PARENT = "fcrp.key", "fcrp.batch", "mlflow.parentRunId"
OURS = "fcrp.artifacts"  # the tag of the experiments that this package has created
ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",  # the tracker retries; MLflow would block for four minutes
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}
TIMEOUT = "MLFLOW_HTTP_REQUEST_TIMEOUT"
FIRST_ANSWER, LATER_ANSWER = 5, 15  # seconds: a server that has answered once is given longer
MAX_PARAM, MAX_TAG, MAX_RUN_NAME = 6000, 5000, 250  # characters that every backend takes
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
        self._notes: list[str] = []
        with self._lock:
            if self.file and not self.file.exists():
                database.create(self.file)
            database.probe(self.destination.uri)
            self.client = MlflowClient(self.destination.uri)
            self._follow_move()
            self.experiment = self._experiment(create)
        os.environ[TIMEOUT] = self._own_timeout or str(LATER_ANSWER)
        return self._notes

    def start(self, header: Header, seconds_ago: float = 0.0) -> str:
        """Begin a run. A value that is too long for a parameter goes into the artifact `params.json`."""
        from mlflow.entities import Param

        name, params, tags = header.name, header.params, header.tags
        if enclosing := self.destination.enclosing_run:
            tags = {PARENT: enclosing, **tags}
        tags = {key: storable(value)[:MAX_TAG] for key, value in tags.items()}
        names, texts = legal_names(params), {key: storable(value) for key, value in params.items()}
        too_long = {key for key, text in texts.items() if len(text) > MAX_PARAM}
        logged = [Param(names[key], "see params.json" if key in too_long else text) for key, text in texts.items()]
        began = int((time.time() - seconds_ago) * 1000)
        with self._lock:
            run_id = self.client.create_run(self.experiment, began, tags, storable(name)[:MAX_RUN_NAME]).info.run_id
            self._open_runs.add(run_id)
            self.client.log_batch(run_id, params=logged)
            if too_long:
                self.client.log_text(run_id, json.dumps(params, indent=1, default=str), "params.json")
            for file, text in header.documents.items():
                self.client.log_text(run_id, text, file)
        return run_id

    def finish(self, run_id: str, outcome: Outcome, files: Sequence[Path] = (), plot: bool = True) -> None:
        """Log the outcome. The status comes last, so a run that has one is complete."""
        from mlflow.entities import RunTag

        tags = {"status": outcome.status, "reason": storable(outcome.reason)[:MAX_TAG]}
        with tempfile.TemporaryDirectory() as folder:
            _write_artifacts(outcome, Path(folder), plot)
            if len(outcome.reason) > MAX_TAG:
                write_text(Path(folder, "reason.txt"), storable(outcome.reason))
            with self._lock:
                metrics = _metrics(outcome, self.client.get_run(run_id).info.start_time)
                self.client.log_batch(run_id, metrics, tags=[RunTag(key, text) for key, text in tags.items() if text])
                self.client.log_artifacts(run_id, folder)
                for file in files:
                    self.client.log_artifact(run_id, str(file))
                self.client.set_terminated(run_id, _STATUS.get(outcome.status, "FAILED"))
                self._open_runs.discard(run_id)

    def resume(self, name: str, key: str, params: Mapping[str, Any], wanted: set[str] | None) -> tuple[str, set[str]]:
        """The parent run with this key, started if there is none, and the keys of its finished children.

        Children that are no longer `wanted` stay in the store, but leave the parent.
        """
        parents = self._search(f"tags.`{KEY}` = '{key}'")
        if not parents:
            return self.start(Header(name, params, {KEY: key})), set()
        parent, finished = parents[0].info.run_id, set()
        with self._lock:
            self.client.update_run(parent, "RUNNING")
            self._open_runs.add(parent)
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
                    if PARENT not in tags:
                        self.client.set_tag(run_id, PARENT, parent)
        return parent, finished

    def add_child(self, parent: str, key: str, header: Header, outcome: Outcome, plot: bool) -> None:
        """Record a whole run of a batch. It takes the place of an earlier try that failed."""
        header = replace(header, tags={KEY: key, BATCH: parent, PARENT: parent, **header.tags})
        self.finish(self.start(header, outcome.metrics.get("search_seconds", 0.0)), outcome, (), plot)
        if earlier := self._failed_children.pop(key, None):
            with self._lock:
                self._delete(earlier)

    def abandon(self) -> None:
        """Mark the runs that will never finish."""
        while self._open_runs:
            self.client.set_terminated(self._open_runs.pop(), "KILLED")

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


def _metrics(outcome: Outcome, began: int) -> list[Any]:
    """The curve, and then the final values at its last step. `began` is in milliseconds."""
    from mlflow.entities import Metric

    steps: list[tuple[int, float, dict[str, Any]]] = [
        (point.iteration, point.seconds, {"objective": point.objective, "seconds": point.seconds, **point.metrics})
        for point in outcome.curve
    ]
    # Of several values at one step MLflow shows the latest, or else the largest. A resumed batch logs its own again.
    steps = steps or [(0, time.time() - began / 1000, {})]
    steps[-1][2].update({"objective": outcome.objective, **outcome.metrics})
    for part, statistics in outcome.parts.items():
        steps[-1][2].update({f"parts/{part}/{name}": value for name, value in asdict(statistics).items()})
    names = legal_names({name: None for *_, values in steps for name in values})
    return [
        Metric(names[name], float(value), began + int(seconds * 1000), iteration)
        for iteration, seconds, values in steps
        for name, value in values.items()
        if isinstance(value, Real)
    ]


def _write_artifacts(outcome: Outcome, folder: Path, plot: bool) -> None:
    from fcrp_plugins.experiments.plots import plot_convergence, plot_parts

    for name, text in outcome.documents.items():
        write_text(folder / name, text)
    if plot and outcome.curve:
        plot_convergence(outcome.curve, folder / "convergence.png")
    if plot and outcome.parts:
        plot_parts(outcome, folder / "parts.png")

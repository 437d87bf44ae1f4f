"""The MLflow store: where it is, and how runs are written to it."""

import logging
import os
import sqlite3
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from typing import Any

from filelock import FileLock

from fcrp_plugins.core.files import atomic
from fcrp_plugins.experiments.outcome import Outcome

EXPERIMENT = "fcrp"
KEY, BATCH, PARENT = "fcrp.key", "fcrp.batch", "mlflow.parentRunId"
ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",  # by default a dead server blocks for four minutes
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "4",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}
_STATUS = {"ok": "FINISHED", "infeasible": "FINISHED", "interrupted": "KILLED"}
_SQLITE = "sqlite:///"


def tracking_uri() -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or f"{_SQLITE}{Path.cwd() / 'mlruns' / 'mlflow.db'}"


class Store:
    def __init__(self, uri: str) -> None:
        for name, value in ENVIRONMENT.items():
            os.environ.setdefault(name, value)
        file = Path(uri.removeprefix(_SQLITE).partition("?")[0]).resolve() if uri.startswith(_SQLITE) else None
        if file:
            file.parent.mkdir(parents=True, exist_ok=True)
        self.lock: AbstractContextManager[Any] = FileLock(f"{file}.lock", timeout=60) if file else nullcontext()
        self.open_runs: dict[str, int] = {}  # with their start times

        import mlflow.store.db.utils

        mlflow.store.db.utils.MAX_RETRY_COUNT = 1
        logging.getLogger("alembic").disabled = True
        with self.lock:
            if file and not file.exists():
                with atomic(file) as temporary:  # a store that is interrupted while it is built is corrupt
                    _build(temporary)
            self.client = mlflow.MlflowClient(uri)
            self.experiment = self._experiment(file)

    def _experiment(self, file: Path | None) -> str:
        name = os.environ.get("MLFLOW_EXPERIMENT_NAME") or EXPERIMENT
        artifacts = str(file.parent / "artifacts") if file else None
        found = self.client.get_experiment_by_name(name)
        if found is None:
            tags = {"mlflow.experimentKind": "custom_model_development", "fcrp.artifacts": "beside the store"}
            try:
                return self.client.create_experiment(name, artifacts, tags)
            except Exception:  # another process may have been quicker
                if (found := self.client.get_experiment_by_name(name)) is None:
                    raise
        if found.lifecycle_stage != "active":
            self.client.restore_experiment(found.experiment_id)
        if file and artifacts and "fcrp.artifacts" in found.tags and found.artifact_location != artifacts:
            _follow_move(file, found.artifact_location, artifacts)
        return found.experiment_id

    def start(self, name: str, params: Mapping[str, Any], tags: Mapping[str, str], seconds_ago: float = 0.0) -> str:
        from mlflow.entities import Param

        began = int((time.time() - seconds_ago) * 1000)
        with self.lock:
            run_id = self.client.create_run(self.experiment, began, dict(tags), name[:250]).info.run_id
            self.open_runs[run_id] = began
            self.client.log_batch(run_id, params=[Param(key, str(value)[:500]) for key, value in params.items()])
        return run_id

    def finish(self, run_id: str, outcome: Outcome, files: Sequence[Path] = (), plot: bool = True) -> None:
        """Log the outcome. The status comes last, so a run that has one is complete."""
        from mlflow.entities import Metric, RunTag

        began, last = self.open_runs[run_id], outcome.curve[-1] if outcome.curve else None
        metrics = [
            Metric(name, float(value), began + int(point.seconds * 1000), point.iteration)
            for point in outcome.curve
            for name, value in {"objective": point.objective, "seconds": point.seconds, **point.metrics}.items()
            if value is not None and not (point is last and name in ("objective", *outcome.metrics))
        ]
        ended = began + int(last.seconds * 1000) if last else began
        final = {"objective": outcome.objective, **outcome.metrics}
        step = last.iteration if last else 0
        metrics += [Metric(name, float(value), ended, step) for name, value in final.items() if value is not None]
        with tempfile.TemporaryDirectory() as folder:
            for name, text in outcome.documents.items():
                Path(folder, name).write_text(text, encoding="utf-8")
            if plot and outcome.curve:
                from fcrp_plugins.experiments.plots import plot_convergence

                plot_convergence(outcome.curve, Path(folder, "convergence.png"))
            with self.lock:
                tags = [RunTag("status", outcome.status), RunTag("reason", outcome.reason[:2000])]
                self.client.log_batch(run_id, metrics=metrics, tags=tags[: 1 + bool(outcome.reason)])
                for file in (*Path(folder).iterdir(), *files):
                    self.client.log_artifact(run_id, str(file))
                self.client.set_terminated(run_id, _STATUS.get(outcome.status, "FAILED"))
                del self.open_runs[run_id]

    def resume(self, name: str, key: str, params: Mapping[str, Any], wanted: set[str] | None) -> tuple[str, set[str]]:
        """The parent run with this key, started if there is none, and the keys of its complete children.

        Children that are no longer `wanted` stay in the store, but leave the parent.
        """
        parents = self._search(f"tags.`{KEY}` = '{key}'")
        if not parents:
            return self.start(name, params, {KEY: key}), set()
        parent, complete = parents[0].info.run_id, set()
        with self.lock:
            self.client.update_run(parent, "RUNNING")
            self.open_runs[parent] = parents[0].info.start_time
            for child in self._search(f"tags.`{BATCH}` = '{parent}'"):
                run_id, tags = child.info.run_id, child.data.tags
                if child.info.status == "FAILED" and wanted is None:  # a study does not try it again
                    continue
                if child.info.status != "FINISHED":  # it failed or was cut short, and is run or recorded again
                    self.client.delete_run(run_id)
                elif wanted is None or tags[KEY] in wanted:
                    complete.add(tags[KEY])
                    if PARENT not in tags:
                        self.client.set_tag(run_id, PARENT, parent)
                elif PARENT in tags:
                    self.client.delete_tag(run_id, PARENT)
        return parent, complete

    def abandon(self) -> None:
        """Mark the runs that will never finish."""
        for run_id in list(self.open_runs):
            self.client.set_terminated(run_id, "KILLED")

    def _search(self, condition: str) -> list[Any]:
        runs, token = list[Any](), None
        while True:
            page = self.client.search_runs([self.experiment], condition, max_results=1000, page_token=token)
            runs, token = [*runs, *page], page.token
            if not token:
                return runs


def _build(file: Path) -> None:
    import sqlalchemy
    from mlflow.store.db.utils import _initialize_tables

    engine = sqlalchemy.create_engine(f"{_SQLITE}{file}")
    _initialize_tables(engine)
    engine.dispose()


def _follow_move(file: Path, old: str, new: str) -> None:
    """MLflow stores absolute artifact paths, and has no call to change them."""
    with closing(sqlite3.connect(file, timeout=30)) as database, database:
        for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
            database.execute(
                f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                f"WHERE substr({column}, 1, length(:old)) = :old",
                {"old": old, "new": new},
            )

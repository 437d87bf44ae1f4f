"""Care for a store that is a database, which MLflow's client opens directly."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

import sqlalchemy

from fcrp_plugins.core.files import atomic
from fcrp_plugins.experiments.tracking.destination import sqlite_uri

_POOL = "MLFLOW_SQLALCHEMYSTORE_POOLCLASS"


def sqlite_file(uri: str) -> Path | None:
    """The file that holds the store, if it is one."""
    name = sqlalchemy.make_url(uri).database if uri.startswith("sqlite:///") else None
    return Path(name).resolve() if name and name != ":memory:" else None


def probe(uri: str) -> None:
    """Raise at once if a database cannot be opened. MLflow would go on trying for minutes."""
    if uri.startswith(("sqlite", "postgresql", "mysql", "mssql")):
        sqlalchemy.inspect(sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool)).get_table_names()


def create(file: Path) -> None:
    """Build an empty store under another name, since one that is interrupted while it is built is corrupt."""
    from mlflow import MlflowClient

    pool = os.environ.get(_POOL, "")
    os.environ[_POOL] = "NullPool"  # so that no connection holds the file open when it is renamed
    try:
        with atomic(file) as temporary:
            MlflowClient(sqlite_uri(temporary)).search_experiments()
    finally:
        os.environ[_POOL] = pool


def follow_move(file: Path, experiment: Any, artifacts: Path) -> None:
    """Point an experiment of ours at its artifacts, if they were moved or copied along with the database.

    MLflow stores absolute paths and has no call to change them, so this is the one place that writes to its tables.
    Raises sqlite3.Error, and changes nothing, if they are not laid out as expected.
    """
    old = _local_path(experiment.artifact_location)
    if old.resolve() == artifacts or (old.exists() and not artifacts.exists()):
        return
    with closing(sqlite3.connect(file, timeout=30)) as database, database:
        runs = database.execute(
            "SELECT run_uuid, artifact_uri FROM runs WHERE experiment_id = ?", [experiment.experiment_id]
        )
        moved = [
            ((artifacts / run / "artifacts").as_uri(), run)
            for run, uri in runs.fetchall()
            if _local_path(uri) == old / run / "artifacts" and ((artifacts / run).exists() or not (old / run).exists())
        ]
        database.executemany("UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?", moved)
        database.execute(
            "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
            [artifacts.as_uri(), experiment.experiment_id],
        )


def _local_path(location: str) -> Path:
    return Path(url2pathname(urlsplit(location).path) if location.startswith("file:") else location)

"""Where runs are recorded: wherever the user has told MLflow to, or else in `mlruns/` of the current folder."""

import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Self
from urllib.parse import quote


@dataclass(frozen=True)
class Destination:
    uri: str
    experiment_id: str | None = None
    experiment_name: str | None = None
    enclosing_run: str | None = None
    """A run of the user's own. Ours become its children, in its experiment."""

    @property
    def names_an_experiment(self) -> bool:
        return bool(self.experiment_id or self.experiment_name or self.enclosing_run)

    @classmethod
    def chosen(cls) -> Self:
        """The user's choices. A program that has not imported MLflow can only have made them in the environment."""
        uri, experiment_id, experiment_name, run = (
            os.environ.get(f"MLFLOW_{name}") or None
            for name in ("TRACKING_URI", "EXPERIMENT_ID", "EXPERIMENT_NAME", "RUN_ID")
        )
        if mlflow := sys.modules.get("mlflow"):
            if active := mlflow.active_run():
                run = active.info.run_id
            # `set_experiment` exports the experiment's id. Like a run's, it means something only in MLflow's own store.
            if mlflow.is_tracking_uri_set() or run or experiment_id:
                uri = mlflow.get_tracking_uri()
        return cls(uri or sqlite_uri(Path("mlruns", "mlflow.db")), experiment_id, experiment_name, run)


def sqlite_uri(file: Path) -> str:
    """A database's address is a URL, in which characters such as `%` and `?` need quoting."""
    return "sqlite:///" + quote(file.resolve().as_posix(), safe="/: ")


def without_passwords(text: str) -> str:
    return re.sub(r"://[^/\s]+@", "://***@", text)

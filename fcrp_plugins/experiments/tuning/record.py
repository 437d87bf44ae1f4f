"""A study's trials, as Optuna keeps them in `study.db`."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import optuna
from optuna.trial import FrozenTrial, TrialState
from sqlalchemy.exc import SQLAlchemyError

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.files import atomic
from fcrp_plugins.experiments.journal import what_changed
from fcrp_plugins.experiments.tracking.destination import sqlite_uri
from fcrp_plugins.experiments.tuning.dimension import LARGEST, Point
from fcrp_plugins.experiments.tuning.scoring import Changes
from fcrp_plugins.experiments.tuning.study_file import Study

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Trial:
    number: int
    point: Point
    state: TrialState
    """COMPLETE if it ran on every case, PRUNED if it was dropped, and FAIL if a run crashed or hung."""
    changes: Changes
    score: float
    """The mean change over all cases. For a pruned trial it is an estimate."""
    reason: str = ""


class Record:
    """A trial is stored when it ends. One that a kill cut short is proposed again, and its runs are reused."""

    def __init__(self, study: Study, database: Path) -> None:
        self._space, self._database = study.space, database
        with self._explaining_failures():
            if not database.exists():
                with atomic(database) as temporary:
                    optuna.storages.RDBStorage(sqlite_uri(temporary)).engine.dispose()
            storage, name = optuna.storages.RDBStorage(sqlite_uri(database)), f"{study.file.name}-{study.identity}"
            if (earlier := optuna.get_all_study_names(storage)) and name not in earlier:
                basis = optuna.load_study(study_name=earlier[-1], storage=storage).user_attrs.get("basis", {})
                message = "A new study begins, because of a change since the earlier one: %s. Its trials stay in %s."
                _log.warning(message, what_changed(basis, study.basis) or "the name", database)
            self._study = optuna.create_study(storage=storage, study_name=name, load_if_exists=True)
            self.notes: dict[str, Any] = self._study.user_attrs
            self.trials = [_read(each) for each in self._study.get_trials(deepcopy=False) if "score" in each.user_attrs]
        self.note(basis=study.basis)

    def note(self, **values: Any) -> None:
        """Keep values with the study. A resume finds them in `notes`."""
        with self._explaining_failures():
            for name, value in values.items():
                self._study.set_user_attr(name, value)

    def add(self, trial: Trial, began: datetime) -> None:
        dimensions = self._space.dimensions
        stored = optuna.create_trial(
            state=trial.state,
            value=None if trial.state == TrialState.FAIL else math.exp(trial.score),
            params=trial.point,
            distributions={name: dimensions[name.removesuffix(LARGEST)].distribution for name in trial.point},
            intermediate_values={case: math.exp(change) for case, change in trial.changes.items()},
            # Exact copies, so that a resumed study proposes what an undisturbed one would.
            user_attrs={"score": trial.score, "changes": list(trial.changes.items()), "reason": trial.reason},
        )
        stored.datetime_start = began
        with self._explaining_failures():
            self._study.add_trial(stored)
        self.trials.append(trial)

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except (SQLAlchemyError, optuna.exceptions.StorageInternalError) as error:
            reason = str(error.__cause__ or error).splitlines()[0]
            raise InputError(
                f"{self._database} cannot be used ({reason}). Make room on the disk, or move a damaged file away: "
                "the study is then rebuilt from its finished runs."
            ) from None


@contextmanager
def quiet_optuna() -> Iterator[None]:
    """Optuna logs each study that it creates. The user's own studies get their level of logging back."""
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(level)


def _read(stored: FrozenTrial) -> Trial:
    notes = stored.user_attrs
    return Trial(stored.number, stored.params, stored.state, dict(notes["changes"]), notes["score"], notes["reason"])

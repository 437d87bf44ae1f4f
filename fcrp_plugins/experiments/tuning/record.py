"""A study's trials, as Optuna keeps them in `study.db` or in the user's storage."""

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
from fcrp_plugins.experiments.tracking.destination import sqlite_uri, without_passwords
from fcrp_plugins.experiments.tuning.dimension import LARGEST, Point
from fcrp_plugins.experiments.tuning.scoring import Changes
from fcrp_plugins.experiments.tuning.study_file import Study

Storage = str | Path | optuna.storages.BaseStorage
"""An address as Optuna takes it, an SQLite file, or one of Optuna's storages."""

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

    def __init__(self, study: Study, place: Storage) -> None:
        self._space, self._place = study.space, place
        with self._explaining_failures():
            storage, name = _opened(place), f"{study.file.name}-{study.identity}"
            names = optuna.get_all_study_names(storage)
            earlier = [each for each in names if isinstance(place, Path) or each.rpartition("-")[0] == study.file.name]
            if earlier and name not in earlier:
                basis = optuna.load_study(study_name=earlier[-1], storage=storage).user_attrs.get("basis", {})
                message = "A new study begins, because of a change since the earlier one: %s. Its trials stay in %s."
                _log.warning(message, what_changed(basis, study.basis) or "the name", self._title)
            self._study = optuna.create_study(storage=storage, study_name=name, load_if_exists=True)
            self.notes: dict[str, Any] = self._study.user_attrs
            ours = [each for each in self._study.get_trials(deepcopy=False) if "score" in each.user_attrs]
            self.trials = [_read(number, each) for number, each in enumerate(ours)]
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

    @property
    def _title(self) -> str:
        place = self._place
        return without_passwords(str(place)) if isinstance(place, str | Path) else f"the {type(place).__name__}"

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except (SQLAlchemyError, optuna.exceptions.StorageInternalError, ImportError) as error:
            reason = without_passwords(str(error.__cause__ or error).splitlines()[0])
            if "locked" in reason:
                fix = "Another program is writing to it. Close that one, and give the same command again."
            elif isinstance(self._place, Path):
                fix = "Make room on the disk, or move a damaged file away: the study is then rebuilt from its runs."
            else:
                fix = "Check the storage and its address, such as sqlite:///mine.db."
            raise InputError(f"{self._title} cannot be used ({reason}). {fix}") from None


def _opened(place: Storage) -> optuna.storages.BaseStorage:
    if isinstance(place, optuna.storages.BaseStorage):
        return place
    if not isinstance(place, str | Path):
        raise InputError(f'storage = {place!r} is no Optuna storage. Give, say, "sqlite:///mine.db".')
    if isinstance(place, Path) and not place.exists():
        with atomic(place) as temporary:
            optuna.storages.RDBStorage(sqlite_uri(temporary)).engine.dispose()
    return optuna.storages.RDBStorage(sqlite_uri(place) if isinstance(place, Path) else place)


@contextmanager
def quiet_optuna() -> Iterator[None]:
    """Optuna logs each study that it creates. The user's own studies get their level of logging back."""
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(level)


def _read(number: int, stored: FrozenTrial) -> Trial:
    notes = stored.user_attrs
    return Trial(number, stored.params, stored.state, dict(notes["changes"]), notes["score"], notes["reason"])

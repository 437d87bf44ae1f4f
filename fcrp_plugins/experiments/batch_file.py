"""What experiments and studies have in common. Each is defined by a file, or by a mapping with the same keys."""

import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, Field, PlainValidator

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.files import read_toml
from fcrp_plugins.core.plugin_files import importing_line
from fcrp_plugins.core.problem import Problem
from fcrp_plugins.core.references import load_class, require_subclass
from fcrp_plugins.core.run import Limits
from fcrp_plugins.experiments.sources import load_problems
from fcrp_plugins.experiments.tracking.names import checked_tags

MOST_SEEDS = 100_000
COMMAND_FOR_KEYS = {("instances", "solvers"): "experiment", ("train", "test"): "tune"}
_FOLDER_NAME = re.compile(r"\w[\w .+-]{0,99}")


def _folder_name(name: str) -> str:
    if not _FOLDER_NAME.fullmatch(name):
        raise ValueError(
            "it names a folder, so it must begin with a letter or digit, and have at most 100 letters, digits, "
            'spaces, dots, hyphens and plus signs. Write, say, name = "first try"'
        )
    return name


def _seeds(value: Any) -> tuple[int, ...]:
    def is_whole(number: Any, least: int, most: int) -> bool:
        return isinstance(number, Integral) and not isinstance(number, bool) and least <= int(number) <= most

    if is_whole(value, 1, MOST_SEEDS):
        return tuple(range(value))
    seeds = list(value) if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else []
    if not 0 < len(seeds) <= MOST_SEEDS or not all(is_whole(seed, 0, 2**63 - 1) for seed in seeds):
        raise ValueError(f"give a count from 1 to {MOST_SEEDS:,}, or a list of whole numbers from 0, such as [11, 12]")
    if len(set(seeds)) < len(seeds):
        raise ValueError("a seed is listed twice. Keep only one")
    return tuple(map(int, seeds))


Definition = str | PathLike[str] | Mapping[str, Any]
"""A TOML file, or a mapping with its keys."""
Names = Annotated[list[str], Field(min_length=1)]
SeedCount = Annotated[int, Field(ge=1, le=MOST_SEEDS, strict=True)]
Seeds = Annotated[tuple[int, ...], PlainValidator(_seeds)]
"""Given as a count, which stands for 0, 1 and so on, or as the seeds themselves."""


class BatchFile(Limits):
    noun: ClassVar[str] = "batch"
    """What messages call a mapping, and its name if it has no other."""

    name: Annotated[str, AfterValidator(_folder_name)]
    """Also the folder under `results/`."""
    variants: Names | None = None
    """By default each instance's own."""
    problem: str | type = "fcrp_plugins:Fcrp"
    """The Problem class that loads the instances."""
    timeout: Annotated[float | None, Field(gt=0)] = None
    """Seconds after which a run is killed."""
    scheduler: str | None = None
    """The address of a Dask scheduler."""
    tags: Annotated[dict[str, Any], AfterValidator(checked_tags)] = Field(default_factory=dict)
    """The user's own, for the batch's runs in MLflow."""

    _path: Path | None = None

    @classmethod
    def at(cls, definition: Definition, out: str | Path | None = None) -> Self:
        """Validate a file or a mapping. Without a name, it is called after the file, or else after `out`."""
        if line := importing_line():  # it would write into the results of the script's own run
            raise InputError(
                f"{line}: importing this file for its classes would start its own {cls.noun}. "
                'Put that call under `if __name__ == "__main__":`.'
            )
        if isinstance(definition, Mapping):
            path, values = None, {str(key): value for key, value in definition.items()}
            name = Path(out).name if out and _FOLDER_NAME.fullmatch(Path(out).name) else cls.noun
        elif isinstance(definition, str | PathLike):
            path = Path(definition)
            values, name = read_toml(path), path.stem
        else:
            raise InputError(f"A {type(definition).__name__} defines no {cls.noun}. Give a TOML file, or a mapping.")
        place = path or f"The {cls.noun}"
        for keys, command in COMMAND_FOR_KEYS.items():
            if values.keys() >= set(keys) and not cls.model_fields.keys() >= set(keys):
                raise InputError(f"{place}: it has {' and '.join(keys)}, so it is a file for `fcrp {command}`.")
        file = cls.read({"name": name, **values}, place)
        file._path = path
        return file

    @property
    def path(self) -> Path | None:
        """None for a mapping."""
        return self._path

    @property
    def given(self) -> dict[str, Any]:
        """The keys that the user has set, with their validated values."""
        return {key: getattr(self, key) for key in type(self).model_fields if key in self.model_fields_set}

    @property
    def place(self) -> str:
        """What a message about a fault in it begins with."""
        return str(self._path or f"The {self.noun}")

    @property
    def folder(self) -> Path:
        """The folder from which its paths count."""
        return self._path.parent if self._path else Path()

    @property
    def limits(self) -> Limits:
        return Limits.of(self)

    def load(self, sources: Sequence[str | Problem]) -> dict[str, list[Problem]]:
        """The problems in every variant, by their sources. A pattern gives one source for each match."""
        try:
            if isinstance(self.problem, str):
                kind = load_class(self.problem, Problem, self.folder)
            else:
                kind = require_subclass(self.problem, Problem, self.problem.__name__)
            return load_problems(sources, kind, self.variants, self.folder)
        except InputError as error:
            raise InputError(f"{self.place}: {error}") from None

"""What experiment files and study files have in common."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.files import read_toml
from fcrp_plugins.core.problem import Problem
from fcrp_plugins.core.references import load_class
from fcrp_plugins.core.run import Limits

Names = Annotated[list[str], Field(min_length=1)]
SeedCount = Annotated[int, Field(ge=1, le=100_000, strict=True)]
COMMAND_FOR_KEYS = {("instances", "solvers"): "experiment", ("train", "test"): "tune"}


def _folder_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w .+-]{0,99}", name):
        raise ValueError(
            "it names a folder, so it must begin with a letter or digit, and have at most 100 letters, digits, "
            'spaces, dots, hyphens and plus signs. Write, say, name = "first try"'
        )
    return name


class BatchFile(Limits):
    name: Annotated[str, AfterValidator(_folder_name)]
    """Also the folder under `results/`."""
    variants: Names | None = None
    """By default each instance's own."""
    problem: str = "fcrp_plugins:Fcrp"
    """The Problem class that loads the instances."""
    timeout: Annotated[float | None, Field(gt=0)] = None
    """Seconds after which a run is killed."""
    scheduler: str | None = None
    """The address of a Dask scheduler."""

    @classmethod
    def at(cls, path: Path) -> Self:
        values = read_toml(path)
        for keys, command in COMMAND_FOR_KEYS.items():
            if values.keys() >= set(keys) and not cls.model_fields.keys() >= set(keys):
                raise InputError(f"{path}: it has {' and '.join(keys)}, so it is a file for `fcrp {command}`.")
        return cls.read({"name": path.stem, **values}, path)

    @property
    def limits(self) -> Limits:
        return Limits.of(self)

    def load(self, sources: Sequence[str], path: Path) -> dict[str, list[Problem]]:
        """Each source in every variant. Problems of one name are told apart by their paths."""
        kind = load_class(self.problem, Problem, path.parent)
        for listed in (sources, self.variants or ()):
            if repeated := [entry for entry, count in Counter(listed).items() if count > 1]:
                raise InputError(f"{path}: {repeated[0]!r} is listed twice. Keep only one.")
        variants: Sequence[str | None] = self.variants or [None]
        try:
            problems = {source: [kind.load(source, variant, path.parent) for variant in variants] for source in sources}
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        names = Counter(forms[0].name for forms in problems.values())
        for source, forms in problems.items():
            for problem in forms:
                problem.name = source if names[problem.name] > 1 else problem.name
        return problems

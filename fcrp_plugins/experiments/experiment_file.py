"""An experiment file, validated whole and turned into tasks."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field

from fcrp_plugins.core.config import anchored, read_config
from fcrp_plugins.core.errors import InputError, suggestion
from fcrp_plugins.core.part_fields import overridden
from fcrp_plugins.core.registry import solver_class
from fcrp_plugins.core.run import Limits
from fcrp_plugins.core.scaling import configured, fitted
from fcrp_plugins.core.settings import not_a_setting
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.experiments.batch_file import BatchFile, Names, SeedCount
from fcrp_plugins.experiments.outcome import Task


class ExperimentFile(BatchFile):
    instances: Names
    solvers: Annotated[dict[str, dict[str, Any]], Field(min_length=1)]
    seeds: SeedCount = 1
    max_seeds: dict[str, SeedCount] = Field(default_factory=dict)
    """Fewer seeds for some instances."""
    reference: str | None = None
    """The label that the others are compared with. By default the first."""


class Entry(Limits):
    """The keys of a `[solvers.LABEL]` table that are not the solver's parameters."""

    solver: str
    config: str | None = None
    seeds: SeedCount | None = None
    may_find_nothing: bool = False
    """Whether it is no failure if a run ends without a solution. A crash always is one."""


@dataclass(frozen=True)
class Experiment:
    path: Path
    file: ExperimentFile
    tasks: list[Task]
    may_find_nothing: frozenset[str]
    """Labels."""

    @property
    def reference(self) -> str:
        return self.file.reference or next(iter(self.file.solvers))

    @classmethod
    def read(cls, path: Path) -> Self:
        file = ExperimentFile.at(path)
        if file.reference not in (None, *file.solvers):
            raise InputError(
                f"{path}: the reference is not a solver's label. {suggestion(str(file.reference), file.solvers)}"
            )
        for source in file.max_seeds.keys() - set(file.instances):
            raise InputError(
                f"{path}: max_seeds names {source!r}, which is not listed. {suggestion(source, file.instances)}"
            )
        entries = {label: _entry(label, table, path) for label, table in file.solvers.items()}
        tasks = []
        for source, problems in file.load(file.instances, path).items():
            for problem in problems:
                for label, (entry, unfitted) in entries.items():
                    solver = fitted(unfitted, problem)
                    limits = Limits.of(entry) or file.limits or solver.default_limits(problem)
                    seeds = entry.seeds or file.seeds
                    seeds = min(seeds, file.max_seeds.get(source, seeds))
                    tasks += [Task(problem, solver, limits, seed, label) for seed in range(seeds)]
        return cls(
            path, file, tasks, frozenset(label for label, (entry, _) in entries.items() if entry.may_find_nothing)
        )


def _entry(label: str, table: dict[str, Any], path: Path) -> tuple[Entry, Solver]:
    try:
        config = read_config(str(table["config"]), path.parent) if "config" in table else {}
        table = anchored(table, path.parent)
        entry = Entry(**{"solver": label, **_take(config, Entry.model_fields), **_take(table, Entry.model_fields)})
        kind = solver_class(entry.solver, path.parent)
        values = overridden(kind, config, table)
        for key in values.keys() & ExperimentFile.model_fields.keys() - kind.model_fields.keys():
            raise InputError(f"{key!r} is a key of the whole experiment. Move it above the first table.")
        known = [*Entry.model_fields, *kind.model_fields]
        if complaints := [not_a_setting(key, known) for key in values if key.partition(".")[0] not in known]:
            raise InputError("\n".join(complaints))
        return entry, configured(kind, values)
    except InputError as error:
        raise InputError(f"{path}, [solvers.{label}]: {error}") from None


def _take(values: dict[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    return {key: values.pop(key) for key in keys if key in values}

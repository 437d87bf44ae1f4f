"""An experiment's definition, validated whole and turned into tasks."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import product
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field

from fcrp_plugins.core.config import anchored, find_settings, read_config
from fcrp_plugins.core.errors import InputError, suggestion
from fcrp_plugins.core.loop import limits_for
from fcrp_plugins.core.part import labels
from fcrp_plugins.core.part_fields import overridden
from fcrp_plugins.core.problem import Problem
from fcrp_plugins.core.references import require_subclass
from fcrp_plugins.core.registry import solver_class
from fcrp_plugins.core.run import Limits
from fcrp_plugins.core.scaling import configured, fitted
from fcrp_plugins.core.settings import Settings, not_a_setting
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.experiments.batch_file import BatchFile, Definition, SeedCount, Seeds
from fcrp_plugins.experiments.best_known import read_best_known
from fcrp_plugins.experiments.outcome import Task
from fcrp_plugins.experiments.scoreboard import Case
from fcrp_plugins.experiments.sources import Sources

MOST_COMBINATIONS = 1000  # of one grid
MOST_RUNS = 1_000_000
YIELDING_KEYS = ("grid", "workers", "target")
"""Keys of a solver's table that set the solver's own parameter instead, if it has one of that name."""
Axes = dict[str, list[Any]]
"""A grid's values, by the dotted name of their setting."""


class ExperimentFile(BatchFile):
    noun: ClassVar[str] = "experiment"

    instances: Sources
    solvers: Annotated[dict[str, Any], Field(min_length=1)]
    """By label: a table, or in Python also a Solver object."""
    seeds: Seeds = (0,)
    max_seeds: dict[str, SeedCount] = Field(default_factory=dict)
    """Fewer seeds for some instances."""
    reference: str | None = None
    """The label that the others are compared with. By default the first."""
    best_known: Path | None = None
    """A CSV file with the columns instance, variant and objective."""


class Entry(Limits):
    """The keys of a `[solvers.LABEL]` table that are not the solver's parameters."""

    seeds: Seeds | None = None
    may_find_nothing: bool = False
    """Whether it is no failure if a run ends without a solution. A crash always is one."""
    workers: Annotated[int, Field(ge=1, le=256)] = 1
    """The cores of each run."""


@dataclass(frozen=True)
class Experiment:
    file: ExperimentFile
    tasks: list[Task]
    reference: str
    may_find_nothing: frozenset[str]
    """Labels."""
    best_known: dict[Case, float]

    @classmethod
    def read(cls, definition: Definition, out: str | Path | None = None) -> Self:
        file = ExperimentFile.at(definition, out)
        entries: dict[str, tuple[Entry, Solver]] = {}
        meant: dict[str, str] = {}  # the label of a grid stands for its first combination
        for label, table in file.solvers.items():
            try:
                axes, found = _entries(label, table, file.folder)
                if axes:  # a generator gives its values only once, and the archive needs them too
                    file.solvers[label] = {**table, "grid": axes}
                for name, entry, solver in found:
                    if name in entries:
                        raise InputError(f"the label {name!r} is taken. Choose another.")
                    entries[name] = entry, solver
                    meant |= {label: meant.get(label, name), name: name}
            except InputError as error:
                raise InputError(f"{file.place}, [solvers.{label}]: {error}") from None
        if (reference := file.reference or next(iter(entries))) not in meant:
            raise InputError(f"{file.place}: the reference is not a solver's label. {suggestion(reference, meant)}")
        problems = file.load(file.instances)
        known = read_best_known(file.folder / file.best_known, problems) if file.best_known else {}
        excused = frozenset(label for label, (entry, _) in entries.items() if entry.may_find_nothing)
        return cls(file, _tasks(file, problems, entries), meant[reference], excused, known)

    @property
    def inputs(self) -> list[Path]:
        """The files that the definition names, other than instances and code."""
        file, tables = self.file, [table for table in self.file.solvers.values() if isinstance(table, Mapping)]
        configs = [find_settings(str(table["config"]), "solver", file.folder) for table in tables if "config" in table]
        return configs + ([file.folder / file.best_known] if file.best_known else [])


def _tasks(
    file: ExperimentFile, problems: Mapping[str, list[Problem]], entries: Mapping[str, tuple[Entry, Solver]]
) -> list[Task]:
    most_seeds: dict[str, int] = {}
    for pattern, count in file.max_seeds.items():
        if not (sources := [source for source in problems if source == pattern or fnmatchcase(source, pattern)]):
            fix = suggestion(pattern, problems)
            raise InputError(f"{file.place}: max_seeds names {pattern!r}, which is not listed. {fix}")
        most_seeds |= {source: min(count, most_seeds.get(source, count)) for source in sources}
    tasks: list[Task] = []
    for source, forms in problems.items():
        for problem, (label, (entry, unfitted)) in product(forms, entries.items()):
            solver, given = fitted(unfitted, problem), Limits.of(entry) or file.limits
            target = file.target if entry.target is None else entry.target
            limits = limits_for(problem, solver, given.model_copy(update={"target": target}))
            seeds = (entry.seeds or file.seeds)[: most_seeds.get(source)]
            tasks += [Task(problem, solver, limits, seed, label, entry.workers) for seed in seeds]
            if len(tasks) > MOST_RUNS:
                raise InputError(f"{file.place}: it asks for more than {MOST_RUNS:,} runs. Split it up.")
    return tasks


def _entries(label: str, given: Any, folder: Path) -> tuple[Axes, list[tuple[str, Entry, Solver]]]:
    """The axes of the table's grid, and an entry for each combination, with its label."""
    table = anchored(dict(given) if isinstance(given, Mapping) else {"solver": given}, folder)
    config = read_config(str(table.pop("config")), folder) if "config" in table else {}
    chosen = table.pop("solver", config.pop("solver", label))
    if isinstance(chosen, str):
        kind = solver_class(chosen, folder)
    elif isinstance(chosen, Solver | type):
        kind = type(chosen) if isinstance(chosen, Solver) else require_subclass(chosen, Solver, chosen.__name__)
    else:
        raise InputError(f'{chosen!r} is not a solver. Give a name such as "lns", or in Python a Solver object.')
    own = [key for key in ("grid", *Entry.model_fields) if key not in YIELDING_KEYS or key not in kind.model_fields]
    axes: Axes = {}
    if "grid" in own and "grid" in table:
        axes = dict(_axes(given["grid"]))  # not anchored, so that the archive may be moved
        del table["grid"]
    entries = []
    for name, combination in _combinations(anchored(axes, folder), table):
        settings, overrides = dict(config), table | combination
        entry = Entry(**{**_take(settings, own), **_take(overrides, own)})
        solver = _solver(chosen, kind, overridden(kind, settings, overrides))
        entries.append((f"{label} {name}" if name else label, entry, solver))
    return axes, entries


def set_elsewhere(table: Mapping[str, Any], kind: type[Solver]) -> set[str]:
    """The settings that a mapping's table takes from its grid or its config, whatever its Solver object holds."""
    grid = {} if "grid" in kind.model_fields else table.get("grid", {})
    config = read_config(str(table["config"])) if "config" in table else {}
    return {*grid, *config} - {"solver"}


def _solver(chosen: Any, kind: type[Solver], values: dict[str, Any]) -> Solver:
    for key in values.keys() & ExperimentFile.model_fields.keys() - kind.model_fields.keys():
        raise InputError(f"{key!r} is a key of the whole experiment. Move it above the first table.")
    known = ["solver", "config", "grid", *Entry.model_fields, *kind.model_fields]
    if complaints := [not_a_setting(key, known) for key in values if key.partition(".")[0] not in known]:
        raise InputError("\n".join(complaints))
    if not isinstance(chosen, Solver):
        return configured(kind, values)
    given = getattr(chosen, "_scaled_values", None) or {name: getattr(chosen, name) for name in chosen.model_fields_set}
    return configured(kind, overridden(kind, given, values)) if values else chosen


def _combinations(axes: Axes, table: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each in words and as values. Without a grid there is one, which is empty."""
    for key in axes.keys() & table.keys():
        raise InputError(f"{key!r} is set, and is in the grid too. Keep only one.")
    for key in axes.keys() & {"solver", "config"}:
        raise InputError(f"{key!r} cannot be in a grid. Give each solver a table of its own.")
    if (count := math.prod(map(len, axes.values()))) > MOST_COMBINATIONS:
        raise InputError(f"the grid has {count:,} combinations. Use at most {MOST_COMBINATIONS:,}, or `fcrp tune`.")
    choices = [zip(labels(map(_in_words, values)), values, strict=True) for values in axes.values()]
    for combination in product(*choices):
        chosen = dict(zip(axes, combination, strict=True))
        name = " ".join(f"{key}={words}" for key, (words, _) in chosen.items())
        yield name, {key: value for key, (_, value) in chosen.items()}


def _axes(grid: Any, prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    """TOML reads the key `accept.history` as a table in a table."""
    if not isinstance(grid, Mapping):
        raise InputError(f"grid = {grid!r} is not a table. Write, say, grid = {{ rip_ratio = [0.2, 0.5] }}.")
    for key, values in grid.items():
        if isinstance(values, Mapping):
            yield from _axes(values, f"{prefix}{key}.")
            continue
        values = values.tolist() if hasattr(values, "tolist") else values
        listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str | Settings) else []
        if not listed:
            raise InputError(f"grid: {prefix}{key} = {values!r} lists no values. Write them in brackets: [0.2, 0.5].")
        if len(set(map(repr, listed))) < len(listed):
            raise InputError(f"grid: {prefix}{key} lists a value twice. Keep only one.")
        yield f"{prefix}{key}", listed


def _in_words(value: Any) -> str:
    """Short, and the same in every folder and session, since a label is part of a run's identity."""
    if isinstance(value, Mapping):
        return "/".join(map(_in_words, value.values()))
    if isinstance(value, list | tuple):
        return "+".join(map(_in_words, value))
    if isinstance(value, str):
        return value.rpartition(".py:")[2]
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value) if value is None or isinstance(value, int) else getattr(value, "__name__", type(value).__name__)


def _take(values: dict[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    return {key: values.pop(key) for key in keys if key in values}

"""A study file, validated whole."""

import inspect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field

from fcrp_plugins.core.config import anchored
from fcrp_plugins.core.digest import source_digest
from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.part import Part
from fcrp_plugins.core.plugin_files import import_file
from fcrp_plugins.core.references import load_class
from fcrp_plugins.core.registry import solver_class
from fcrp_plugins.core.scaling import fitted
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.experiments.batch_file import BatchFile, Names, SeedCount
from fcrp_plugins.experiments.outcome import Task, fingerprint
from fcrp_plugins.experiments.tuning.design import Design
from fcrp_plugins.experiments.tuning.scoring import Case
from fcrp_plugins.experiments.tuning.sizes import Sizes
from fcrp_plugins.experiments.tuning.space import Space

LEAST_CASES = 8  # the race needs some to drop a loser early
LEAST_FINAL_SEEDS = 3  # fewer cannot show that a candidate is worse on one size
FIRST_FINAL_SEED = 500_000
FIRST_TEST_SEED = 1_000_000


class StudyFile(BatchFile):
    solver: str
    train: Names
    test: Names
    trials: Annotated[int | None, Field(ge=1)] = None
    time_budget: Annotated[float | None, Field(gt=0)] = None
    """Wall seconds for the whole study, over all resumes."""
    seeds: SeedCount | None = None
    """Per training problem. By default enough for eight runs a trial."""
    test_seeds: SeedCount = 10
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    """Of the sampler."""
    follow: str | Literal[False] | None = None
    """The feature that settings may follow. By default the first in which the training instances differ."""
    parts: list[str] = Field(default_factory=list)
    """Further candidates, as `file.py:Class`, or `file.py` for all in it."""
    only_named: bool = False
    """Whether to tune only what `space` names, and keep the defaults of all else."""
    space: dict[str, Any] = Field(default_factory=dict)
    fixed: dict[str, Any] = Field(default_factory=dict)
    forbid: list[dict[str, Any]] = Field(default_factory=list)


@dataclass(frozen=True)
class Study:
    path: Path
    file: StudyFile
    kind: type[Solver]
    space: Space
    candidates: Sequence[Part | type[Part]]
    """All parts that a trial may use."""
    train: list[Case]
    final: list[Case]
    """The training problems again, with fresh seeds."""
    test: list[Case]

    @classmethod
    def read(cls, path: Path) -> Self:
        file = StudyFile.at(path)
        if not file.trials and not file.time_budget:
            raise InputError(f"{path}: the study has no budget. Add trials = 60, or time_budget = 3600.")
        train, test = file.load(file.train, path), file.load(file.test, path)
        seen = {forms[0].essence: source for source, forms in train.items()}
        for source, forms in test.items():
            if twin := seen.get(forms[0].essence):
                raise InputError(
                    f"{path}: the test instance {source} has the content of the training instance {twin}. Remove one."
                )
        training, testing = ([form for forms in each.values() for form in forms] for each in (train, test))
        try:
            kind = solver_class(file.solver, path.parent)
            _require_defaults(kind)
            added = [part for source in file.parts for part in _parts_in(source, path.parent)]
            ranges, fixed = anchored(file.space, path.parent), anchored(file.fixed, path.parent)
            design = Design(kind, ranges, fixed, added, file.only_named)
            space = Space(kind, design, file.forbid, Sizes.of(training, file.follow))
        except InputError as error:
            raise error.at(path) from None
        seeds = file.seeds or math.ceil(LEAST_CASES / len(training))
        cases = [
            [(problem, seed) for seed in range(first, first + count) for problem in problems]
            for problems, first, count in (
                (training, 0, seeds),
                (training, FIRST_FINAL_SEED, max(LEAST_FINAL_SEEDS, 2 * seeds)),
                (testing, FIRST_TEST_SEED, file.test_seeds),
            )
        ]
        return cls(path, file, kind, space, design.candidates, *cases)

    def tasks(self, solver: Solver, cases: Sequence[Case], label: str) -> list[Task]:
        limits = self.file.limits
        return [
            Task(problem, fitted(solver, problem), limits or self.kind().default_limits(problem), seed, label)
            for problem, seed in cases
        ]

    @cached_property
    def basis(self) -> dict[str, Any]:
        """All that would make old trials incomparable with new ones if it changed."""
        runs = self.tasks(self.kind(), self.train, "")
        first = runs[0].params
        return {
            **{name: first[name] for name in ("version", "package_digest", "libraries", "solver", "problem_digest")},
            "solver_digest": self._code_digest(),
            "the limits": fingerprint([task.limits.model_dump() for task in runs]),
            "the training set": fingerprint([[task.params[key] for key in _CASE_KEYS] for task in runs]),
            "the space": fingerprint(repr((self.space, self.file.fixed))),
            "the seed": self.file.seed,
        }

    @property
    def identity(self) -> str:
        return fingerprint(self.basis)[:8]

    def require_same_code(self) -> None:
        if self._code_digest() != self.basis["solver_digest"]:
            raise InputError("The solver's code was edited during the study. The same command starts a new study.")

    def _code_digest(self) -> str:
        subjects = [self.space.solver(self.space.start), self.kind, *self.candidates]
        return fingerprint(sorted(set(map(source_digest, subjects))))


_CASE_KEYS = ("instance", "instance_digest", "variant", "seed")


def _require_defaults(kind: type[Solver]) -> None:
    if required := [name for name, field in kind.model_fields.items() if field.is_required()]:
        raise InputError(f"a study compares with the defaults, and {required[0]} has none. Give it one in the solver.")


def _parts_in(source: str, folder: Path) -> list[type[Part]]:
    if not source.endswith(".py"):
        return [load_class(source, Part, folder)]
    try:
        module = import_file(folder / source)
    except (Exception, SystemExit) as error:
        raise InputError(f"parts: {source} fails to import ({type(error).__name__}: {error}). Repair it.") from None
    classes = [each for each in vars(module).values() if isinstance(each, type) and issubclass(each, Part)]
    if not (parts := [each for each in classes if each.__module__ == module.__name__ and not inspect.isabstract(each)]):
        raise InputError(f"parts: {source} defines no part. Derive a class from one of the kinds of part.")
    return parts

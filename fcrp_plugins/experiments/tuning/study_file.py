"""A study, from a file or a mapping, validated whole."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import optuna
from pydantic import Field

from fcrp_plugins.core.config import anchored
from fcrp_plugins.core.digest import source_digest, value_digest
from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.problem import Problem
from fcrp_plugins.core.scaling import fitted
from fcrp_plugins.core.settings import Settings
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.experiments.batch_file import BatchFile, Definition, SeedCount, Seeds
from fcrp_plugins.experiments.outcome import Task, fingerprint
from fcrp_plugins.experiments.sources import Sources
from fcrp_plugins.experiments.tuning.design import Design
from fcrp_plugins.experiments.tuning.dimension import Point
from fcrp_plugins.experiments.tuning.first_tries import point_of
from fcrp_plugins.experiments.tuning.scoring import Case
from fcrp_plugins.experiments.tuning.sizes import Sizes
from fcrp_plugins.experiments.tuning.space import Space
from fcrp_plugins.experiments.tuning.subject import defaults_of, parts_in

LEAST_CASES = 8  # the race needs some to drop a loser early
LEAST_FINAL_SEEDS = 3  # fewer cannot show that a candidate is worse on one size
FIRST_FINAL_SEED = 500_000
FIRST_TEST_SEED = 1_000_000


class StudyFile(BatchFile):
    noun: ClassVar[str] = "study"

    solver: Any
    """A name or `file.py:Class`. In a mapping also a class, or a Solver whose settings are then the defaults."""
    train: Sources
    test: Sources
    trials: Annotated[int | None, Field(ge=1)] = None
    time_budget: Annotated[float | None, Field(gt=0)] = None
    """Wall seconds for the whole study, over all resumes."""
    seeds: Seeds | None = None
    """Per training problem. By default enough for eight runs a trial."""
    test_seeds: SeedCount = 10
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    """Of the sampler."""
    follow: str | Literal[False] | None = None
    """The feature that settings may follow. By default the first in which the training instances differ."""
    parts: list[Any] = Field(default_factory=list)
    """Further candidates, as `file.py:Class`, or `file.py` for all in it, or as classes."""
    only_named: bool = False
    """Whether to tune only what `space` names, and keep the defaults of all else."""
    space: dict[str, Any] = Field(default_factory=dict)
    fixed: dict[str, Any] = Field(default_factory=dict)
    forbid: list[dict[str, Any]] = Field(default_factory=list)
    try_first: list[Any] = Field(default_factory=list)
    """Tables of settings, or Solver objects, for the trials after the defaults."""


@dataclass(frozen=True)
class Study:
    file: StudyFile
    space: Space
    candidates: Sequence[Settings | type[Settings]]
    """All parts and inner solvers that a trial may use."""
    first_tries: Sequence[Point]
    sampler: optuna.samplers.BaseSampler | None
    train: list[Case]
    final: list[Case]
    """The training problems again, with fresh seeds."""
    test: list[Case]

    @classmethod
    def read(
        cls, definition: Definition, out: str | Path | None = None, sampler: optuna.samplers.BaseSampler | None = None
    ) -> Self:
        file = StudyFile.at(definition, out)
        if not (sampler is None or isinstance(sampler, optuna.samplers.BaseSampler)):
            raise InputError(f"sampler = {sampler!r} is no Optuna sampler. Give, say, optuna.samplers.TPESampler().")
        if not file.trials and not file.time_budget:
            raise InputError(f"{file.place}: the study has no budget. Add trials = 60, or time_budget = 3600.")
        if file.target is not None:
            raise InputError(f"{file.place}: a study compares costs, which a target would cut off. Remove target.")
        train, test = file.load(file.train), file.load(file.test)
        seen = {problem.essence: source for source, forms in train.items() for problem in forms}
        for source, forms in test.items():
            if twin := seen.get(forms[0].essence):
                raise InputError(
                    f"{file.place}: the test instance {source} has the content of the training instance {twin}. "
                    "Remove one."
                )
        training, testing = ([form for forms in each.values() for form in forms] for each in (train, test))
        try:
            defaults, added = defaults_of(file.solver, file.folder), parts_in(file.parts, file.folder)
            ranges, fixed = anchored(file.space, file.folder), anchored(file.fixed, file.folder)
            design = Design(defaults, ranges, fixed, added, file.only_named)
            space = Space(design, file.forbid, Sizes.of(training, file.follow))
            first_tries = _first_tries(anchored(file.try_first, file.folder), space)
        except InputError as error:
            raise error.at(file.place) from None
        seeds = file.seeds or range(math.ceil(LEAST_CASES / len(training)))
        cases = [
            [(problem, seed) for seed in its_seeds for problem in problems]
            for problems, its_seeds in (
                (training, seeds),
                (training, range(FIRST_FINAL_SEED, FIRST_FINAL_SEED + max(LEAST_FINAL_SEEDS, 2 * len(seeds)))),
                (testing, range(FIRST_TEST_SEED, FIRST_TEST_SEED + file.test_seeds)),
            )
        ]
        return cls(file, space, design.candidates, first_tries, sampler, *cases)

    @property
    def defaults(self) -> Solver:
        return self.space.defaults

    def tasks(self, solver: Solver, cases: Sequence[Case], label: str) -> list[Task]:
        limits = self.file.limits
        return [
            Task(problem, fitted(solver, problem), limits or self.defaults.default_limits(problem), seed, label)
            for problem, seed in cases
        ]

    @cached_property
    def basis(self) -> dict[str, Any]:
        """All that would make old trials incomparable with new ones if it changed."""
        runs = self.tasks(self.defaults, self.train, "")
        first, given = runs[0].params, sorted(self.defaults.model_fields_set)
        objects = [value_digest(source) for source in self.file.train if isinstance(source, Problem)]
        return {
            **{name: first[name] for name in ("version", "package_digest", "libraries", "solver", "problem_digest")},
            "solver_digest": self._code_digest(),
            "the limits": fingerprint([task.limits.model_dump() for task in runs]),
            "the training set": fingerprint([[[task.params[key] for key in _CASE_KEYS] for task in runs], objects]),
            "the space": value_digest((repr(self.space), self.file.fixed, self.file.space)),
            "the defaults": value_digest([getattr(self.defaults, name) for name in given] + given),
            "the sampler": self.sampler and type(self.sampler).__qualname__,
            "the seed": self.file.seed,
        }

    @property
    def identity(self) -> str:
        return fingerprint(self.basis)[:8]

    def require_same_code(self) -> None:
        if self._code_digest() != self.basis["solver_digest"]:
            raise InputError("The solver's code was edited during the study. The same command starts a new study.")

    def _code_digest(self) -> str:
        subjects = [self.space.solver(self.space.start), self.defaults, *self.candidates]
        return fingerprint(sorted(set(map(source_digest, subjects))))


_CASE_KEYS = ("instance", "instance_digest", "variant", "seed")


def _first_tries(entries: Sequence[Any], space: Space) -> list[Point]:
    points = []
    for number, entry in enumerate(entries, 1):
        try:
            points.append(point_of(entry, space))
        except InputError as error:
            raise error.at(f"try_first, entry {number}") from None
    return points

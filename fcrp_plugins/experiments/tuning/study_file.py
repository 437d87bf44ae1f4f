"""A study file, validated whole."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.problem import Problem
from fcrp_plugins.core.registry import solver_class
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.experiments.batch_file import BatchFile, Names, SeedCount
from fcrp_plugins.experiments.outcome import Task, fingerprint
from fcrp_plugins.experiments.tuning.space import Space, search_space

LEAST_CASES = 8  # the race needs some to drop a loser early
FIRST_TEST_SEED = 1_000_000

Case = tuple[Problem, int]
"""A problem and a seed."""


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
    space: dict[str, Any] = Field(default_factory=dict)
    fixed: dict[str, Any] = Field(default_factory=dict)


@dataclass(frozen=True)
class Study:
    path: Path
    file: StudyFile
    kind: type[Solver]
    space: Space
    train: list[Case]
    test: list[Case]

    @classmethod
    def read(cls, path: Path) -> Self:
        file = StudyFile.at(path)
        if not file.trials and not file.time_budget:
            raise InputError(f"{path}: the study has no budget. Add trials = 60, or time_budget = 3600.")
        try:
            kind = solver_class(file.solver, path.parent)
            kind()
            space = search_space(kind, file.space, file.fixed)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        train, test = file.load(file.train, path), file.load(file.test, path)
        seen = {forms[0].essence: source for source, forms in train.items()}
        for source, forms in test.items():
            if twin := seen.get(forms[0].essence):
                raise InputError(
                    f"{path}: the test instance {source} has the content of the training instance {twin}. Remove one."
                )
        training, testing = ([form for forms in each.values() for form in forms] for each in (train, test))
        seeds = range(file.seeds or math.ceil(LEAST_CASES / len(training)))
        fresh = range(FIRST_TEST_SEED, FIRST_TEST_SEED + file.test_seeds)
        cases = [
            [(problem, seed) for seed in chosen for problem in problems]
            for problems, chosen in ((training, seeds), (testing, fresh))
        ]
        return cls(path, file, kind, space, *cases)

    def tasks(self, solver: Solver, cases: list[Case], label: str) -> list[Task]:
        limits = self.file.limits
        return [
            Task(problem, solver, limits or self.kind().default_limits(problem), seed, label) for problem, seed in cases
        ]

    @property
    def identity(self) -> str:
        """Changes with anything that would make old trials incomparable with new ones."""
        runs = [task.key for task in self.tasks(self.kind(), self.train, "")]
        return fingerprint([runs, repr(self.space), repr(self.file.fixed), self.file.seed])[:8]

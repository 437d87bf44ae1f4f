"""A problem that is not about rail, with its own solver: the travelling salesman, on synthetic cities."""

import math
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from fcrp_plugins import Found, Problem, Run, Solver, Tune, Verdict


class Tsp(Problem):
    """An instance is named by its number of cities, which lie at random in the unit square."""

    def __init__(self, size: int) -> None:
        self.name, self.cities = f"tsp-{size}", np.random.default_rng(size).random((size, 2)).tolist()

    @classmethod
    def load(cls, source: str, variant: str | None = None, folder: Path = Path()) -> Self:
        return cls(int(source))

    @property
    def digest(self) -> str:
        return self.name

    def check(self, solution: list[int]) -> Verdict:
        if sorted(solution) != list(range(len(self.cities))):
            return Verdict(math.inf, broken=["the tour does not visit each city once"])
        return Verdict(sum(math.dist(self.cities[a], self.cities[b]) for a, b in pairwise([*solution, solution[0]])))


class TwoOpt(Solver):
    """Reverse a random stretch of the tour, and anneal."""

    heat: Annotated[float, Field(gt=0), Tune(0.001, 3, log=True)] = 1.0
    """The start temperature."""

    def search(self, problem: Tsp, run: Run) -> Iterator[Found]:
        cities = np.array(problem.cities)
        distance = np.linalg.norm(cities[:, None] - cities[None], axis=2)
        tour = run.rng.permutation(len(cities))
        while True:
            for ends in np.sort(run.rng.integers(1, len(tour), (50, 2))):
                first, last = ends
                a, b, c, d = tour[first - 1], tour[first], tour[last], tour[(last + 1) % len(tour)]
                longer = distance[a, c] + distance[b, d] - distance[a, b] - distance[c, d]
                if longer < self.heat * (1 - run.progress) * run.rng.exponential():
                    tour[first : last + 1] = tour[first : last + 1][::-1]
            yield Found(tour.tolist(), float(distance[tour, np.roll(tour, 1)].sum()))

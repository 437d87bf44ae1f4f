"""A search's budget, and what a solver may know of it."""

from time import perf_counter
from typing import Annotated

import numpy as np
from pydantic import Field

from fcrp_plugins.core.settings import Settings


class Limits(Settings):
    """The first limit reached ends the search."""

    time_limit: Annotated[float | None, Field(gt=0)] = None
    iterations: Annotated[int | None, Field(ge=1)] = None

    def __bool__(self) -> bool:
        return self.time_limit is not None or self.iterations is not None


class Run:
    """One search's source of randomness and its place in the budget.

    Without a time limit, neither `progress` nor `must_stop` reads the clock.
    """

    def __init__(self, limits: Limits | None = None, seed: int = 0, workers: int = 1) -> None:
        self.limits = limits or Limits()
        self.rng = np.random.default_rng(seed)
        self.workers = workers
        self.iterations = 0
        self.interrupted = False
        self.counters: dict[str, int] = {}
        """Tallies of the work done, which end up in the result."""
        self.bound: float | None = None
        """A solver that proves a lower bound leaves it here."""
        self.outside_progress = 0.0
        """For a caller that keeps the budget itself."""
        self._began = perf_counter()

    @property
    def seconds(self) -> float:
        return perf_counter() - self._began

    @property
    def progress(self) -> float:
        """The share of the budget that is spent, from 0 to 1."""
        by_count = self.iterations / self.limits.iterations if self.limits.iterations else 0.0
        by_clock = self.seconds / self.limits.time_limit if self.limits.time_limit else 0.0
        return min(1.0, max(by_count, by_clock, self.outside_progress))

    @property
    def must_stop(self) -> bool:
        """Whether a long iteration should be cut short."""
        return self.interrupted or (self.limits.time_limit is not None and self.seconds >= self.limits.time_limit)

    def count(self, name: str, amount: int) -> None:
        if amount:
            self.counters[name] = self.counters.get(name, 0) + amount

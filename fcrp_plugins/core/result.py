"""What a run leaves behind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from fcrp_plugins.core.problem import Verdict
from fcrp_plugins.core.version import VERSION


class _Unpacked(NamedTuple):
    iteration: int
    seconds: float
    objective: float | None
    metrics: Mapping[str, float]


class Point(_Unpacked):
    """The state of a run after an iteration. It unpacks into its first four fields; read `work` by its name."""

    iteration: int
    seconds: float
    objective: float | None
    """The best so far; None until a solution is feasible."""
    metrics: Mapping[str, float]
    """Those of the best so far, and the latest value of each series that the solver logs with `run.log`."""
    work: float | None = None
    """The work counted so far. None in a record of version 0.1."""

    def __new__(
        cls,
        iteration: int,
        seconds: float,
        objective: float | None,
        metrics: Mapping[str, float],
        work: float | None = None,
    ) -> Self:
        point = super().__new__(cls, iteration, seconds, objective, metrics)
        point.work = work
        return point

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**{**self._asdict(), "work": self.work, **changes})

    def __repr__(self) -> str:
        return f"{super().__repr__().removesuffix(')')}, work={self.work!r})"


@dataclass(frozen=True)
class PartStatistics:
    """What one part of a solver did in a run."""

    calls: int
    work_share: float
    """Its share of the work of all parts of its kind, from 0 to 1."""
    accepted: int
    """Moves with it that were kept."""
    new_bests: int
    """Moves with it that gave a new best solution."""


@dataclass(frozen=True)
class Result:
    """The best solution of a run, the checker's verdict on it, and how the search went."""

    solution: Any
    """Checked. None if the search ended before it had one."""
    verdict: Verdict | None
    iterations: int
    seconds: float
    curve: Sequence[Point] = field(repr=False)
    counters: Mapping[str, int]
    interrupted: bool = False
    bound: float | None = None
    run_id: str | None = None
    work: float = 0.0
    """The work that was counted, in the unit of the work limit."""
    parts: Mapping[str, PartStatistics] = field(default_factory=dict, repr=False)
    """By the part's name."""
    version: str = field(default=VERSION, repr=False)
    """Of the fcrp-plugins that made it."""

    @property
    def feasible(self) -> bool:
        return self.verdict is not None and self.verdict.feasible

    @property
    def objective(self) -> float | None:
        return self.verdict.objective if self.verdict and self.feasible else None

    @property
    def gap(self) -> float | None:
        """At most this share of the objective could still be saved."""
        if self.bound is None or self.objective is None:
            return None
        return max(0.0, 1 - self.bound / self.objective) if self.objective else 0.0

"""What a problem owes the run loop, the tracker and the tuner."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, Self

from fcrp_plugins.core.files import write_text

if TYPE_CHECKING:
    from fcrp_plugins.core.result import Result

Watch = Callable[[float, float | None], None]
"""Told the share of the budget that is spent, and the best objective so far."""


class Candidate(Protocol):
    """What a solver yields. It may change after the yield, so the loop takes a snapshot of what it keeps."""

    @property
    def cost(self) -> float: ...

    @property
    def metrics(self) -> Mapping[str, float]:
        """Numbers to follow over the run. With "feasible" at 0, the cost is not shown as an objective."""

    def snapshot(self) -> Any:
        """The solution as it stands, safe from later changes."""


@dataclass(frozen=True)
class Found:
    """The plainest candidate: a solution that no longer changes, and its cost."""

    solution: Any
    cost: float
    metrics: Mapping[str, float] = field(default_factory=dict)

    def snapshot(self) -> Any:
        return self.solution


@dataclass(frozen=True)
class Verdict:
    """A checker's view of a solution."""

    objective: float
    parts: Mapping[str, float] = field(default_factory=dict)
    """The objective, split up."""
    counts: Mapping[str, float] = field(default_factory=dict)
    broken: Sequence[str] = ()
    """Rules that the solution breaks. A solver that yields such a solution is at fault."""
    missing: Sequence[str] = ()
    """What a feasible solution must cover and this one does not."""
    steering: float = 0.0
    """What the search adds to the objective to find its way. It is never reported as a cost."""

    @property
    def feasible(self) -> bool:
        return not self.broken and not self.missing


class ProvenBound(Protocol):
    """An amount that no feasible solution undercuts."""

    @property
    def value(self) -> float: ...

    @property
    def interrupted(self) -> bool: ...


class Problem(ABC):
    """Something to minimise. It must pickle, to travel to workers."""

    name: str
    variant: str = ""

    @classmethod
    @abstractmethod
    def load(cls, source: str, variant: str | None = None, folder: Path = Path()) -> Self:
        """The problem that a settings file in `folder` means by `source`."""

    @property
    @abstractmethod
    def digest(self) -> str:
        """A hash of the content: the same for the same data under any name."""

    @property
    def essence(self) -> str:
        """Like `digest`, but blind to what does not change the problem, such as the order of rows."""
        return self.digest

    @abstractmethod
    def check(self, solution: Any) -> Verdict:
        """Judge a solution, sharing no code with the search."""

    @property
    def default_time_limit(self) -> float:
        return 10.0

    @cached_property
    def features(self) -> Mapping[str, float]:
        """Numbers that describe the instance, the most telling one first. Tuned settings may follow them."""
        return {}

    def prepare(self) -> None:  # noqa: B027 - optional
        """Compile or precompute, before the clock starts."""

    def incumbent(self) -> Candidate | None:
        """A solution known before the search. No result is worse."""
        return None

    def documents(self, solution: Any, verdict: Verdict) -> dict[str, str]:
        """A checked solution as text files, by name."""
        return {"solution.txt": f"{solution}\n"}

    def write_document(self, path: Path, text: str) -> None:
        """Write one of the `documents`, whole or not at all."""
        write_text(path, text)

    def write_input(self, folder: Path) -> bool:
        """Write the problem's data so that `load` reads it from `folder`. False if it cannot."""
        return False

    def write_files(self, result: "Result", folder: Path) -> list[Path]:
        """Write what people want of a feasible result besides its `documents`, and return the files."""
        return []

    def prove_bound(self, time_limit: float, watch: Watch | None = None) -> ProvenBound | None:
        """A lower bound on the objective, found in about so many seconds. None if the problem offers none."""
        return None

    def record_parameters(self) -> dict[str, Any]:
        """Plain values that decide a run's result besides `digest` and `variant`. They are part of its identity.

        They include a hash of each of the `record_documents`.
        """
        return {}

    def record_documents(self) -> dict[str, str]:
        """Text files, by name, that a run's record must keep so that the run can be repeated."""
        return {}

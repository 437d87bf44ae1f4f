"""The strategy interface."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

from fcrp_plugins.core import roles
from fcrp_plugins.core.part import Composite
from fcrp_plugins.core.problem import Candidate
from fcrp_plugins.core.run import Limits, Run


class Solver(Composite, roles.Solver):
    """A search strategy: its fields are its parameters, and `search` is its algorithm."""

    parallel: ClassVar[bool] = False
    """Whether it makes use of `run.workers`."""

    @abstractmethod
    def search(self, problem: Any, run: Run) -> Iterator[Candidate]:
        """Yield a candidate after each iteration. The run loop keeps the best, and decides when to stop."""

    def default_limits(self, problem: Any) -> Limits:
        """The limits that hold when the user gives none."""
        return Limits(time_limit=problem.default_time_limit)

    def prepare(self, problem: Any) -> None:
        """Import and compile what `search` needs, before the clock starts."""

"""The plainest solver: one pass."""

from collections.abc import Iterator

from fcrp_plugins.core.run import Run
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.problem.fcrp import Fcrp
from fcrp_plugins.routing.draft import Draft


class Greedy(Solver):
    """Route each commodity once, the largest first, at its marginal cost."""

    def search(self, problem: Fcrp, run: Run) -> Iterator[Draft]:
        yield problem.greedy_draft(run)

"""The plainest solver: one pass."""

from collections.abc import Iterator

from fcrp_plugins import Draft, Fcrp, Run, Solver
from fcrp_plugins.parts import Always, Cheapest, FixedShares, LargestFirst, Order, Parts, Repair, Steps


class Greedy(Solver):
    """Route each commodity once, the largest first, at its marginal cost."""

    order: Order = LargestFirst()
    """Who is routed first."""
    repair: Repair = Cheapest()
    """How one commodity is routed."""

    def search(self, problem: Fcrp, run: Run) -> Iterator[Draft]:
        draft = problem.draft(run)
        with Steps(draft, run, Parts((), self.order, self.repair, Always(), FixedShares())) as steps:
            steps.reroute(thrifty=True)
            steps.accepts()
        yield draft

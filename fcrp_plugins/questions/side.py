"""A network with the best plan known for it, and carrying plans over from other networks."""

import copy
from typing import Self

import numpy as np

from fcrp_plugins.core.best import rank
from fcrp_plugins.core.errors import InputError, SolverError
from fcrp_plugins.core.problem import Verdict
from fcrp_plugins.core.run import Run
from fcrp_plugins.model.checker import Audit, check, paths_of
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.problem.fcrp import Fcrp
from fcrp_plugins.questions.effort import upkeep
from fcrp_plugins.routing.draft import Draft, largest_first

ROUNDING = 1e-12  # of a cost: two sums of the same amounts may differ by this much


class Side:
    """One side of a comparison. Its plan has always passed the checker, but may leave out what must be routed."""

    def __init__(self, instance: Instance, variant: str, start: Plan) -> None:
        self.instance, self.start = instance, start
        pins = start.pinned & instance.commodity_index.keys()
        pinned = Plan({name: start.routes[name] for name in sorted(pins) if name in start.routes}, pinned=pins)
        try:
            self.problem = Fcrp(instance, variant).starting_from(pinned)
        except InputError as error:
            raise error.at(instance.name) from None
        self.plan, self.verdict = self._checked(self.carried(start))

    @property
    def cost(self) -> float | None:
        """None as long as the plan leaves out a commodity that must be routed."""
        return self.verdict.objective if self.verdict.feasible else None

    def document(self) -> str:
        """The plan as a `plan.json`."""
        return self.problem.documents(self.plan, self.verdict)["plan.json"]

    def audit(self) -> Audit:
        return check(self.instance, self.plan, self.problem.variant)

    def copy(self) -> Self:
        """The same network, to go on from the same plan separately."""
        return copy.copy(self)

    def restarted(self, plan: Plan) -> Self:
        """The same network, to go on from a plan that holds here, be it dearer."""
        side = self.copy()
        side.plan = self._own(plan)
        side.verdict = self.problem.check(side.plan)
        return side

    def carried(self, plan: Plan, run: Run | None = None) -> Draft:
        """A draft with what holds here of another network's plan, and with the other commodities routed greedily."""
        draft, plan = self.problem.draft(run), self._own(plan)
        if run:
            run.add_work(upkeep(self.problem))
        # All routes go in first, so that a station past its limit gives up its emptiest trains and not its last.
        draft.price_limits(1.0)
        try:
            draft.restore(plan)
        except ValueError:  # some route does not hold here, so they must be tried one by one
            paths, _ = paths_of(self.instance, plan)
            for k in draft.unrouted.tolist():
                if paths.get(k):
                    draft.try_assign(k, paths[k])
        waiting = draft.unrouted
        draft.enforce_limits()
        draft.route(largest_first(self.instance, np.intersect1d(waiting, draft.unrouted)), thrifty=True)
        return draft

    def offer(self, plan: Plan) -> None:
        """Take a plan from any network, if it holds here as it is and is cheaper."""
        if plan.routes != self.plan.routes:
            plan = self._own(plan)
            self._keep_if_better(plan, self.problem.check(plan))

    def offer_found(self, draft: Draft) -> None:
        """Take the result of a search in this network, if it is cheaper."""
        if draft.snapshot().routes != self.plan.routes:
            self._keep_if_better(*self._checked(draft))

    def _keep_if_better(self, plan: Plan, verdict: Verdict) -> None:
        is_infeasible, cost = rank(self.verdict)
        if not verdict.broken and rank(verdict) < (is_infeasible, cost * (1 - ROUNDING)):
            self.plan, self.verdict = plan, verdict

    def _checked(self, draft: Draft) -> tuple[Plan, Verdict]:
        plan = self._own(draft.snapshot())
        verdict = self.problem.check(plan)
        if verdict.broken:
            faults = "; ".join(verdict.broken[:5])
            raise SolverError(f"The search gave an invalid plan for {self.instance.name}: {faults}")
        return plan, verdict

    def _own(self, plan: Plan) -> Plan:
        """Only the routes of this network's commodities."""
        known = self.instance.commodity_index
        routes = {name: list(route) for name, route in plan.routes.items() if route and name in known}
        return Plan(routes, self.problem.variant)

"""Two networks that are searched in turns, each from the other's best plan, so that the luck of the search cancels."""

from collections.abc import Callable, Sequence
from typing import Self

from fcrp_plugins.core.run import Run
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.questions.side import ROUNDING, Side
from fcrp_plugins.routing.draft import Draft

Search = Callable[[Draft], None]
"""Improves a draft in place."""


class Pair:
    """A network before and after a change.

    After each search, either side takes the other's plan if it holds there and is cheaper. So two equal networks
    have equal costs, and a network with looser limits is never the dearer one.
    """

    def __init__(self, before: Side, after: Side) -> None:
        self.before, self.after = before, after
        self._started_from: dict[Side, Plan] = {}
        self.exchange()

    @property
    def difference(self) -> float | None:
        """After less before. None unless both have a feasible plan."""
        before, after = self.before.cost, self.after.cost
        if before is None or after is None:
            return None
        return after - before if abs(after - before) > ROUNDING * max(before, after) else 0.0

    def copy(self) -> Self:
        return type(self)(self.before.copy(), self.after.copy())

    def search_both(self, search: Search, run: Run) -> None:
        """One round. A side that has tried the other's best plan already goes on from its own."""
        for side, other in ((self.after, self.before), (self.before, self.after)):
            if run.must_stop:
                return
            is_new = self._started_from.get(side) is not other.plan
            self._started_from[side] = other.plan
            draft = side.carried(other.plan if is_new else side.plan, run)
            search(draft)
            side.offer_found(draft)
            other.offer(side.plan)

    def search_after(self, search: Search, control: Search, run: Run) -> None:
        """One round for a change that only loosens. What `search` gains, `control` tries to gain without the change."""
        known, draft = self.after.plan, self.after.carried(self.after.plan, run)
        search(draft)
        self.after.offer_found(draft)
        if self.after.plan is known:
            return
        self.before.offer(self.after.plan)
        if self.difference:
            draft = self.before.carried(self.after.plan, run)
            repaired = draft.snapshot()
            control(draft)
            self.before.offer_found(draft)
            self.after.offer(with_changes(self.after.plan, repaired, draft.snapshot()))
            self.exchange()

    def catch_up(self, plan: Plan) -> None:
        """Let both sides gain from a better plan that was found elsewhere for the network before."""
        known = self.before.plan
        self.before.offer(plan)
        if self.before.plan is not known:
            self.after.offer(with_changes(self.after.plan, known, plan))
            self.after.offer(plan)

    def exchange(self) -> None:
        self.before.offer(self.after.plan)
        self.after.offer(self.before.plan)


def with_changes(plan: Plan, old: Plan, new: Plan) -> Plan:
    """The plan with the changes from `old` to `new`, wherever it has none of its own. The result may break a rule."""
    routes = dict(plan.routes)
    for name in dict.fromkeys([*old.routes, *new.routes]):
        if routes.get(name) == old.routes.get(name):
            routes[name] = new.routes.get(name, [])
    return Plan({name: route for name, route in routes.items() if route})


def noise_of(difference: float, repeats: Sequence[float]) -> float:
    """How far the repeats stray from the difference. With fewer than two, all of it may be noise."""
    strayed = [abs(each - difference) for each in repeats]
    return max(strayed if len(repeats) > 1 else [*strayed, abs(difference)])

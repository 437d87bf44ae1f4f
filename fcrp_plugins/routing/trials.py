"""Trials: changes to a working plan that are undone unless they are kept. They may nest."""

from fcrp_plugins.compiling.kernels import allocating, kernel
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.routing.containers import add
from fcrp_plugins.routing.edits import commit, undo
from fcrp_plugins.routing.plan import WorkingPlan
from fcrp_plugins.routing.queries import new_list


class Trial:
    """What `Draft.trial()` gives. Call `keep()` inside the `with` block for its changes to stay."""

    def __init__(self, plan: WorkingPlan, enclosing: list["Trial"]) -> None:
        self.kept = False
        self._plan, self._enclosing = plan, enclosing
        self._outer_log: Indices | None = None

    def keep(self) -> None:
        """Let the changes stay when the block ends."""
        self.kept = True

    def __enter__(self) -> "Trial":
        # A plan has one undo log, so an inner trial puts that of the outer one aside.
        self._outer_log = _copy_of_log(self._plan) if self._enclosing else None
        self._enclosing.append(self)
        commit(self._plan)
        return self

    def __exit__(self, *_: object) -> None:
        self._enclosing.pop()
        if not self.kept:
            undo(self._plan)
        if self._outer_log is not None:
            _merge_into_log(self._plan, self._outer_log)


@allocating
def _copy_of_log(plan: WorkingPlan) -> Indices:
    """For each changed commodity in turn: its number, and the hops and legs that it had."""
    length, at = 0, 0
    for slot in range(plan.changed.size):
        length += 2 + plan.before.hops[plan.changed.items[slot]]
    copy = new_list(length)
    for slot in range(plan.changed.size):
        k = plan.changed.items[slot]
        copy[at], copy[at + 1] = k, plan.before.hops[k]
        for hop in range(plan.before.hops[k]):
            copy[at + 2 + hop] = plan.before.legs[hop, k]
        at += 2 + plan.before.hops[k]
    return copy


@kernel
def _merge_into_log(plan: WorkingPlan, copy: Indices) -> None:
    """Where both logs have a commodity, the copy has the older route, and wins."""
    at = 0
    while at < len(copy):
        k, hops = copy[at], copy[at + 1]
        add(plan.changed, k)
        plan.before.hops[k] = hops
        for hop in range(hops):
            plan.before.legs[hop, k] = copy[at + 2 + hop]
        at += 2 + hops

"""The moves that a worker has accepted in one round, written down for others to repeat."""

import math
from typing import Self

import numpy as np

from fcrp_plugins.compiling.kernels import kernel
from fcrp_plugins.compiling.struct import Struct
from fcrp_plugins.model.instance import Floats
from fcrp_plugins.routing.containers import IndexSet, Routes, add, copy_route, same_route
from fcrp_plugins.routing.edits import rip, take_path
from fcrp_plugins.routing.paths import path_price
from fcrp_plugins.routing.plan import WorkingPlan
from fcrp_plugins.search.state import MoveState, search_cost

ROOM = 500_000  # numbers; far more than the moves of one round take, and untouched pages cost nothing


class MoveLog(Struct):
    entries: Floats
    """An entry is the rise in cost that was allowed, the entry's length, and for each changed commodity its number,
    its hops and its legs.
    """
    length: int = 0
    is_kept: bool = False
    moved: IndexSet
    """The commodities that the moves have touched. `before` has their routes from the start of the round."""
    before: Routes

    @classmethod
    def empty(cls, plan: WorkingPlan) -> Self:
        size = len(plan.pinned)
        before = Routes.empty(size, plan.network.longest_route)
        return cls(entries=np.empty(ROOM), moved=IndexSet.empty(size), before=before)


@kernel
def write_entry(log: MoveLog, state: MoveState, allowed_rise: float) -> None:
    """Add the move in hand, before it is committed. One that changes no route, or does not fit, is left out."""
    plan, routes, entries, at = state.plan, state.plan.routes, log.entries, log.length + 2
    for slot in range(plan.changed.size):
        if add(log.moved, plan.changed.items[slot]):
            copy_route(plan.before, log.before, plan.changed.items[slot])
    for slot in range(plan.changed.size):
        k = plan.changed.items[slot]
        if at + 2 + routes.hops[k] > len(entries):
            return
        if not same_route(routes, plan.before, k):
            entries[at], entries[at + 1] = k, routes.hops[k]
            for hop in range(routes.hops[k]):
                entries[at + 2 + hop] = routes.legs[hop, k]
            at += 2 + routes.hops[k]
    if at > log.length + 2:
        entries[log.length], entries[log.length + 1] = allowed_rise, at - log.length
        log.length = at


@kernel
def repeat_entry(state: MoveState, entries: Floats, start: int) -> bool:
    """Make the move at `start`. Says whether it is still legal and within the rise that was allowed."""
    router, threshold, end = state.router, search_cost(state) + entries[start], start + int(entries[start + 1])
    at = start + 2
    while at < end:
        rip(state.plan, int(entries[at]))
        at += 2 + int(entries[at + 1])
    at = start + 2
    while at < end:
        k, router.hops = int(entries[at]), int(entries[at + 1])
        for hop in range(router.hops):
            router.path[hop] = int(entries[at + 2 + hop])
        if router.hops:
            if path_price(router, state.marginal, k) == math.inf:
                return False
            take_path(router, k)
        at += 2 + router.hops
    return search_cost(state) <= threshold

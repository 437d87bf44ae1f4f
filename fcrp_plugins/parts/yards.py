"""Choosing which yards to keep. A yard pays only when many commodities move together."""

import math
from typing import Annotated

import numpy as np

from fcrp_plugins import native
from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.compiling.struct import Struct
from fcrp_plugins.core.settings import Tune
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.native import Move, compiled
from fcrp_plugins.parts.fields import Chance, Count
from fcrp_plugins.routing.containers import add
from fcrp_plugins.routing.plan import WorkingPlan, carriage
from fcrp_plugins.routing.records import Commodity
from fcrp_plugins.search.kinds import RuinOperator, Share
from fcrp_plugins.search.state import MoveState, next_below, next_uniform

SAMPLE = 150  # commodities, from which the gain of a swap is estimated
MOST_OTHERS = 8  # yards in use that may take over traffic


class Yards(Struct):
    """Those whose use has a cost, or counts for a resource."""

    dear: Indices
    """The first `in_use` of them are in use, in random order."""
    in_use: int = 0


class SwapYard(RuinOperator):
    """Open a yard, close one, or both, with all the traffic that would gain. It acts where using a yard is not free."""

    share: Share = 4.0
    swap_chance: Chance = 0.7
    """The chance that it does both."""
    comparisons: Annotated[Count, Tune(1, 20, log=True)] = 8
    """It estimates the gain of up to so many such moves, and makes the best."""

    def new_memory(self, move: Move) -> Yards:
        stations = move._state.plan.stations
        is_dear = (stations["yard_cost"] > 0) | (stations["first_counting_yards"] < stations["end_membership"])
        return Yards(dear=np.flatnonzero(is_dear & stations["is_yard"]))

    def _is_idle(self) -> bool:
        return type(self).ruin is SwapYard.ruin and not len(self.memory.dear)  # a subclass may do more

    @compiled
    def ruin(self, move: Move) -> None:
        if len(self.memory.dear):
            _swap(move._state, self.memory, self.swap_chance, 1 + native.below(move, self.comparisons))


@kernel
def _swap(state: MoveState, yards: Yards, swap_chance: float, comparisons: int) -> None:
    _sort_by_use(state, yards)
    swaps, closes, idle = next_uniform(state) < swap_chance, next_uniform(state) < 0.5, len(yards.dear) - yards.in_use
    old, new, most, first = -1, -1, -math.inf, next_below(state, len(state.plan.pinned))
    for _ in range(comparisons):
        closed = yards.dear[next_below(state, yards.in_use)] if (swaps or closes) and yards.in_use else -1
        opened = yards.dear[yards.in_use + next_below(state, idle)] if (swaps or not closes) and idle else -1
        gain = _estimated_gain(state, yards, closed, opened, first)
        if gain >= most:
            old, new, most = closed, opened, gain
    _take_out_traffic(state, old, new)
    _hand_over_trains(state, yards, old, new)
    if old >= 0:
        add(state.closed_yards, old)
    if new >= 0:
        add(state.offered_yards, new)


@inlined
def _sort_by_use(state: MoveState, yards: Yards) -> None:
    dear, yards.in_use = yards.dear, 0
    for slot in range(len(dear)):
        if state.plan.stations[dear[slot]].in_transit:
            last, other = yards.in_use, next_below(state, yards.in_use + 1)
            dear[slot], dear[last] = dear[last], dear[slot]
            dear[other], dear[last] = dear[last], dear[other]
            yards.in_use += 1
    state.router.work += len(dear) // 4


@kernel
def _estimated_gain(state: MoveState, yards: Yards, old: int, new: int, first: int) -> float:
    """In carriage, on an evenly spread sample, and in the two yards' own cost."""
    plan, size = state.plan, len(state.plan.pinned)
    count, gain = min(SAMPLE, size), 0.0
    for drawn in range(count):
        k = (first + drawn * size // count) % size
        stays, change = not _stops_at(plan, k, old), _change_through(plan, k, new, old)
        for other in range(0 if stays else min(yards.in_use, MOST_OTHERS)):
            change = min(change, _change_through(plan, k, yards.dear[other], old))
        gain -= min(change, 0.0 if stays else plan.network.commodities[k].penalty)
    state.router.work += 4 * count
    saved = (plan.stations[old].yard_cost if old >= 0 else 0.0) - (plan.stations[new].yard_cost if new >= 0 else 0.0)
    return gain * size / count + saved


@kernel
def _take_out_traffic(state: MoveState, old: int, new: int) -> None:
    plan = state.plan
    for k in range(len(plan.pinned)):
        may_gain = _change_through(plan, k, new, old) < 0 or (new >= 0 and not plan.routes.hops[k])
        if not plan.pinned[k] and (may_gain or _stops_at(plan, k, old)):
            add(state.queue, k)
    state.router.work += 2 * len(plan.pinned)


@kernel
def _stops_at(plan: WorkingPlan, k: int, yard: int) -> bool:
    for hop in range(1, plan.routes.hops[k]):  # noqa: SIM110 - numba has no generators
        if plan.relations[plan.routes.legs[hop, k]].tail == yard:
            return True
    return False


@inlined
def _ride(plan: WorkingPlan, commodity: Commodity, tail: int, head: int) -> float:
    """The carriage on the direct relation, or where there is none, at least on any way."""
    rest = plan.network.rest[head, tail]
    if rest.relation < 0:
        return carriage(commodity, rest.rates)
    return carriage(commodity, plan.relations[rest.relation].rates)


@kernel
def _change_through(plan: WorkingPlan, k: int, yard: int, avoided: int) -> float:
    """How k's carriage changes at best if it leaves its route for this yard and rejoins it, without the avoided one."""
    if yard < 0 or yard == avoided:
        return math.inf
    commodity, paid, to_yard, best = plan.network.commodities[k], 0.0, math.inf, math.inf
    is_past = False
    for hop in range(plan.routes.hops[k]):
        relation = plan.relations[plan.routes.legs[hop, k]]
        if not is_past:
            to_yard = min(to_yard, paid + _ride(plan, commodity, relation.tail, yard))
        paid += carriage(commodity, relation.rates)
        if relation.head == avoided and relation.head != commodity.destination:
            is_past, best = True, math.inf
        else:
            best = min(best, to_yard + _ride(plan, commodity, yard, relation.head) - paid)
    return best


@kernel
def _hand_over_trains(state: MoveState, yards: Yards, old: int, new: int) -> None:
    """Offer each station's train to a yard at the yard that suits its riders best. None would decide that alone."""
    plan = state.plan
    for slot in range(yards.in_use):
        yard = yards.dear[slot]
        for lists in (plan.arriving, plan.leaving):
            for place in range(lists.size[yard] if yard == old or new >= 0 else 0):
                r, end = lists.items[yard, place], lists.ends[yard, place]
                is_twin = plan.relations[r].partner >= 0 and plan.relations[r].tail == yard
                if plan.relations[r].opening_cost > 0 and not plan.stations[end].in_transit and not is_twin:
                    _hand_over(state, yards, r, yard, old, new)


@kernel
def _hand_over(state: MoveState, yards: Yards, r: int, yard: int, old: int, new: int) -> None:
    plan, best, least = state.plan, -1, math.inf if yard == old else 0.0
    for other in range(-1, min(yards.in_use, MOST_OTHERS) if yard == old else 0):
        target = new if other < 0 else yards.dear[other]
        moved = _with_end(plan, r, yard, target) if target >= 0 and target != old else -1
        if moved >= 0:
            change = plan.relations[moved].opening_cost - plan.relations[r].opening_cost
            change += _riders_change(state, r, yard, target) + _riders_change(
                state, plan.relations[r].partner, yard, target
            )
            if change < least:
                best, least = moved, change
    if best >= 0:
        _take_out_riders(state, r)
        _take_out_riders(state, plan.relations[r].partner)
        if not plan.relations[best].trains:
            add(state.offered, best)


@inlined
def _with_end(plan: WorkingPlan, r: int, yard: int, target: int) -> int:
    relation, between = plan.relations[r], plan.network.relation_between
    return between[relation.tail, target] if relation.head == yard else between[target, relation.head]


@kernel
def _riders_change(state: MoveState, r: int, yard: int, target: int) -> float:
    """How the carriage of a relation's riders changes if its end at the yard moves to the target."""
    plan, change, size = state.plan, 0.0, len(state.plan.pinned)
    leg = plan.relations[r].first_rider if r >= 0 else -1
    while leg >= 0:
        k, hop = leg % size, leg // size
        commodity, relation = plan.network.commodities[k], plan.relations[r]
        arrives = relation.head == yard
        end, beyond, other = relation.tail if arrives else relation.head, yard, hop + 1 if arrives else hop - 1
        change -= carriage(commodity, relation.rates)
        if 0 <= other < plan.routes.hops[k]:  # a leg between two yards moves along
            following = plan.relations[plan.routes.legs[other, k]]
            if plan.stations[following.head if arrives else following.tail].in_transit:
                beyond = following.head if arrives else following.tail
                change -= carriage(commodity, following.rates)
        if arrives:
            change += _ride(plan, commodity, end, target) + _ride(plan, commodity, target, beyond)
        else:
            change += _ride(plan, commodity, beyond, target) + _ride(plan, commodity, target, end)
        state.router.work += 1
        leg = plan.next_rider[leg]
    return change


@kernel
def _take_out_riders(state: MoveState, r: int) -> None:
    plan = state.plan
    leg = plan.relations[r].first_rider if r >= 0 else -1
    while leg >= 0:
        if not plan.pinned[leg % len(plan.pinned)]:
            add(state.queue, leg % len(plan.pinned))
        leg = plan.next_rider[leg]

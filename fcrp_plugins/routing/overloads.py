"""The way back from a plan that passes some limits to one that keeps them all."""

import numpy as np

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.routing.edits import rip
from fcrp_plugins.routing.plan import WorkingPlan, recount
from fcrp_plugins.routing.resources import OWN, OWN_CARS, Resources, at_head, at_tail
from fcrp_plugins.routing.trains import growth_by, load_with


def relieve(plan: WorkingPlan) -> None:
    """Rip commodities until every limit is kept: first from the least used yards, then from the lightest trains."""
    if not plan.resources.overloaded.size:
        return
    running = np.flatnonzero(plan.relations["trains"])
    _close_yards(plan, np.argsort(plan.stations["in_transit"], kind="stable"))
    loads = np.empty(len(running))
    _weigh(plan, running, loads)
    _lighten(plan, running[np.argsort(loads, kind="stable")])
    if plan.resources.overloaded.size:
        recount(plan)  # rounding alone can leave a limit passed
    if plan.resources.overloaded.size:
        raise ValueError("offered trains keep the plan past its limits")


@kernel
def _weigh(plan: WorkingPlan, relations: Indices, loads: np.ndarray) -> None:
    """Each relation's load with its partner's, since under balance the two close together."""
    for slot in range(len(relations)):
        relation = plan.relations[relations[slot]]
        loads[slot] = load_with(relation, 0.0, 0.0)
        if relation.partner >= 0:
            loads[slot] += load_with(plan.relations[relation.partner], 0.0, 0.0)


@kernel
def _close_yards(plan: WorkingPlan, stations: Indices) -> None:
    for at in range(len(stations)):
        s = stations[at]
        yard = plan.stations[s]
        if yard.in_transit and _any_passed(plan.resources, yard.first_counting_yards, yard.end_membership):
            for slot in range(plan.leaving.size[s] - 1, -1, -1):  # one that closes is replaced by the last
                if slot < plan.leaving.size[s]:
                    _rip_riders(plan, plan.leaving.items[s, slot], True)


@kernel
def _lighten(plan: WorkingPlan, relations: Indices) -> None:
    for slot in range(len(relations)):
        r = relations[slot]
        if plan.relations[r].trains and _has_too_many_trains(plan, r):
            _rip_riders(plan, r, False)
            if plan.relations[r].partner >= 0:
                _rip_riders(plan, plan.relations[r].partner, False)
    for slot in range(len(relations)):
        _rip_until_amounts_fit(plan, relations[slot])


@inlined
def _has_too_many_trains(plan: WorkingPlan, r: int) -> bool:
    """Whether its trains and tracks count for a limit that is passed."""
    relation, resources, one = plan.relations[r], plan.resources, growth_by(1, 1, 0, 0)
    is_passed = _any_passed(resources, relation.first_counting_trains, relation.end_membership)
    for place in range(OWN_CARS):
        is_passed |= at_tail(one)[place] > 0 and _is_passed(resources, OWN * relation.tail + place)
        is_passed |= at_head(one)[place] > 0 and _is_passed(resources, OWN * relation.head + place)
    return is_passed


@inlined
def _rip_until_amounts_fit(plan: WorkingPlan, r: int) -> None:
    """On the relation, and at the yard where it begins."""
    relation, resources, size = plan.relations[r], plan.resources, len(plan.pinned)
    yard, leg = plan.stations[relation.tail], relation.first_rider
    while leg >= 0 and resources.overloaded.size:
        following = plan.next_rider[leg]
        is_full = _is_passed(resources, OWN * relation.tail + OWN_CARS)
        is_full |= _any_passed(resources, yard.first_membership, yard.first_counting_yards)
        if (is_full and leg >= size) or _any_passed(
            resources, relation.first_membership, relation.first_counting_trains
        ):
            rip(plan, leg % size)
        leg = following


@kernel
def _rip_riders(plan: WorkingPlan, r: int, in_transit_only: bool) -> None:
    size, leg = len(plan.pinned), plan.relations[r].first_rider
    while leg >= 0:
        following = plan.next_rider[leg]
        if leg >= size or not in_transit_only:
            rip(plan, leg % size)
        leg = following


@inlined
def _is_passed(resources: Resources, number: int) -> bool:
    return resources.overloaded.slot[number] >= 0


@kernel
def _any_passed(resources: Resources, first: int, end: int) -> bool:
    for row in range(first, end):  # noqa: SIM110 - numba has no generators
        if _is_passed(resources, resources.memberships[row].resource):
            return True
    return False

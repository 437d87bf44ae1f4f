"""Lists that are read off the working plan, for `Draft` and for compiled parts alike."""

import numpy as np

from fcrp_plugins.compiling.kernels import allocating, kernel
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.routing.plan import WorkingPlan


@allocating
def new_list(size: int) -> Indices:
    """A kernel of its own, so that numpy's allocation is compiled once and not into each caller."""
    return np.empty(size, np.int64)


@allocating
def path_of(plan: WorkingPlan, k: int) -> Indices:
    path = new_list(plan.routes.hops[k])
    for hop in range(len(path)):
        path[hop] = plan.routes.legs[hop, k]
    return path


@allocating
def riders_of(plan: WorkingPlan, r: int) -> Indices:
    riders, leg = new_list(plan.relations[r].riders), plan.relations[r].first_rider
    for slot in range(len(riders)):
        riders[slot], leg = leg % len(plan.pinned), plan.next_rider[leg]
    return riders


@allocating
def in_transit_at(plan: WorkingPlan, station: int) -> Indices:
    """The commodities that change trains at a station."""
    size, most, count = len(plan.pinned), 0, 0
    for slot in range(plan.leaving.size[station]):
        most += plan.relations[plan.leaving.items[station, slot]].riders
    found = new_list(most)
    for slot in range(plan.leaving.size[station]):
        leg = plan.relations[plan.leaving.items[station, slot]].first_rider
        while leg >= 0:
            if leg >= size:  # not its first leg
                found[count] = leg % size
                count += 1
            leg = plan.next_rider[leg]
    return found[:count]


@allocating
def visiting_in_turn(plan: WorkingPlan, first: int, then: int) -> Indices:
    """The commodities whose routes leave one station and later reach another."""
    size, count = len(plan.pinned), 0
    found = new_list(size)
    for slot in range(plan.leaving.size[first]):
        leg = plan.relations[plan.leaving.items[first, slot]].first_rider
        while leg >= 0:
            k = leg % size
            for hop in range(leg // size, plan.routes.hops[k]):
                if plan.relations[plan.routes.legs[hop, k]].head == then:
                    found[count] = k
                    count += 1
            leg = plan.next_rider[leg]
    return found[:count]


@kernel
def first_outside(indices: Indices, count: int) -> int:
    """The place of the first index that is not between 0 and `count` - 1, or -1."""
    for place in range(len(indices)):
        if not 0 <= indices[place] < count:
            return place
    return -1


@kernel
def first_routed_twice(plan: WorkingPlan, commodities: Indices) -> int:
    """The first commodity that has a route or is named twice, or -1. Pinned ones do not count."""
    slots, found = plan.unrouted.slot, -1
    for place in range(len(commodities)):
        k = commodities[place]
        if slots[k] >= 0:
            slots[k] = -2 - slots[k]  # marks it as seen, in a way that can be undone
        elif found < 0 and not plan.pinned[k]:
            found = k
    for place in range(len(commodities)):
        if slots[commodities[place]] < -1:
            slots[commodities[place]] = -2 - slots[commodities[place]]
    return found

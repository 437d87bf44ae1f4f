"""The router's memory: partial routes, the queue of those still to extend, and the best whole route."""

import math
from typing import Self

import numpy as np

from fcrp_plugins.compiling.kernels import inlined
from fcrp_plugins.compiling.struct import Ints, Records, Struct
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.routing.claims import Claims
from fcrp_plugins.routing.plan import WorkingPlan
from fcrp_plugins.routing.records import UNLIMITED, Commodity, Entry, Label, Relation
from fcrp_plugins.routing.trains import NO_GROWTH, Growth, growth_by

LABELS, LABELS_PER_STATION = 200_000, 500  # far more than a search makes; untouched pages cost nothing


class Router(Struct):
    """The memory of a search for one route, and its result."""

    plan: WorkingPlan
    claims: Claims
    labels: Records
    label_count: int = 0
    earlier_labels: int = 0
    """Those of earlier searches. Counting on from here saves clearing `newest`."""
    newest: Indices
    """The newest label at each station and phase, linked to the others there by `rival`."""
    queue: Records
    """A binary heap of `queued` entries."""
    queued: int = 0

    searches: int = 0
    one_train_away: Indices
    """For each station, the number of the last search in which a train ran from it to the destination."""
    two_trains_away: Indices
    """Likewise, in which one or two trains led there."""
    last_leg_bound: float = 0.0
    """The least that trains and tracks add on the last leg."""

    price: float = 0.0
    """Of the best route found so far, and the limit until then."""
    arrival: int = -1
    """That route's last label."""
    path: Ints
    """The relations of the route in hand are `path[:hops]`."""
    hops: int = 0
    work: int = 0
    """All that was done on this plan: a measure of time that does not read the clock."""

    @classmethod
    def on(cls, plan: WorkingPlan) -> Self:
        stations = len(plan.stations)
        room, limits = LABELS + LABELS_PER_STATION * stations, plan.network.commodities["limits"].shape[1]
        return cls(
            plan=plan,
            claims=Claims.none(plan.resources),
            labels=np.empty(room, Label.table(0, uses=np.zeros((0, limits))).dtype),
            newest=np.full(2 * stations, -1),
            queue=np.empty(room, Entry.table(0).dtype),
            one_train_away=np.zeros(stations, np.int64),
            two_trains_away=np.zeros(stations, np.int64),
            path=np.zeros(plan.network.longest_route, np.int32),
        )


@inlined
def start_at(router: Router, commodity: Commodity) -> None:
    """Forget all labels, and make the one of the empty route."""
    router.earlier_labels += router.label_count
    router.label_count, router.queued = 1, 0
    label = router.labels[0]
    label.station, label.parent, label.relation, label.rival = commodity.origin, -1, -1, -1
    label.price = label.pressure = label.hops = 0
    label.rising = commodity.is_rising
    label.trains, label.tracks, label.return_trains, label.return_tracks = NO_GROWTH
    for limit in range(len(label.uses)):
        label.uses[limit] = 0.0


@inlined
def write_label(router: Router, index: int, parent: int, r: int, price: float, more: Growth) -> None:
    """Fill in the label at `index`, which extends `parent` by relation `r` at this price for the leg."""
    plan, label, before = router.plan, router.labels[index], router.labels[parent]
    relation: Relation = plan.relations[r]
    label.parent, label.relation, label.station = parent, r, relation.head
    label.price, label.hops = before.price + price, before.hops + 1
    label.pressure = before.pressure + router.claims.pressure
    for limit in range(len(label.uses)):
        label.uses[limit] = before.uses[limit] + relation.uses[limit]
    falls = plan.stations[relation.head].level < plan.stations[relation.tail].level
    label.rising = plan.network.has_levels and not falls
    label.trains, label.tracks, label.return_trains, label.return_tracks = more


@inlined
def growth_of(label: Label) -> Growth:
    return growth_by(label.trains, label.tracks, label.return_trains, label.return_tracks)


@inlined
def visits(router: Router, index: int, station: int) -> bool:
    """Whether the partial route at label `index` has been to the station."""
    while index >= 0 and router.labels[index].station != station:
        index = router.labels[index].parent
    return index >= 0


@inlined
def is_dominated(router: Router, label: Label, commodity: Commodity) -> bool:
    """Whether another label at its station and phase is at least as good in all that matters from here on."""
    index = label.rival
    while index >= 0:
        rival = router.labels[index]
        if rival.price <= label.price and _leaves_as_much(router, rival, label, commodity):
            return True
        index = rival.rival
    return False


@inlined
def _leaves_as_much(router: Router, rival: Label, label: Label, commodity: Commodity) -> bool:
    for limit in range(len(label.uses)):
        if rival.uses[limit] > label.uses[limit] and commodity.limits[limit] < math.inf:
            return False
    if rival.pressure > label.pressure or (rival.hops > label.hops and commodity.max_hops < UNLIMITED):
        return False
    # Only balance makes two legs compete for one limit of the station between them.
    return not router.plan.network.has_balance or (
        rival.trains <= label.trains
        and rival.tracks <= label.tracks
        and rival.return_trains <= label.return_trains
        and rival.return_tracks <= label.return_tracks
    )


@inlined
def push(router: Router, estimate: float, label: int, task: int, item: int) -> None:
    queue, slot = router.queue, router.queued
    if slot == len(queue):
        return
    router.queued += 1
    while slot and queue[(slot - 1) >> 1].estimate > estimate:
        queue[slot] = queue[(slot - 1) >> 1]
        slot = (slot - 1) >> 1
    entry = queue[slot]
    entry.estimate, entry.label, entry.task, entry.item = estimate, label, task, item


@inlined
def pop(router: Router) -> tuple[int, int, int]:
    queue = router.queue
    label, task, item = queue[0].label, queue[0].task, queue[0].item
    router.queued -= 1
    last, slot, child = router.queued, 0, 1
    while child < last:
        if child + 1 < last and queue[child + 1].estimate < queue[child].estimate:
            child += 1
        if queue[child].estimate >= queue[last].estimate:
            break
        queue[slot] = queue[child]
        slot, child = child, 2 * child + 1
    queue[slot] = queue[last]
    return label, task, item

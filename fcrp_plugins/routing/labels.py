"""The router's memory: partial routes, and the queue of those still to extend."""

import math
from typing import Any, Self

import numpy as np

from fcrp_plugins.compiling.kernels import inlined
from fcrp_plugins.compiling.struct import Records, Struct
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.routing.network import UNLIMITED

LABELS, LABELS_PER_STATION = 200_000, 500  # far more than a search makes; untouched pages cost nothing
_GROWTH = ["trains", "tracks", "return_trains", "return_tracks"]
_LINKS = ["station", "relation", "parent", "rival", "hops", "rising"]
LABEL = np.dtype([("price", "f8"), ("time", "f8"), *((name, "i4") for name in _LINKS + _GROWTH)], align=True)
ENTRY = np.dtype([("estimate", "f8"), ("label", "i4"), ("exit", "i4")], align=True)


class Labels(Struct):
    """A label is a partial route: where it ends, its price, time and legs, and how its last relation must grow."""

    items: Records
    queue: Records
    """A binary heap. An entry's `exit` is where to go on among the relations without a train; -1 at first."""
    newest: Indices
    """The newest label at each station and phase, linked to the others there by `rival`."""
    size: int = 0
    queued: int = 0
    offset: int = 0
    """Labels made by earlier searches. Counting on from it saves clearing `newest`."""

    @classmethod
    def empty(cls, stations: int) -> Self:
        room = LABELS + LABELS_PER_STATION * stations
        return cls(items=np.empty(room, LABEL), queue=np.empty(room, ENTRY), newest=np.full(2 * stations, -1))


@inlined
def reset(labels: Labels) -> None:
    labels.offset += labels.size
    labels.size = labels.queued = 0


@inlined
def is_dominated(labels: Labels, label: Any, commodity: Any) -> bool:
    """Whether another label at its station and phase is at least as good in all that matters from here on."""
    index = label.rival
    while index >= 0:
        rival = labels.items[index]
        if (
            rival.price <= label.price
            and (rival.time <= label.time or commodity.max_time == math.inf)
            and (rival.hops <= label.hops or commodity.max_hops == UNLIMITED)
            and rival.trains <= label.trains
            and rival.tracks <= label.tracks
            and rival.return_trains <= label.return_trains
            and rival.return_tracks <= label.return_tracks
        ):
            return True
        index = rival.rival
    return False


@inlined
def push(labels: Labels, estimate: float, label: int, exit: int) -> None:
    queue, slot = labels.queue, labels.queued
    labels.queued += 1
    while slot and queue[(slot - 1) >> 1].estimate > estimate:
        queue[slot] = queue[(slot - 1) >> 1]
        slot = (slot - 1) >> 1
    entry = queue[slot]
    entry.estimate, entry.label, entry.exit = estimate, label, exit


@inlined
def pop(labels: Labels) -> tuple[int, int]:
    queue = labels.queue
    label, exit = queue[0].label, queue[0].exit
    labels.queued -= 1
    last, slot, child = labels.queued, 0, 1
    while child < last:
        if child + 1 < last and queue[child + 1].estimate < queue[child].estimate:
            child += 1
        if queue[child].estimate >= queue[last].estimate:
            break
        queue[slot] = queue[child]
        slot, child = child, 2 * child + 1
    queue[slot] = queue[last]
    return label, exit

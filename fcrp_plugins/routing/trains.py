"""The trains and tracks that a load needs, with those that balance adds on the opposite relation."""

import math
from typing import Any, NamedTuple

from fcrp_plugins.compiling.kernels import inlined
from fcrp_plugins.compiling.struct import Records
from fcrp_plugins.model.instance import TOLERANCE
from fcrp_plugins.routing.network import UNLIMITED


class Growth(NamedTuple):
    """What a relation and its balance partner must add to take on more cars."""

    cost: float
    trains: int
    tracks: int
    return_trains: int
    return_tracks: int


NO_GROWTH = Growth(0.0, 0, 0, 0, 0)


@inlined
def load_with(relation: Any, length: float, weight: float) -> float:
    """The relation's load in trains, with this much more on it."""
    return max((relation.length + length) * relation.per_length, (relation.weight + weight) * relation.per_weight)


@inlined
def trains_for(load: float) -> int:
    return max(1, math.ceil(min(load - TOLERANCE, UNLIMITED + 1.0)))


@inlined
def tracks_for(relation: Any, trains: int) -> int:
    if trains <= relation.per_track:
        return int(trains > 0)
    return (trains - 1) // relation.per_track + 1


@inlined
def trains_on(relation: Any, tracks: int) -> int:
    """The trains that a relation runs on this many tracks, with the empty ones that balance asks for."""
    return max(relation.per_track * (tracks - 1) + 1, int(relation.needed)) if tracks else 0


@inlined
def rebate(relation: Any, trains: int, load: float, ramp: float) -> float:
    """What a search does not pay of the last of several trains: all while it is empty, nothing once `ramp` full."""
    on_last = max(0.0, load - (trains - 1))
    return relation.train_cost * (1 - on_last / ramp) if trains > 1 and on_last < ramp else 0.0


@inlined
def growth(relations: Records, relation: Any, load: float) -> Growth:
    """What it takes for the relation to carry a load, in trains. The cost is infinite if its own limit forbids it."""
    if relation.trains and load - TOLERANCE <= relation.trains:
        return NO_GROWTH
    needed = trains_for(load)
    if needed > relation.most_trains:
        return Growth(math.inf, 0, 0, 0, 0)
    trains, tracks = needed - relation.trains, tracks_for(relation, needed) - relation.tracks
    price = trains * relation.train_cost + tracks * relation.track_cost
    if tracks == 0 or relation.partner < 0:
        return Growth(price, trains, tracks, 0, 0)
    partner = relations[relation.partner]
    back = trains_on(partner, relation.tracks + tracks) - partner.trains
    return Growth(price + back * partner.train_cost + tracks * partner.track_cost, trains, tracks, back, tracks)

"""The trains and tracks that a load needs, with those that balance adds on the opposite relation."""

import math
from typing import NamedTuple

from fcrp_plugins.compiling.kernels import inlined
from fcrp_plugins.compiling.struct import Records
from fcrp_plugins.model.instance import TOLERANCE
from fcrp_plugins.routing.records import UNLIMITED, Commodity, Minimum, Relation


class Growth(NamedTuple):
    """What a relation and its balance partner must add to take on more cars."""

    trains: int
    tracks: int
    return_trains: int
    return_tracks: int


NO_GROWTH = Growth(0, 0, 0, 0)


@inlined
def growth_by(trains: int, tracks: int, return_trains: int, return_tracks: int) -> Growth:
    """A kernel widens its integers, so all four get one type, and a loop can run over them."""
    return Growth(trains, tracks, return_trains, return_tracks)


@inlined
def load_with(relation: Relation, length: float, weight: float) -> float:
    """The relation's load in trains, with this much more on it."""
    return max((relation.length + length) * relation.per_length, (relation.weight + weight) * relation.per_weight)


@inlined
def has_room(relation: Relation, commodity: Commodity) -> bool:
    """A quick test for the usual case: the commodity fits on the trains that run."""
    return relation.trains > 0 and load_with(relation, commodity.length, commodity.weight) <= relation.trains


@inlined
def trains_for(load: float) -> int:
    return max(1, math.ceil(min(load - TOLERANCE, UNLIMITED + 1.0)))


@inlined
def tracks_for(relation: Relation, trains: int) -> int:
    if trains <= relation.per_track:
        return int(trains > 0)
    return (trains - 1) // relation.per_track + 1


@inlined
def trains_on(relation: Relation, tracks: int) -> int:
    """The trains that a relation runs on this many tracks, with the empty ones that balance asks for."""
    return max(relation.per_track * (tracks - 1) + 1, int(relation.needed)) if tracks else 0


@inlined
def more_blocks(relation: Relation, more_trains: int) -> int:
    """1 if this change of its trains opens the relation, -1 if it closes it, else 0."""
    return int(relation.trains + more_trains > 0) - int(relation.trains > 0)


@inlined
def fixed_cost(relation: Relation, more_trains: int, more_tracks: int) -> float:
    """What this change of its trains and tracks costs."""
    blocks = more_blocks(relation, more_trains)
    return more_trains * relation.train_cost + more_tracks * relation.track_cost + blocks * relation.block_cost


@inlined
def growth(relations: Records, relation: Relation, load: float) -> tuple[float, Growth]:
    """What it costs and takes for the relation to carry a load, in trains. Infinite if its own limit forbids it."""
    if relation.trains and load - TOLERANCE <= relation.trains:
        return 0.0, NO_GROWTH
    needed = trains_for(load)
    if needed > relation.most_trains:
        return math.inf, NO_GROWTH
    trains, tracks = needed - relation.trains, tracks_for(relation, needed) - relation.tracks
    cost = fixed_cost(relation, trains, tracks)
    if tracks == 0 or relation.partner < 0:
        return cost, Growth(trains, tracks, 0, 0)
    partner = relations[relation.partner]
    back = trains_on(partner, relation.tracks + tracks) - partner.trains
    return cost + fixed_cost(partner, back, tracks), Growth(trains, tracks, back, tracks)


@inlined
def shortfall(minimum: Minimum, cars: float, riders: int) -> float:
    """What a relation would pay for carrying only so many cars."""
    return minimum.shortfall_cost * max(0.0, minimum.min_cars - cars) if riders else 0.0

"""Two ways to smooth the cost of trains, which guide a search and are no part of a plan's cost.

Slope scaling charges each commodity for its share of the trains that it rides. The ramp defers the cost of a
relation's second or later train until that train fills. It steepens on a relation that keeps putting the payment off.
"""

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.compiling.struct import Records, Struct
from fcrp_plugins.routing.records import Relation
from fcrp_plugins.routing.trains import NO_GROWTH, Growth, load_with

LEAST_SOFTNESS = 0.01  # so that it can grow again in time


class Guidance(Struct):
    """The sums that a working plan keeps up to date for them."""

    slope_cost: float = 0.0
    """Over all legs, the commodity's bulk times the relation's slope."""
    ramp: float = 0.0
    """The load, in trains, at which a train is paid for in full. At 0, it is so at once."""
    deferred: float = 0.0


@inlined
def deferred_cost(
    relations: Records, relation: Relation, more: Growth, load: float, ramp: float
) -> tuple[float, float]:
    """What a relation and its partner would not have paid yet, after this growth and with this load on the first.

    Of the last of several trains, that is all its cost while it is empty, and nothing once it is `ramp` full.
    Two trains that balance ties together, each the first on its last track, go by the fuller one.
    """
    trains, tracks = relation.trains + more.trains, relation.tracks + more.tracks
    on_last = load - (trains - 1)
    if tracks < 2 or relation.partner < 0:
        return _unpaid(relation, trains, on_last, ramp), 0.0
    partner = relations[relation.partner]
    back, back_load = partner.trains + more.return_trains, load_with(partner, 0.0, 0.0)
    own_full, back_full = relation.per_track * (tracks - 1), partner.per_track * (tracks - 1)
    on_last_tracks = max(load - own_full, back_load - back_full)
    own = _unpaid(relation, trains, on_last_tracks if trains == own_full + 1 else on_last, ramp)
    return own, _unpaid(partner, back, on_last_tracks if back == back_full + 1 else back_load - (back - 1), ramp)


@inlined
def _unpaid(relation: Relation, trains: int, on_last: float, ramp: float) -> float:
    on_last, ramp = max(0.0, on_last), ramp * float(relation.softness)
    return relation.train_cost * (1 - on_last / ramp) if trains > 1 and on_last < ramp else 0.0


@inlined
def deferred_now(relations: Records, relation: Relation) -> float:
    """The sum of the two, as they are booked."""
    return relation.deferred + (relations[relation.partner].deferred if _is_tied(relation) else 0.0)


@inlined
def _is_tied(relation: Relation) -> bool:
    return relation.tracks > 1 and relation.partner >= 0


@kernel
def update_deferred(guidance: Guidance, relations: Records, relation: Relation) -> None:
    own, back = deferred_cost(relations, relation, NO_GROWTH, load_with(relation, 0.0, 0.0), guidance.ramp)
    guidance.deferred += own + back - deferred_now(relations, relation)
    relation.deferred = own
    if _is_tied(relation):
        relations[relation.partner].deferred = back

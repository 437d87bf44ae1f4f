"""Two ways to smooth the cost of trains, which guide a search and are no part of a plan's cost.

Slope scaling charges each commodity for its share of the trains that it rides. The ramp defers the cost of a
relation's second or later train until that train fills.
"""

from fcrp_plugins.compiling.kernels import inlined
from fcrp_plugins.compiling.struct import Struct
from fcrp_plugins.routing.records import Relation
from fcrp_plugins.routing.trains import load_with


class Guidance(Struct):
    """The sums that a working plan keeps up to date for them."""

    slope_cost: float = 0.0
    """Over all legs, the commodity's bulk times the relation's slope."""
    ramp: float = 0.0
    """The load, in trains, at which a train is paid for in full. At 0, it is so at once."""
    deferred: float = 0.0


@inlined
def deferred_cost(relation: Relation, trains: int, load: float, ramp: float) -> float:
    """Of the last of several trains: all its cost while it is empty, and nothing once it is `ramp` full."""
    on_last = max(0.0, load - (trains - 1))
    return relation.train_cost * (1 - on_last / ramp) if trains > 1 and on_last < ramp else 0.0


@inlined
def update_deferred(guidance: Guidance, relation: Relation) -> None:
    now = deferred_cost(relation, relation.trains, load_with(relation, 0.0, 0.0), guidance.ramp)
    guidance.deferred += now - relation.deferred
    relation.deferred = now

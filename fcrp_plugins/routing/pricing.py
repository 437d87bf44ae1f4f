"""How one search for a route prices the legs. Whoever calls the router passes this in."""

import math
from typing import Self

import numpy as np

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.compiling.struct import Ints, Struct
from fcrp_plugins.model.instance import Floats
from fcrp_plugins.routing.containers import IndexSet, add, clear
from fcrp_plugins.routing.network import Network
from fcrp_plugins.routing.plan import WorkingPlan
from fcrp_plugins.routing.records import UNLIMITED

LEAST_FACTOR = 1e-12  # a factor of 0 on an infinite price would make no number
NO_SURCHARGES = np.zeros(0)


class Pricing(Struct):
    """A leg's price is factor × (carriage + slope_weight × slope + fixed_share × what it opens) ^ exponent.

    As it is made, that is the leg's marginal cost. A relation's factor stands in its record, where the router looks.
    """

    fixed_share: float = 1.0
    slope_weight: float = 0.0
    sees_ramp: bool = False
    """Whether the trains added are priced by the plan's ramp."""
    exponent: float = 1.0
    surcharges: Floats
    """On each car, for each relation; or empty."""
    eviction_price: float = math.inf
    """The most that a leg pays for being on a full train or through a full yard, for a caller who will make room."""
    most_steps: int = UNLIMITED
    """The search gives up after taking this many entries from its queue."""
    is_narrow: bool = False
    """Whether the search leaves out unlikely legs: dear new trains, and turning at a yard far from the destination."""

    least_factor: float = 1.0
    usual_factor: float = 1.0
    """The least factor of any relation that is not in `weighed`."""
    weighed: IndexSet
    first_weighed: Ints
    """By tail, the first relation of `weighed`; `next_weighed` links the others."""
    next_weighed: Ints

    @classmethod
    def marginal(cls, network: Network) -> Self:
        relations = len(network.relations)
        return cls(
            surcharges=NO_SURCHARGES,
            weighed=IndexSet.empty(relations),
            first_weighed=np.full(len(network.stations), -1, np.int32),
            next_weighed=np.zeros(relations, np.int32),
        )


@inlined
def raised(pricing: Pricing, amount: float) -> float:
    return amount if pricing.exponent == 1 else math.pow(amount, pricing.exponent)


@inlined
def set_factor(plan: WorkingPlan, pricing: Pricing, r: int, factor: float) -> None:
    """Put a factor on one relation's price."""
    relation = plan.relations[r]
    relation.factor = factor = max(factor, LEAST_FACTOR)
    pricing.least_factor = min(pricing.least_factor, factor)
    if add(pricing.weighed, r):
        pricing.next_weighed[r], pricing.first_weighed[relation.tail] = pricing.first_weighed[relation.tail], r


@kernel
def reset_pricing(plan: WorkingPlan, pricing: Pricing) -> None:
    """Undo what a caller has set for one commodity. The slope and the bounds on the search stay."""
    pricing.fixed_share = pricing.exponent = pricing.least_factor = 1.0
    pricing.eviction_price = math.inf
    for slot in range(pricing.weighed.size):
        relation = plan.relations[pricing.weighed.items[slot]]
        relation.factor, pricing.first_weighed[relation.tail] = 1.0, -1
    clear(pricing.weighed)

"""How one search for a route prices the legs. Whoever calls the router passes this in."""

import math
from typing import Self

import numpy as np

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.compiling.struct import Ints, Struct
from fcrp_plugins.routing.containers import IndexSet, add, clear
from fcrp_plugins.routing.network import UNLIMITED, Network
from fcrp_plugins.routing.plan import WorkingPlan

LEAST_FACTOR = 1e-12  # a factor of 0 on an infinite price would make no number


class Pricing(Struct):
    """A leg's price is bias × (carriage + slope_weight × slope + fixed_share × trains and tracks added) ^ exponent.

    As it is made, that is the leg's marginal cost. A relation's bias stands in its record, where the router looks.
    """

    fixed_share: float = 1.0
    slope_weight: float = 0.0
    sees_ramp: bool = False
    """Whether the trains added are priced by the plan's ramp."""
    exponent: float = 1.0
    eviction_price: float = math.inf
    """The most that a leg pays for being on a full train or through a full yard, for a caller who will make room."""
    most_steps: int = UNLIMITED
    """The search gives up after taking this many entries from its queue."""
    is_narrow: bool = False
    """Whether the search leaves out unlikely legs: dear new trains, and turning at a yard far from the destination."""

    least_bias: float = 1.0
    exit_bias: float = 1.0
    """The least bias of any relation that is not in `biased`."""
    biased: IndexSet
    first_biased: Ints
    """By tail, the first relation of `biased`; `next_biased` links the others."""
    next_biased: Ints

    @classmethod
    def marginal(cls, network: Network) -> Self:
        relations = len(network.relations)
        first = np.full(len(network.stations), -1, np.int32)
        return cls(biased=IndexSet.empty(relations), first_biased=first, next_biased=np.zeros(relations, np.int32))


@inlined
def raised(pricing: Pricing, amount: float) -> float:
    return amount if pricing.exponent == 1 else math.pow(amount, pricing.exponent)


@inlined
def set_bias(plan: WorkingPlan, pricing: Pricing, r: int, bias: float) -> None:
    """Put a factor on one relation's price."""
    relation = plan.relations[r]
    relation.bias = bias = max(bias, LEAST_FACTOR)
    pricing.least_bias = min(pricing.least_bias, bias)
    if add(pricing.biased, r):
        pricing.next_biased[r], pricing.first_biased[relation.tail] = pricing.first_biased[relation.tail], r


@kernel
def reset_prices(plan: WorkingPlan, pricing: Pricing) -> None:
    """Undo what a caller has set for one commodity. The slope and the bounds on the search stay."""
    pricing.fixed_share = pricing.exponent = pricing.least_bias = 1.0
    pricing.eviction_price = math.inf
    for slot in range(pricing.biased.size):
        relation = plan.relations[pricing.biased.items[slot]]
        relation.bias, pricing.first_biased[relation.tail] = 1.0, -1
    clear(pricing.biased)

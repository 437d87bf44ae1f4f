"""Orders: who is routed first."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from fcrp_plugins import native
from fcrp_plugins.core.settings import Tune
from fcrp_plugins.model.instance import Floats
from fcrp_plugins.native import Move, compiled
from fcrp_plugins.routing.draft import largest_first
from fcrp_plugins.search.kinds import Order

TINY = 1e-9  # added to hours, which may be 0


class RandomOrder(Order):
    """Shuffle the commodities."""

    @compiled
    def priority(self, move: Move, commodity: int) -> float:
        return native.uniform(move)


class LargestFirst(Order):
    """Those that must be routed first, then by length, then by cars. It uses no randomness."""

    def new_memory(self, move: Move) -> Floats:
        everyone = np.arange(len(move.commodities.cars))
        return -np.argsort(largest_first(move.draft.instance, everyone)).astype(float)

    @compiled
    def priority(self, move: Move, commodity: int) -> float:
        return self.memory[commodity]


class _Noisy(Order):
    noise: Annotated[float, Field(ge=0, le=10), Tune(0.05, 2, log=True)] = 0.5
    """The spread of the random factor on each priority, as the standard deviation of its logarithm."""


@compiled
def _noisy_cars(move: Move, commodity: int, noise: float) -> float:
    """A uniform number has a standard deviation of 1/√12, and is much quicker to draw than a normal one."""
    return move.commodities.cars[commodity] * math.exp(noise * math.sqrt(12.0) * native.uniform(move))


class BySize(_Noisy):
    """Many cars first: they can pay for a train, which the small ones then share."""

    @compiled
    def priority(self, move: Move, commodity: int) -> float:
        return _noisy_cars(move, commodity, self.noise)


class LittleSlack(_Noisy):
    """Large commodities with little time or few classifications to spare first."""

    base: Annotated[float, Field(ge=0), Tune(0.02, 2, log=True)] = 0.2
    """What size alone counts for, beside the two kinds of slack, each of which counts up to 1."""

    @compiled
    def priority(self, move: Move, commodity: int) -> float:
        table = move.commodities
        time_used = min(1.0, table.least_time[commodity] / (table.max_time[commodity] + TINY))
        return _noisy_cars(move, commodity, self.noise) * (self.base + time_used + 1 / table.max_legs[commodity])


class PastFailures(_Noisy):
    """Large commodities that have often stayed unrouted first."""

    weight: Annotated[float, Field(ge=0), Tune(0.3, 10, log=True)] = 3.0
    """How much one recent failure raises the priority, as a multiple of the size."""

    @compiled
    def priority(self, move: Move, commodity: int) -> float:
        return _noisy_cars(move, commodity, self.noise) * (1 + self.weight * move.commodities.failures[commodity])


class ShortHaul(_Noisy):
    """Those that are large for their distance first: their short trains can be chained by those who follow."""

    @compiled
    def priority(self, move: Move, commodity: int) -> float:
        hours = move.commodities.least_time[commodity] + TINY
        return _noisy_cars(move, commodity, self.noise) / (hours * hours)


class Regret(Order):
    """Those first that lose most if their best route is gone, after Potvin and Rousseau (1993).

    The loss is reckoned once, before any is routed, against the best route with another first leg.
    """

    @compiled
    def priority(self, move: Move, commodity: int) -> float:
        penalty = move.commodities.penalty[commodity]
        best = native.cheapest_path(move, commodity, penalty)
        if not len(best):
            return -1.0
        native.weigh(move, best[0], math.inf)
        second = native.path_cost(move, commodity, native.cheapest_path(move, commodity, penalty))
        native.weigh(move, best[0], 1.0)
        return min(second, penalty) - native.path_cost(move, commodity, best)

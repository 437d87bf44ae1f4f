"""Repairs that follow pheromones. Numbers in brackets are the paper's equations.

They take any legal route, whatever the limit: a price that pheromones have weighed cannot be compared with a cost.
"""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from fcrp_plugins import native
from fcrp_plugins.model.instance import Floats
from fcrp_plugins.native import Move, compiled
from fcrp_plugins.parts.carriers import ByCommodity, Carrier
from fcrp_plugins.parts.pheromones import Pheromones, lay_trail
from fcrp_plugins.search.kinds import Repair

LEAST_PRICE = 1e-9  # in typical trains: a free leg must not be infinitely attractive


class _FollowsPheromones(Repair):
    alpha: Annotated[float, Field(ge=0, le=10)] = 1.0
    """α: the exponent of the pheromone."""
    beta: Annotated[float, Field(ge=0, le=10)] = 1.0
    """β: the exponent of the cost."""
    global_weight: Annotated[float, Field(ge=0, le=1)] = 0.5
    """ϱ: the weight of the global pheromone against the local one."""
    initial_local: Annotated[float, Field(ge=0, le=1)] = 0.0
    """The local pheromone on an untried relation."""
    initial_global: Annotated[float, Field(ge=0, le=1)] = 0.5
    """The global pheromone on an untried relation."""
    carrier: Carrier = ByCommodity()
    """What carries pheromone."""

    def new_memory(self, move: Move) -> Pheromones:
        trails = self.carrier.trails(move)
        return Pheromones.untried(trails, self.global_weight, self.initial_local, self.initial_global)


class PheromoneWeighted(_FollowsPheromones):
    """ACO-D's ant: the shortest path under (1/π)^α · cost^β (31). Its solver must update the pheromones."""

    @compiled
    def repair(self, move: Move, commodity: int, limit: float) -> None:
        lay_trail(self.memory, move, commodity, self.alpha)
        native.raise_prices(move, self.beta)
        native.route(move, commodity, math.inf)


class Roulette(_FollowsPheromones):
    """ACO-P's ant: it draws leg after leg with weight π^α / cost^β (25). Its solver must update the pheromones."""

    @compiled
    def repair(self, move: Move, commodity: int, limit: float) -> None:
        lay_trail(self.memory, move, commodity, self.alpha)
        native.raise_prices(move, self.beta)
        path, legs = np.empty(len(move.stations.level), np.int64), 0
        while legs == 0 or move.relations.head[path[legs - 1]] != move.commodities.destination[commodity]:
            options, prices = native.next_legs(move, commodity, path[:legs])
            while True:
                drawn = _spin(move, prices)
                if drawn < 0:
                    return  # a dead end
                path[legs], prices[drawn] = options[drawn], math.inf
                # Levels keep a walk short. Without them an ant would often wall itself in.
                if move.has_levels or native.can_arrive(move, commodity, path[: legs + 1]):
                    break
            legs += 1
        native.take_path(move, commodity, path[:legs])


@compiled
def _spin(move: Move, prices: Floats) -> int:
    """One of the prices, each with a chance in proportion to its inverse; -1 if all are infinite."""
    least, total, drawn = LEAST_PRICE * move.train_price, 0.0, -1
    for price in prices:
        total += 1 / max(price, least)
    left = native.uniform(move) * total
    for option in range(len(prices)):
        if prices[option] < math.inf and left >= 0:
            left, drawn = left - 1 / max(prices[option], least), option
    return drawn

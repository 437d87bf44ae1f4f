"""What carries pheromone. A trail is a pheromone on each relation, and a carrier says who shares one."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from fcrp_plugins.core.part import Part
from fcrp_plugins.search.move import Move


class Carrier(Part):
    """Decides which commodities follow and mark the same pheromones."""

    @abstractmethod
    def trails(self, move: Move) -> ArrayLike:
        """A number for each commodity. Those with the same number share their pheromones."""


class ByCommodity(Carrier):
    """A pheromone for each commodity and relation, as in the paper."""

    def trails(self, move: Move) -> ArrayLike:
        return np.arange(len(move.commodities.cars))


class ByDestination(Carrier):
    """A pheromone for each station, destination and next relation: the choice that the uniqueness rule is about."""

    def trails(self, move: Move) -> ArrayLike:
        return move.commodities.destination


class ByRelation(Carrier):
    """One pheromone for each relation, since the cost lies in the trains that commodities share."""

    def trails(self, move: Move) -> ArrayLike:
        return np.zeros(len(move.commodities.cars))

"""How pheromones change after an iteration of an ant system, and how they are limited."""

from abc import abstractmethod
from typing import Annotated, NamedTuple

from pydantic import Field

from fcrp_plugins.core.part import Part
from fcrp_plugins.core.settings import Tune
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.parts.pheromones import Pheromones
from fcrp_plugins.search.move import Move

Rate = Annotated[float, Field(ge=0, le=1)]


class Iteration(NamedTuple):
    """What an iteration of an ant system has led to."""

    move: Move
    """Its `draft` holds the plan from which the next iteration starts."""
    routed: Indices
    """The commodities that the ants have routed."""
    fitness: float
    """The best cost so far over the present one."""
    is_best: bool
    """Whether the plan is as cheap as the best so far."""
    stale: int
    """For how many iterations the best plan has not improved; 0 if this one did."""


class PheromoneUpdate(Part):
    """Decides how the pheromones change after an iteration."""

    @abstractmethod
    def untried(self) -> dict[str, float]:
        """The `global_weight`, `initial_local` and `initial_global` with which the pheromones begin."""

    @abstractmethod
    def update(self, pheromones: Pheromones, iteration: Iteration) -> None:
        """Change the pheromones in place."""


class LocalAndGlobal(PheromoneUpdate):
    """The paper's rule: a local pheromone follows the ants, and a global one the best plan. Both are reset at times."""

    global_weight: Annotated[Rate, Tune(0.02, 1.0, log=True)] = 0.5
    """ϱ: the weight of the global pheromone against the local one."""
    local_evaporation: Annotated[Rate, Tune(0.005, 0.8, log=True)] = 0.05
    """ϵ: how fast the local pheromone follows the routes just taken."""
    global_evaporation: Annotated[Rate, Tune(0.001, 1.0, log=True)] = 0.65
    """ε: how fast the global pheromone follows the best plan."""
    exploration_threshold: Annotated[int, Field(ge=1), Tune(1, 500, log=True)] = 100
    """Iterations without improvement after which the pheromones are reset."""

    def untried(self) -> dict[str, float]:
        return {"global_weight": self.global_weight, "initial_local": 0.0, "initial_global": 0.5}

    def update(self, pheromones: Pheromones, iteration: Iteration) -> None:
        move = iteration.move
        pheromones.update_local(move, iteration.routed, self.local_evaporation, iteration.fitness)
        if iteration.is_best:
            pheromones.update_global(move, move.draft.routed, self.global_evaporation)
        if not iteration.stale:
            pheromones.remember_global()
        elif iteration.stale % self.exploration_threshold == 0:
            pheromones.reset()


class MaxMin(PheromoneUpdate):
    """MAX–MIN (Stützle and Hoos, 2000): all pheromone evaporates, one plan is rewarded, and a floor keeps choice."""

    evaporation: Annotated[Rate, Tune(0.01, 0.9, log=True)] = 0.2
    """The share that evaporates in an iteration, and by which the rewarded legs move towards the ceiling of 1."""
    least: Annotated[float, Field(gt=0, lt=1), Tune(0.1, 0.95)] = 0.5
    """The floor, at which every relation begins."""
    only_best: bool = False
    """Change the pheromones only when the plan is the best so far, and not after every iteration."""

    def untried(self) -> dict[str, float]:
        return {"global_weight": 1.0, "initial_local": 0.0, "initial_global": self.least}

    def update(self, pheromones: Pheromones, iteration: Iteration) -> None:
        if iteration.is_best or not self.only_best:
            pheromones.evaporate(iteration.move, self.evaporation)
            pheromones.update_global(iteration.move, iteration.move.draft.routed, self.evaporation)

"""The paper's local and global pheromones, stored only for the relations that have been used.

Numbers in brackets are the paper's equations.
"""

from typing import Self

import numpy as np

from fcrp_plugins import native
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.native import Move, Struct, compiled

FLOOR = 1e-6  # without a global weight an untried relation has no pheromone, and its price would be infinite
FIRST_WIDTH, GROWTH = 8, 1.5  # of each commodity's row of cells, which is widened when any is full
CELL = np.dtype([("relation", "i8"), ("local", "f8"), ("lasting", "f8"), ("at_best", "f8")])
"""`lasting` is the global pheromone, and `at_best` what it was at the last improvement."""


class Pheromones(Struct):
    """Each commodity's pheromones. A repair that follows them has them as its memory, and its solver updates them."""

    cells: np.ndarray
    """Commodity k's are `cells[k, :size[k]]`."""
    size: np.ndarray
    global_weight: float
    initial_local: float
    initial_global: float

    @classmethod
    def untried(cls, commodities: int, global_weight: float, initial_local: float, initial_global: float) -> Self:
        """The pheromones before any ant has walked."""
        return cls(
            cells=np.zeros((commodities, FIRST_WIDTH), CELL),
            size=np.zeros(commodities, np.int64),
            global_weight=global_weight,
            initial_local=initial_local,
            initial_global=initial_global,
        )

    def level(self, commodity: int, relation: int) -> float:
        """π, the mix of the two (27)."""
        for cell in self.cells[commodity, : self.size[commodity]]:
            if cell["relation"] == relation:
                return _mix(self, cell["local"], cell["lasting"])
        return _mix(self, self.initial_local, self.initial_global)

    def update_local(self, move: Move, commodities: Indices, evaporation: float, fitness: float) -> None:
        """Move the local pheromone on the legs of these commodities towards `fitness` (29)."""
        self._deposit(move, commodities, float(evaporation), float(fitness), 0.0)

    def update_global(self, move: Move, commodities: Indices, evaporation: float) -> None:
        """Move the global pheromone on the legs of these commodities towards 1 (30)."""
        self._deposit(move, commodities, 0.0, 0.0, float(evaporation))

    def remember_global(self) -> None:
        """Note the global pheromone as it is, for `reset`."""
        _remember(self)

    def reset(self) -> None:
        """Local back to its initial value, global to what was last remembered."""
        _reset(self)

    def _deposit(self, move: Move, commodities: Indices, *rates: float) -> None:
        while len(commodities := commodities[_deposit(self, move, commodities, *rates) :]):
            old = self.cells
            self.cells = np.zeros((len(old), int(GROWTH * old.shape[1])), CELL)
            self.cells[:, : old.shape[1]] = old


@compiled
def lay_trail(pheromones: Pheromones, move: Move, commodity: int, alpha: float) -> None:
    """Weigh each relation's price by (1/π)^α (31), scaled so that an untried relation keeps its price."""
    untried = _mix(pheromones, pheromones.initial_local, pheromones.initial_global)
    for slot in range(pheromones.size[commodity] if alpha else 0):
        cell = pheromones.cells[commodity, slot]
        ratio = untried / _mix(pheromones, cell["local"], cell["lasting"])
        native.weigh(move, cell["relation"], ratio if alpha == 1 else ratio**alpha)


@compiled
def _mix(pheromones: Pheromones, local: float, lasting: float) -> float:
    return max(FLOOR, (1 - pheromones.global_weight) * local + pheromones.global_weight * lasting)


@compiled
def _deposit(
    pheromones: Pheromones, move: Move, commodities: Indices, local_rate: float, fitness: float, global_rate: float
) -> int:
    """Says how many commodities it has dealt with. It stops at one whose row may be too narrow."""
    cells, size = pheromones.cells, pheromones.size
    for done, k in enumerate(commodities):
        if size[k] + move.commodities.legs[k] > cells.shape[1]:
            return done
        for relation in native.path(move, k):
            slot = 0
            while slot < size[k] and cells[k, slot]["relation"] != relation:
                slot += 1
            cell = cells[k, slot]
            if slot == size[k]:
                size[k] += 1
                cell["relation"], cell["local"] = relation, pheromones.initial_local
                cell["lasting"] = cell["at_best"] = pheromones.initial_global
            cell["local"] += local_rate * (fitness - cell["local"])
            cell["lasting"] += global_rate * (1 - cell["lasting"])
        native.count_work(move, 2 + size[k] // 8)
    return len(commodities)


@compiled
def _remember(pheromones: Pheromones) -> None:
    for k in range(len(pheromones.size)):
        for slot in range(pheromones.size[k]):
            pheromones.cells[k, slot]["at_best"] = pheromones.cells[k, slot]["lasting"]


@compiled
def _reset(pheromones: Pheromones) -> None:
    for k in range(len(pheromones.size)):
        kept = 0
        for slot in range(pheromones.size[k]):
            cell = pheromones.cells[k, slot]
            cell["local"], cell["lasting"] = pheromones.initial_local, cell["at_best"]
            if cell["lasting"] != pheromones.initial_global:  # the others are as if never touched
                pheromones.cells[k, kept] = cell
                kept += 1
        pheromones.size[k] = kept

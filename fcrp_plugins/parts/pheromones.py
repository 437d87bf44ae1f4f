"""The paper's local and global pheromones, stored only for the relations that have been used.

Numbers in brackets are the paper's equations.
"""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fcrp_plugins import native
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.native import Move, Struct, compiled

FLOOR = 1e-6  # without a global weight an untried relation has no pheromone, and its price would be infinite
FIRST_WIDTH, GROWTH = 8, 1.5  # of each trail's row of cells, which is widened when any is full
CELL = np.dtype([("relation", "i8"), ("local", "f8"), ("lasting", "f8"), ("at_best", "f8")])
"""`lasting` is the global pheromone, and `at_best` what it was at the last improvement."""


class Pheromones(Struct):
    """The pheromones of a search. A repair that follows them has them as its memory, and its solver updates them."""

    trail: Indices
    """For each commodity, the number of the trail that it follows and marks. Several may share one."""
    cells: np.ndarray
    """Those of trail t are `cells[t, :size[t]]`."""
    size: np.ndarray
    global_weight: float
    initial_local: float
    initial_global: float

    @classmethod
    def untried(cls, trails: ArrayLike, global_weight: float, initial_local: float, initial_global: float) -> Self:
        """The pheromones before any ant has walked. Commodities with the same number in `trails` share theirs."""
        distinct, trail = np.unique(trails, return_inverse=True)
        return cls(
            trail=trail.astype(np.int64),
            cells=np.zeros((len(distinct), FIRST_WIDTH), CELL),
            size=np.zeros(len(distinct), np.int64),
            global_weight=global_weight,
            initial_local=initial_local,
            initial_global=initial_global,
        )

    def level(self, commodity: int, relation: int) -> float:
        """π, the mix of the two (27)."""
        trail = self.trail[commodity]
        for cell in self.cells[trail, : self.size[trail]]:
            if cell["relation"] == relation:
                return _mix(self, cell["local"], cell["lasting"])
        return _mix(self, self.initial_local, self.initial_global)

    def update_local(self, move: Move, commodities: Indices, evaporation: float, fitness: float) -> None:
        """Move the local pheromone on the legs of these commodities towards `fitness` (29)."""
        self._deposit(move, commodities, float(evaporation), float(fitness), 0.0)

    def update_global(self, move: Move, commodities: Indices, evaporation: float) -> None:
        """Move the global pheromone on the legs of these commodities towards 1 (30)."""
        self._deposit(move, commodities, 0.0, 0.0, float(evaporation))

    def evaporate(self, move: Move, evaporation: float) -> None:
        """Let every global pheromone lose this share, but not fall below its initial value."""
        _evaporate(self, move, float(evaporation))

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
    trail = pheromones.trail[commodity]
    for slot in range(pheromones.size[trail] if alpha else 0):
        cell = pheromones.cells[trail, slot]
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
        t = pheromones.trail[k]
        if size[t] + move.commodities.legs[k] > cells.shape[1]:
            return done
        for relation in native.path(move, k):
            slot = 0
            while slot < size[t] and cells[t, slot]["relation"] != relation:
                slot += 1
            cell = cells[t, slot]
            if slot == size[t]:
                size[t] += 1
                cell["relation"], cell["local"] = relation, pheromones.initial_local
                cell["lasting"] = cell["at_best"] = pheromones.initial_global
            cell["local"] += local_rate * (fitness - cell["local"])
            cell["lasting"] += global_rate * (1 - cell["lasting"])
        native.count_work(move, 2 + size[t] // 8)
    return len(commodities)


@compiled
def _evaporate(pheromones: Pheromones, move: Move, evaporation: float) -> None:
    for t in range(len(pheromones.size)):
        kept = 0
        for slot in range(pheromones.size[t]):
            cell = pheromones.cells[t, slot]
            cell["lasting"] *= 1 - evaporation
            if cell["lasting"] > pheromones.initial_global:  # the others are as if never touched
                pheromones.cells[t, kept] = cell
                kept += 1
        pheromones.size[t] = kept
        native.count_work(move, 1 + kept // 8)


@compiled
def _remember(pheromones: Pheromones) -> None:
    for t in range(len(pheromones.size)):
        for slot in range(pheromones.size[t]):
            pheromones.cells[t, slot]["at_best"] = pheromones.cells[t, slot]["lasting"]


@compiled
def _reset(pheromones: Pheromones) -> None:
    for t in range(len(pheromones.size)):
        kept = 0
        for slot in range(pheromones.size[t]):
            cell = pheromones.cells[t, slot]
            cell["local"], cell["lasting"] = pheromones.initial_local, cell["at_best"]
            if cell["lasting"] != pheromones.initial_global:  # the others are as if never touched
                pheromones.cells[t, kept] = cell
                kept += 1
        pheromones.size[t] = kept

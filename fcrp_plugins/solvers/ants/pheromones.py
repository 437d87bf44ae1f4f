"""Each commodity's local and global pheromone, stored only for the relations that it has used."""

import numpy as np

from fcrp_plugins.model.instance import Indices
from fcrp_plugins.routing.compiler import kernel
from fcrp_plugins.routing.containers import Ints, Routes
from fcrp_plugins.routing.draft import Draft, editor_of
from fcrp_plugins.routing.struct import Records, Struct

FLOOR = 1e-6
CELL = np.dtype([("relation", "i8"), ("local", "f8"), ("lasting", "f8"), ("at_best", "f8")])
"""`lasting` is the global pheromone, and `at_best` what it was at the last improvement."""


class Trails(Struct):
    cells: Records
    """Commodity k's are `cells[k, :size[k]]`."""
    size: Ints
    global_weight: float
    initial_local: float
    initial_global: float


class Pheromones:
    def __init__(self, commodities: int, global_weight: float, initial_local: float, initial_global: float) -> None:
        self.trails = Trails(
            cells=np.zeros((commodities, 8), CELL),
            size=np.zeros(commodities, np.int32),
            global_weight=global_weight,
            initial_local=initial_local,
            initial_global=initial_global,
        )

    def level(self, commodity: int, relation: int) -> float:
        """π, equation (27)."""
        trails = self.trails
        for cell in trails.cells[commodity, : trails.size[commodity]]:
            if cell["relation"] == relation:
                return mix(trails, cell["local"], cell["lasting"])
        return mix(trails, trails.initial_local, trails.initial_global)

    def update_local(self, draft: Draft, commodities: Indices, evaporation: float, fitness: float) -> None:
        """Equation (29), on the legs of these commodities."""
        _deposit(self.trails, self._with_room_for(draft), commodities, evaporation, fitness, 0.0)

    def update_global(self, draft: Draft, commodities: Indices, evaporation: float) -> None:
        """Equation (30), on the legs of these commodities."""
        _deposit(self.trails, self._with_room_for(draft), commodities, 0.0, 0.0, evaporation)

    def remember_global(self) -> None:
        _remember(self.trails)

    def reset(self) -> None:
        """Local back to its initial value, global to what was last remembered."""
        _reset(self.trails)

    def _with_room_for(self, draft: Draft) -> Routes:
        routes, old = editor_of(draft).state.routes, self.trails.cells
        needed = (self.trails.size + routes.hops).max(initial=0)
        if needed > old.shape[1]:
            self.trails.cells = np.zeros((len(old), needed * 3 // 2), CELL)
            self.trails.cells[:, : old.shape[1]] = old
        return routes


@kernel
def mix(trails: Trails, local: float, lasting: float) -> float:
    return max(FLOOR, (1 - trails.global_weight) * local + trails.global_weight * lasting)


@kernel
def _deposit(
    trails: Trails, routes: Routes, which: Indices, local_rate: float, fitness: float, global_rate: float
) -> None:
    for k in which:
        for hop in range(routes.hops[k]):
            slot, r = 0, routes.legs[hop, k]
            while slot < trails.size[k] and trails.cells[k, slot].relation != r:
                slot += 1
            cell = trails.cells[k, slot]
            if slot == trails.size[k]:
                trails.size[k] += 1
                cell.relation, cell.local = r, trails.initial_local
                cell.lasting = cell.at_best = trails.initial_global
            cell.local += local_rate * (fitness - cell.local)
            cell.lasting += global_rate * (1 - cell.lasting)


@kernel
def _remember(trails: Trails) -> None:
    for k in range(len(trails.size)):
        for slot in range(trails.size[k]):
            trails.cells[k, slot].at_best = trails.cells[k, slot].lasting


@kernel
def _reset(trails: Trails) -> None:
    for k in range(len(trails.size)):
        kept = 0
        for slot in range(trails.size[k]):
            cell = trails.cells[k, slot]
            cell.local, cell.lasting = trails.initial_local, cell.at_best
            if cell.lasting != trails.initial_global:  # the others are as if never touched
                trails.cells[k, kept] = cell
                kept += 1
        trails.size[k] = kept

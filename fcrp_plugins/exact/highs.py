"""Solving the model. This runs in a child process, since HiGHS's own time limit is soft."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

from fcrp_plugins.core import process
from fcrp_plugins.exact.columns import DESTINATION
from fcrp_plugins.exact.model import Data, Model
from fcrp_plugins.model.instance import Floats

Paths = Mapping[int, Sequence[int]]


class Start(NamedTuple):
    paths: Paths
    trains: Floats
    pinned: Sequence[int]
    feasible: bool


class News(NamedTuple):
    bound: float
    paths: Paths | None = None
    done: bool = False


def solve(data: Data, start: Start, options: Mapping[str, Any]) -> News:
    """Report each better plan and bound to the parent, and return the last."""
    model = Model(data)
    highs = model.to_highs()
    for name, value in options.items():
        highs.setOptionValue(name, value)
    values = _values(model, start)
    pinned = np.isin(data.columns.commodity, start.pinned)
    fixed = np.concatenate([model.x[pinned], model.a[list(start.pinned)]])
    highs.changeColsBounds(len(fixed), fixed, values[fixed], values[fixed])
    if start.feasible:
        solution = highspy.HighsSolution()
        solution.col_value = values
        highs.setSolution(solution)
    reported = 0.0

    def on_plan(event: Any) -> None:
        process.report(News(event.data_out.mip_dual_bound, _paths(model, event.data_out.mip_solution)))

    def on_pause(event: Any) -> None:
        nonlocal reported
        if time.monotonic() > reported + 0.2:
            reported = time.monotonic()
            process.report(News(event.data_out.mip_dual_bound))

    highs.cbMipImprovingSolution.subscribe(on_plan)
    highs.cbMipInterrupt.subscribe(on_pause)
    highs.run()
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return News(-math.inf, done=True)
    return News(highs.getInfo().mip_dual_bound, _paths(model, highs.getSolution().col_value), done=True)


def _values(model: Model, start: Start) -> Floats:
    columns, size = model.data.columns, len(model.travels)
    values = np.zeros(model.size)
    values[model.a], values[model.n] = model.travels, start.trains
    values[model.y] = np.ceil(start.trains / model.data.relations["per_track"])
    for k, path in start.paths.items():
        node, taken = k, []
        for r in path:
            matches = np.flatnonzero(columns.tail[columns.first[r] : columns.first[r + 1]] == node) + columns.first[r]
            if len(matches):
                taken.append(matches[0])
                node = columns.head[matches[0]]
        if node // size == DESTINATION:
            values[taken], values[model.a[k]] = 1, 0
    if model.data.has_uniqueness:
        values[model.z[model.z_of_x[values[model.x] > 0]]] = 1
    return values


def _paths(model: Model, values: Any) -> Paths:
    """Follow each commodity from its origin. A loop back to a station never helps, and is cut out."""
    columns, relations, size = model.data.columns, model.data.relations, len(model.travels)
    leaving: dict[int, list[int]] = {}
    for column in np.flatnonzero(np.asarray(values)[model.x] > 0.5).tolist():
        leaving.setdefault(int(columns.tail[column]), []).append(column)
    paths = {}
    for k in range(size):
        node, path = k, list[int]()
        while leaving.get(node):
            column = leaving[node].pop()
            node, r = int(columns.head[column]), int(model.relation[column])
            visited = relations["tail"][path].tolist()
            path = path[: visited.index(relations["head"][r])] if relations["head"][r] in visited else [*path, r]
        if path:
            paths[k] = path
    return paths

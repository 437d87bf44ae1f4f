"""Solving the model. This runs in a child process, since HiGHS's own time limit is soft."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

from fcrp_plugins.core import process
from fcrp_plugins.core.errors import SolverError
from fcrp_plugins.exact.model import Data, Model, scale_to
from fcrp_plugins.model.instance import Floats

Paths = Mapping[int, Sequence[int]]

SCALED_CEILING = 2.0**22  # HiGHS's tolerances are absolute, and suit an objective of about this size
RESOLUTION = 1e-4  # of the ceiling: on an objective below this, those tolerances begin to count
ROUNDING = 1e-9  # added to the ceiling, so that the plan that set it stays within it
SECONDS_BETWEEN_BOUNDS = 0.2


class Start(NamedTuple):
    """The plan that HiGHS begins with if it is feasible, and whose pinned commodities it leaves alone."""

    paths: Paths
    trains: Floats
    pinned: Sequence[int]
    feasible: bool


class News(NamedTuple):
    """A message to the parent: the bound so far, and perhaps a better plan."""

    bound: float
    paths: Paths | None = None
    done: bool = False


def scaled(model: Model, ceiling: float) -> tuple[Any, float]:
    """The model in HiGHS, scaled for an optimum of at most `ceiling`, and the factor on its costs."""
    scale = float(scale_to(SCALED_CEILING, ceiling))
    return model.to_highs(ceiling * (1 + ROUNDING), scale), scale


def solve(data: Data, start: Start, ceiling: float, options: Mapping[str, Any]) -> News:
    """Report each better plan and bound to the parent, and return the last. The optimum is at most `ceiling`."""
    model = Model(data)
    highs, scale = scaled(model, ceiling)
    for name, value in options.items():
        highs.setOptionValue(name, value)
    _begin_with(start, model, highs)
    reported = 0.0

    def unscaled(bound: float) -> float:
        return bound / scale if bound / scale >= RESOLUTION * ceiling else -math.inf

    def on_plan(event: Any) -> None:
        process.report(News(unscaled(event.data_out.mip_dual_bound), _paths(model, event.data_out.mip_solution)))

    def on_pause(event: Any) -> None:
        nonlocal reported
        if time.monotonic() > reported + SECONDS_BETWEEN_BOUNDS:
            reported = time.monotonic()
            process.report(News(unscaled(event.data_out.mip_dual_bound)))

    highs.cbMipImprovingSolution.subscribe(on_plan)
    highs.cbMipInterrupt.subscribe(on_pause)
    highs.run()
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return News(math.inf, done=True)
    if status != highspy.HighsModelStatus.kOptimal:
        raise SolverError(f"it ended with the status {highs.modelStatusToString(status)!r}")
    return News(unscaled(highs.getInfo().mip_dual_bound), _paths(model, highs.getSolution().col_value), done=True)


def _begin_with(start: Start, model: Model, highs: Any) -> None:
    values = _values(model, start)
    pinned = np.isin(model.data.columns.commodity, start.pinned)
    fixed = np.concatenate([model.x[pinned], model.a[list(start.pinned)]])
    highs.changeColsBounds(len(fixed), fixed, values[fixed], values[fixed])
    if start.feasible:
        solution = highspy.HighsSolution()
        solution.col_value = values
        highs.setSolution(solution)


def _values(model: Model, start: Start) -> Floats:
    """The start plan as values of the model's variables."""
    values = np.zeros(model.size)
    values[model.a], values[model.n] = model.travels, start.trains
    values[model.y] = np.ceil(start.trains / model.data.relations["per_track"])
    for k, path in start.paths.items():
        if (taken := model.variables_of(k, path)) is not None:
            values[taken], values[model.a[k]] = 1, 0
    for change, route in model.unchanged_if.items():
        values[change] = not values[route].all()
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

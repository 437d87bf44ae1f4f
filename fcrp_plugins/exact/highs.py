"""Solving the model in HiGHS, with its work counted."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import highspy
import numpy as np

from fcrp_plugins.core import process
from fcrp_plugins.core.errors import SolverError
from fcrp_plugins.core.messages import Checkpoint, Message, Proven
from fcrp_plugins.exact.model import Data, Model, Paths
from fcrp_plugins.exact.work import Meter
from fcrp_plugins.model.instance import Floats

Status = highspy.HighsModelStatus

SCALED_CEILING = 2.0**22  # HiGHS's tolerances are absolute, and suit an objective of about this size
RESOLUTION = 1e-4  # of the ceiling: on an objective below this, those tolerances begin to count
ROUNDING = 1e-9  # added to the ceiling, so that the plan that set it stays within it
SECONDS_BETWEEN_BOUNDS = 0.2


class Found(NamedTuple):
    """The best plan so far, if there is one, and the work until then."""

    paths: Paths | None
    work: float
    is_final: bool = False
    """Whether the plan is proven to be within the gap, or it is proven that there is none."""


def solve(data: Data, start: Paths, work_limit: float, options: Mapping[str, Any]) -> Found:
    """For a child process, since HiGHS's own time limit is soft: send each better bound and feasible plan."""
    model = Model(data)
    return Solving(model, Meter(work_limit), options, process.send).run(start, model.ceiling)


class Solving:
    """HiGHS at work on one model. `values` is the best solution so far."""

    def __init__(
        self,
        model: Model,
        meter: Meter,
        options: Mapping[str, Any],
        send: Callable[[Message], None] = lambda _: None,
        must_stop: Callable[[], bool] = lambda: False,
    ) -> None:
        self._model, self._meter, self._options, self._send, self._must_stop = model, meter, options, send, must_stop
        self.values: Floats | None = None
        self.cost = math.inf

    def run(self, start: Paths, most_cost: float) -> Found:
        """Seek the best solution that costs at most `most_cost`."""
        self._begin_with(start, most_cost)
        # Costs are scaled to a ceiling on the optimum. A plan far below it calls for a new scale.
        while True:
            ceiling = min(self.cost, most_cost)
            is_final = self._search(ceiling)
            if self.cost >= RESOLUTION * ceiling:
                return self._found(is_final)

    def _begin_with(self, start: Paths, most_cost: float) -> None:
        """Let HiGHS work out the other variables from the routes. If they do not hold, it tries with none."""
        model = self._model
        for paths in (start, {}):
            lower, upper = model.lower.copy(), model.upper.copy()
            upper[model.x] = upper[model.a] = 0
            for k, a in enumerate(model.a):
                taken = model.variables_of(k, paths.get(k, []))
                taken = a if taken is None else taken
                lower[taken] = upper[taken] = model.upper[taken]
            kept = self._kept(lower, upper)
            highs = self._highs(lower, upper, kept, _scale_for(model.cost[lower < upper].max(initial=0)))
            highs.run()
            if highs.getModelStatus() == Status.kOptimal:
                self._keep(_expanded(highs.getSolution().col_value, lower, kept), most_cost)
                return

    def _search(self, ceiling: float) -> bool:
        """Run HiGHS on this scale, and say whether it came to its end."""
        model, scale, reported = self._model, _scale_for(ceiling), 0.0
        lower, upper = model.lower, model.upper_within(ceiling * (1 + ROUNDING))
        kept = self._kept(lower, upper)
        highs = self._highs(lower, upper, kept, scale)
        if not self._meter.affords_start(highs.getNumNz(), self._options.get("presolve") != "off") or self._must_stop():
            return False
        if self.values is not None:
            solution = highspy.HighsSolution()
            solution.col_value = self.values[kept]
            highs.setSolution(solution)

        def prove(bound: float) -> None:
            if RESOLUTION * ceiling <= bound / scale < math.inf:
                self._send(Proven(bound / scale))

        def on_plan(event: Any) -> None:
            if self._keep(_expanded(event.data_out.mip_solution, lower, kept), self.cost):
                prove(event.data_out.mip_dual_bound)
                self._send(Checkpoint(self._found()))

        def on_pause(event: Any) -> None:
            nonlocal reported
            is_too_coarse = self.cost < RESOLUTION * ceiling
            if is_too_coarse or not self._meter.affords_step(event.data_out.mip_node_count) or self._must_stop():
                event.interrupt()
            elif time.monotonic() > reported + SECONDS_BETWEEN_BOUNDS:
                reported = time.monotonic()
                prove(event.data_out.mip_dual_bound)

        highs.cbMipImprovingSolution.subscribe(on_plan)
        highs.cbMipInterrupt.subscribe(on_pause)
        highs.run()
        status = highs.getModelStatus()
        if status not in (Status.kOptimal, Status.kInfeasible, Status.kInterrupt):
            raise SolverError(f"it ended with the status {highs.modelStatusToString(status)!r}")
        if highs.getSolution().value_valid:
            self._keep(_expanded(highs.getSolution().col_value, lower, kept), self.cost)
        if status != Status.kInfeasible:
            prove(highs.getInfo().mip_dual_bound)
        return status != Status.kInterrupt

    def _kept(self, lower: Floats, upper: Floats) -> Any:
        """The variables that HiGHS gets to see. It solves no model without any."""
        kept = lower < upper
        kept[self._model.a] = True
        return kept

    def _highs(self, lower: Floats, upper: Floats, kept: Any, scale: float) -> Any:
        highs = self._model.to_highs(lower, upper, kept, scale)
        for name, value in self._options.items():
            highs.setOptionValue(name, value)
        return highs

    def _keep(self, values: Floats, below: float) -> bool:
        values = np.where(self._model.is_whole, values.round(), values.clip(0))
        if is_better := (cost := float(self._model.cost @ values)) < below:
            self.values, self.cost = values, cost
        return is_better

    def _found(self, is_final: bool = False) -> Found:
        return Found(None if self.values is None else self._model.paths_of(self.values), self._meter.work, is_final)


def _scale_for(ceiling: float) -> float:
    """The power of two that brings it to about SCALED_CEILING. Multiplying by that rounds nothing."""
    return math.ldexp(SCALED_CEILING, -math.frexp(ceiling)[1])


def _expanded(values: Any, fixed: Floats, kept: Any) -> Floats:
    expanded = fixed.copy()
    expanded[kept] = values
    return expanded

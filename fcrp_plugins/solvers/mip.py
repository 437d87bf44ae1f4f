"""The exact model in HiGHS, started from a heuristic plan."""

import math
from collections.abc import Iterator
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from fcrp_plugins.core.loop import Search
from fcrp_plugins.core.process import Child
from fcrp_plugins.core.run import Limits, Run
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.exact import highs
from fcrp_plugins.exact.mip import model_data
from fcrp_plugins.model.checker import paths_of
from fcrp_plugins.problem.fcrp import Fcrp, network_of
from fcrp_plugins.routing.draft import Draft
from fcrp_plugins.solvers.lns import Lns

START_SHARE = 0.2  # of the time limit, at most
START_ITERATIONS = 100


class Mip(Solver):
    """The paper's mixed-integer program in HiGHS. It proves optima on small networks."""

    gap: Annotated[float, Field(ge=0, lt=1)] = 0.001
    """Stop once the plan is proven to be within this share of the optimum."""
    warm_start: bool = True
    """Start from a plan by lns."""
    memory: Annotated[float | None, Field(gt=0)] = None
    """Gigabytes that the model may need. By default, all that is free."""

    parallel: ClassVar[bool] = True

    def search(self, problem: Fcrp, run: Run) -> Iterator[Draft]:
        data, draft = model_data(network_of(problem), gigabytes=self.memory), problem.draft(run)
        has_pins = bool(problem.start and problem.start.kept.pinned)
        if self.warm_start:
            _take_on(draft, _heuristic_paths(problem, run))
            yield draft
        if not len(data.columns.cost):
            run.bound = draft.metrics["objective"] if draft.metrics["feasible"] else None
            yield draft
            return
        paths = {k: path.tolist() for k in range(problem.size) if len(path := draft.path(k))}
        pinned = np.setdiff1d(np.arange(problem.size), [*draft.routed, *draft.unrouted]).tolist()
        start = highs.Start(paths, draft.trains().astype(float), pinned, bool(paths and draft.metrics["feasible"]))
        options = {"mip_rel_gap": self.gap, "threads": run.workers, "random_seed": int(run.rng.integers(2**31 - 1))}
        child, news = Child(), highs.News(-math.inf)
        try:
            child.begin(highs.solve, data, start, options)
            while not news.done and not run.must_stop:
                try:
                    news = child.receive(timeout=0.05)
                except TimeoutError:
                    continue
                if news.paths is not None:
                    _take_on(draft, news.paths)
                if 0 <= news.bound < math.inf and not has_pins:  # with pins it would bound another problem
                    run.bound = min(news.bound, draft.cost)  # HiGHS's tolerances can lift it a little too high
                if news.paths is not None:
                    yield draft
            if news.done and not draft.metrics["feasible"]:
                yield problem.greedy_draft(run)  # there is no feasible plan; this one shows what does not fit
        finally:
            child.kill()

    def default_limits(self, problem: Fcrp) -> Limits:
        return Limits(time_limit=600)

    def prepare(self, problem: Fcrp) -> None:
        model_data(network_of(problem), gigabytes=self.memory)
        if self.warm_start:
            Lns().prepare(problem)


def _heuristic_paths(problem: Fcrp, run: Run) -> highs.Paths:
    seconds = run.limits.time_limit and min(START_SHARE * run.limits.time_limit, 3 * problem.default_time_limit)
    limits = Limits(time_limit=seconds) if seconds else Limits(iterations=START_ITERATIONS)
    search = Search(problem, Lns(), limits, int(run.rng.integers(2**31)))
    while search.step() and not run.must_stop:
        pass
    result = search.finish()
    run.count("routings", result.counters.get("routings", 0))
    return paths_of(problem.instance, result.solution)[0]


def _take_on(draft: Draft, paths: highs.Paths) -> None:
    draft.rip(draft.routed)
    # HiGHS allows a millionth too much, so a path may just fail to fit.
    draft.route([k for k in draft.unrouted.tolist() if k in paths and not draft.try_assign(k, paths[k])], thrifty=True)

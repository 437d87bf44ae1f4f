"""The exact model in HiGHS, started from a heuristic plan."""

import math
from collections.abc import Iterator
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from fcrp_plugins.core.errors import SolverError
from fcrp_plugins.core.loop import Search
from fcrp_plugins.core.process import Child, ChildError
from fcrp_plugins.core.run import Limits, Run
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.exact import highs
from fcrp_plugins.exact.mip import model_data
from fcrp_plugins.exact.model import Changes, Data
from fcrp_plugins.model.checker import paths_of
from fcrp_plugins.problem.fcrp import Fcrp, network_of
from fcrp_plugins.routing.draft import Draft
from fcrp_plugins.solvers.lns import Lns

START_SHARE = 0.2  # of the time limit, at most
START_ITERATIONS = 100  # where there is no time limit
POLL_SECONDS = 0.05  # between looks at the clock while HiGHS is silent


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
        network, draft = network_of(problem), problem.draft(run)
        data = model_data(network, gigabytes=self.memory, changes=_changes(problem))
        if self.warm_start:
            _take_on(draft, _heuristic_paths(problem, run))
        if self.warm_start or draft.metrics["feasible"] or not len(data.columns.cost):
            yield draft
        if not len(data.columns.cost):
            run.bound = draft.metrics["objective"] if draft.metrics["feasible"] else None
            return
        # Costs are scaled to a ceiling on the optimum. A plan far below it calls for a new scale.
        all_changes = data.changes.price * len(data.changes.paths) if data.changes else 0.0
        ceiling = min(_objective(draft), network.stand_in + all_changes)
        while True:
            yield from self._solve(problem, data, draft, ceiling, run)
            if run.must_stop or _objective(draft) >= highs.RESOLUTION * ceiling:
                break
            ceiling = _objective(draft)
        if not draft.metrics["feasible"] and not run.must_stop:
            yield problem.greedy_draft(run)  # there is no feasible plan; this one shows what does not fit

    def _solve(self, problem: Fcrp, data: Data, draft: Draft, ceiling: float, run: Run) -> Iterator[Draft]:
        """Run HiGHS from `draft` and yield its plans, until it is done or has a plan far below `ceiling`."""
        start = problem.start
        is_restricted = start and (start.kept.pinned or start.change_price or start.max_changes is not None)
        options = {"mip_rel_gap": self.gap, "threads": run.workers, "random_seed": int(run.rng.integers(2**31 - 1))}
        child, news = Child(), highs.News(-math.inf)
        try:
            child.begin(highs.solve, data, _start(problem, draft), ceiling, options)
            while not news.done and not run.must_stop and _objective(draft) >= highs.RESOLUTION * ceiling:
                try:
                    news = child.receive(timeout=POLL_SECONDS)
                except TimeoutError:
                    continue
                except ChildError as error:
                    raise SolverError(f"HiGHS failed: {error}. If memory ran out, use --solver lns.") from None
                if news.paths is not None:
                    _take_on(draft, news.paths)
                if 0 <= news.bound < math.inf and not is_restricted:  # else it would bound another problem
                    run.bound = min(news.bound, draft.cost)  # HiGHS's tolerances can lift it a little too high
                if news.paths is not None:
                    yield draft
        finally:
            child.kill()

    def default_limits(self, problem: Fcrp) -> Limits:
        return Limits(time_limit=600)

    def prepare(self, problem: Fcrp) -> None:
        model_data(network_of(problem), gigabytes=self.memory)
        if self.warm_start:
            Lns().prepare(problem)


def _objective(draft: Draft) -> float:
    """With the price of any changes."""
    return draft.cost if draft.metrics["feasible"] else math.inf


def _changes(problem: Fcrp) -> Changes | None:
    if not (start := problem.start):
        return None
    rows = {problem.instance.commodity_index[name]: route for name, route in start.original.items()}
    paths = {k: start.paths.get(k) if route else [] for k, route in rows.items()}
    return Changes(paths, start.change_price, math.inf if start.max_changes is None else start.max_changes)


def _start(problem: Fcrp, draft: Draft) -> highs.Start:
    paths = {k: path.tolist() for k in range(problem.size) if len(path := draft.path(k))}
    pinned = np.setdiff1d(np.arange(problem.size), [*draft.routed, *draft.unrouted]).tolist()
    return highs.Start(paths, draft.trains().astype(float), pinned, bool(draft.metrics["feasible"]))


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
    misfits = [k for k in draft.unrouted.tolist() if k in paths and not draft.try_assign(k, paths[k])]
    draft.route(misfits, thrifty=True)

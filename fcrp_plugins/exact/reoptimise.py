"""Solving a few commodities exactly, against the rest of a plan."""

import math
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np

from fcrp_plugins.core.run import Run
from fcrp_plugins.exact.drafts import BYTES_TO_SOLVE, TooLargeError, model_data, paths_in, take_on
from fcrp_plugins.exact.highs import Found, Solving
from fcrp_plugins.exact.model import Changes, Model, Paths
from fcrp_plugins.exact.pruning import within_budget
from fcrp_plugins.exact.work import Meter
from fcrp_plugins.model.instance import Indices, Mask
from fcrp_plugins.routing.draft import Draft

OPTIONS = {
    "mip_rel_gap": 0,
    "threads": 1,
    # On so small a model, each of these takes longer than it saves.
    "presolve": "off",
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
}
CALL_WORK, RELATION_WORK, COLUMN_WORK = 0.005, 2e-6, 5e-7  # to build the model
MOST_GIGABYTES = 6  # not what is free, on which no result may depend
ROUNDING = 1e-9  # of the objective, of which the budget is a difference


def reoptimise(
    draft: Draft, commodities: Indices, barred: Mask, changes: Changes | None, run: Run, work_limit: float
) -> bool:
    """Give these commodities the routes that are cheapest together, and say whether that is proven."""
    free = np.intersect1d(commodities, np.append(draft.routed, draft.unrouted))
    if not len(free):
        return True
    start = paths_in(draft, free)
    if any(barred[path].any() for path in start.values()):
        take_on(draft, free, start)  # which finds other ways for those on barred relations
        start = paths_in(draft, free)

    end = min(run.work + work_limit, run.limits.work_limit or math.inf)
    run.add_work(CALL_WORK + RELATION_WORK * len(barred))
    if (most_columns := (end - run.work) / COLUMN_WORK) <= 0 or run.must_stop:
        return False
    try:
        data = model_data(draft, free, changes, min(MOST_GIGABYTES, most_columns * BYTES_TO_SOLVE / 1e9))
    except TooLargeError:
        return False
    run.add_work(COLUMN_WORK * len(data.columns.cost))
    data = data.without(barred)
    if draft.is_valid and draft.metrics["feasible"]:
        data = within_budget(data, _present_cost(draft, free, data.changes))

    found = _solve(Model(data), start, Meter(end - run.work), run)
    run.add_work(found.work)
    if found.paths is not None and found.paths != start:
        with draft.trial() as trial:
            cost = draft.cost
            take_on(draft, free, found.paths)
            if draft.cost <= cost:  # the model knows nothing of a search's prices for passing a limit
                trial.keep()
    return found.is_final


def _present_cost(draft: Draft, free: Indices, changes: Changes | None) -> float:
    """At least what these commodities add to the cost of the rest now."""
    penalty, objective = draft.instance.commodities.penalty[free], draft.metrics["objective"]
    with draft.trial():
        draft.rip(free)
        without = draft.metrics["objective"]
    cost = objective - without + penalty[np.isfinite(penalty)].sum() + ROUNDING * max(objective, without)
    return cost + (changes.price * len(changes.paths) if changes else 0)


def _solve(model: Model, start: Paths, meter: Meter, run: Run) -> Found:
    """In a thread, since a process would take longer to start than to solve.

    HiGHS fixes its number of threads for each calling thread, so a new one leaves the user's own calls alone.
    """
    abandoned = Event()
    solving = Solving(model, meter, OPTIONS, must_stop=lambda: abandoned.is_set() or run.must_stop)
    with ThreadPoolExecutor(1) as thread:
        try:
            return thread.submit(solving.run, start, math.inf).result()
        finally:
            abandoned.set()  # after Ctrl-C

"""Solving a few commodities exactly, against the rest of a plan."""

import math
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np

from fcrp_plugins.core.run import Run
from fcrp_plugins.exact.drafts import model_data, paths_in, take_on
from fcrp_plugins.exact.highs import Solving
from fcrp_plugins.exact.model import Changes, Model
from fcrp_plugins.exact.work import Meter
from fcrp_plugins.model.instance import Indices, Mask
from fcrp_plugins.routing.draft import Draft

OPTIONS = {"mip_rel_gap": 0, "threads": 1}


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
    meter, abandoned = Meter(min(work_limit, (run.limits.work_limit or math.inf) - run.work)), Event()
    model = Model(model_data(draft, free, changes, barred))
    solving = Solving(model, meter, OPTIONS, must_stop=lambda: abandoned.is_set() or run.must_stop)
    # A process would take longer to start than to solve. HiGHS fixes its number of threads for each calling thread,
    # and a new one leaves the user's own calls alone. Ctrl-C also reaches a thread that only waits.
    with ThreadPoolExecutor(1) as thread:
        try:
            found = thread.submit(solving.run, start, math.inf).result()
        finally:
            abandoned.set()
    run.add_work(found.work)
    if found.paths is not None and found.paths != start:
        with draft.trial() as trial:
            cost = draft.cost
            take_on(draft, free, found.paths)
            if draft.cost <= cost:  # the model knows nothing of prices for passing a limit
                trial.keep()
    return found.is_final

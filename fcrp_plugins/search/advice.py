"""Advice from the lower bound's relaxation on which trains are worth opening."""

import numpy as np

from fcrp_plugins.core.run import Run
from fcrp_plugins.model.instance import Floats
from fcrp_plugins.routing.draft import Draft, router_of

LEAST_ROUNDS, MOST_ROUNDS = 400, 1500  # with fewer the advice is noise, and more do not change it
COLUMNS_PER_SECOND, COLUMNS_PER_ITERATION = 120_000_000, 1_000_000  # that rounds get through, roughly
ROUND_OVERHEAD = 15_000  # what a round costs apart from its columns, in columns
MOST_COLUMNS = 5_000_000  # to keep the memory below that of the search
OVERRUN = 1.5  # of the share, after which a slow machine gives up the remaining rounds
WEIGHT = 2.2  # the slope of a relation that is never used, as a multiple of its cost per load; tuned on Canad files
ADVISED = 0.35  # a relation with a train in this share of the rounds gets no slope
LEAST_FILL = 0.02  # keeps the cost per load finite where trains have no limits


def relaxation_slopes(first: Draft, run: Run, share: float) -> Floats:
    """For each relation, a slope that is the higher the less the Lagrangian relaxation uses it.

    It takes at most `share` of the run's budget, and is 0 if that is too little. It is also 0 unless most relations
    are simply open or closed: where they can run several trains, the advice misleads.
    """
    network, limits = router_of(first).plan.network, run.limits
    none = np.zeros(len(network.relations))
    seconds = [limits.time_limit or 0, limits.work_limit or 0]
    budgets = [*(each * COLUMNS_PER_SECOND for each in seconds), (limits.iterations or 0) * COLUMNS_PER_ITERATION]
    affordable = share * min(filter(None, budgets), default=0)
    most = min(int(affordable / LEAST_ROUNDS) - ROUND_OVERHEAD, MOST_COLUMNS)
    if most <= 0 or not len(network.commodities) or 2 * (network.relations["most_trains"] == 1).sum() <= len(none):
        return none

    from fcrp_plugins.exact.ascent import ascent_for  # slow to import, and seldom needed

    if (ascent := ascent_for(first.instance, first.variant, most)) is None:
        return none
    per_round = ascent.columns + ROUND_OVERHEAD
    while ascent.rounds < min(MOST_ROUNDS, affordable / per_round) and run.progress < OVERRUN * share:
        if run.must_stop:
            break
        ascent.climb()
        run.add_work(per_round / COLUMNS_PER_SECOND)
    fill = max(LEAST_FILL, first.load().sum() / max(1, first.trains().sum()))
    return WEIGHT * (1 - ascent.usage / ADVISED).clip(0, 1) * network.relations["train_cost"] / fill

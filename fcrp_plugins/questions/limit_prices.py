"""What a search would pay to pass each limit."""

from collections.abc import Sequence

import numpy as np

from fcrp_plugins.model.instance import Floats
from fcrp_plugins.model.leg_effects import resource_totals
from fcrp_plugins.model.terms import Terms
from fcrp_plugins.parts import LimitPrices, MoveLoop, Parts
from fcrp_plugins.questions.effort import Effort
from fcrp_plugins.questions.limits import NO_RESOURCE, Cell, Limit
from fcrp_plugins.questions.side import Side
from fcrp_plugins.routing.draft import Draft, resources_of
from fcrp_plugins.solvers.lns import Lns

PRICES = LimitPrices(least=0.02, rise=20, fall=20, closing=1, hard=1)
"""A low floor lets each price settle where its limit is passed half of the time, which is about what it is worth."""
HEAT = 0.1  # in typical trains: warm enough to try other trains, and too cool to leave the plan behind
UPDATES = 200
WORK_PER_UPDATE = 5e-4  # at least: with less, the prices would change faster than the plan can follow


def worth_of(limits: Sequence[Limit], side: Side, terms: Terms, effort: Effort, work: float) -> list[float]:
    """What a little more of each limit seems to be worth. A relation's `max_trains` has no price in the search."""
    resources = terms.resources
    prices = _mean_prices(side.carried(side.plan, effort), effort, work)

    def worth(cell: Cell) -> float:
        is_hard = cell.resource != NO_RESOURCE and resources.excess_cost[cell.resource] == np.inf
        return float(prices[cell.resource] * cell.more) if is_hard else 0.0

    sure = sure_savings(limits, side, terms)
    return [saving + sum(map(worth, limit.cells)) for limit, saving in zip(limits, sure, strict=True)]


def sure_savings(limits: Sequence[Limit], side: Side, terms: Terms) -> list[float]:
    """The excess cost that a little more of each limit spares the plan as it is."""
    resources = terms.resources
    excess = resource_totals(side.audit().traffic) - resources.max

    def saving(cell: Cell) -> float:
        if cell.resource == NO_RESOURCE or (price := resources.excess_cost[cell.resource]) == np.inf:
            return 0.0
        return float(price * np.clip(excess[cell.resource], 0, cell.more))

    return [sum(map(saving, limit.cells)) for limit in limits]


def _mean_prices(draft: Draft, effort: Effort, work: float) -> Floats:
    """How far each resource's price lies above its floor, on average over the second half of a search."""
    lns, samples = Lns(), []
    updates = int(np.clip(work / WORK_PER_UPDATE, UPDATES // 10, UPDATES))
    with MoveLoop(draft, effort, Parts(lns.ruin, lns.order, lns.repair, lns.accept, lns.select)) as loop:
        (moving,) = loop.drafts
        moving.price_limits(PRICES.least * loop.train_price)
        floor = resources_of(moving)["price"].copy()
        moving.price_limits(PRICES.first * loop.train_price)
        loop.steer(temperature=HEAT * loop.train_price, progress=1.0)
        for update in range(updates):
            PRICES.update(moving, loop.train_price, (update - 1) / updates, update / updates)
            loop.make_moves(work / updates)
            samples.append(resources_of(moving)["price"] - floor)
            if effort.must_stop:
                break
    return np.mean(samples[len(samples) // 2 :], axis=0)

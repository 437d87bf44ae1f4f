"""The prices at which a search may pass hard limits. Nothing else sets or changes them."""

import math
from typing import Self

import numpy as np

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.compiling.struct import Struct
from fcrp_plugins.routing.plan import WorkingPlan, recount_excess
from fcrp_plugins.routing.records import UNLIMITED

LEAST_CHANGE_SHARE = 0.05  # of the least price of a train too many: one more changed route may be worth far less


class PriceRule(Struct):
    """Each limit's price is multiplied by one of two factors, within bounds for one train too many."""

    if_passed: float = 1.0
    if_kept: float = 1.0
    least: float = 0.0
    most: float = math.inf
    interval: int = UNLIMITED
    """For a compiled loop: the work between two updates."""

    @classmethod
    def of(cls, if_passed: float, if_kept: float, least: float, most: float) -> Self:
        if not (0 < least <= most < math.inf and 0 < if_passed < math.inf and 0 < if_kept < math.inf):
            raise ValueError("the factors and the bounds of prices are numbers above 0, with the lower bound first")
        return cls(if_passed=if_passed, if_kept=if_kept, least=least, most=most)


def set_prices(plan: WorkingPlan, price: float, train_price: float) -> None:
    """Let every hard limit be passed at this price for each track, train, block or trainload.

    A yard counts as the trains that would cost as much as each yard's share of the plan.
    """
    amounts, hops, limits = plan.network.commodities["amounts"], plan.routes.hops, plan.network.limits
    carried = (amounts * hops[:, None]).sum(axis=0) / plan.relations["trains"].sum() if hops.any() else amounts.sum(0)
    trainload = np.append(np.where(carried > 0, carried, 1), 1)
    trains_per_yard = max(1.0, plan.running_cost / train_price / max(1, int((plan.stations["in_transit"] > 0).sum())))
    unit = np.where(limits["counts_yards"], 1 / trains_per_yard, trainload[limits["amount"]])
    plan.resources.unit[:], plan.resources.is_priced = limits["factor"] * unit, True
    scale_prices(plan, PriceRule.of(1, 1, price, price))


def clear_prices(plan: WorkingPlan) -> None:
    """Make the limits hard again. None may be passed."""
    plan.resources.items["price"], plan.resources.is_priced = plan.network.resources["price"], False
    plan.excess_change_price = plan.network.cost_ceiling
    recount_excess(plan.resources)


def copy_prices(plan: WorkingPlan, model: WorkingPlan) -> None:
    mine, theirs = plan.resources, model.resources
    mine.items["price"], mine.unit[:], mine.is_priced = theirs.items["price"], theirs.unit, theirs.is_priced
    plan.excess_change_price = model.excess_change_price
    recount_excess(mine)


@kernel
def scale_prices(plan: WorkingPlan, rule: PriceRule) -> None:
    resources, has_too_many = plan.resources, plan.changes > plan.max_changes
    plan.excess_change_price = _scaled(rule, plan.excess_change_price, has_too_many, LEAST_CHANGE_SHARE * rule.least)
    for number in range(len(resources.items)):
        if resources.limits[number].is_hard:
            resource, unit = resources.items[number], resources.unit[number]
            resource.price = _scaled(rule, resource.price * unit, resource.spare < 0, rule.least) / unit
    recount_excess(resources)


@inlined
def _scaled(rule: PriceRule, price: float, is_passed: bool, least: float) -> float:
    return min(rule.most, max(least, price * (rule.if_passed if is_passed else rule.if_kept)))

"""Changing the prices of the stations' limits, and the way back to a plan that keeps them all."""

import math
from typing import Self

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.compiling.struct import Struct
from fcrp_plugins.routing.edits import rip
from fcrp_plugins.routing.network import UNLIMITED
from fcrp_plugins.routing.plan import WorkingPlan, update_excess
from fcrp_plugins.routing.trains import load_with

LEAST_CHANGE_SHARE = 0.05  # of the least price of a train too many: one more changed route may be worth far less


class PriceRule(Struct):
    """Each limit's price is multiplied by one of two factors, within bounds."""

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


@kernel
def scale_prices(plan: WorkingPlan, rule: PriceRule) -> None:
    """For cars, the bounds are for a trainload of them."""
    if_passed, if_kept, least, most, cars = rule.if_passed, rule.if_kept, rule.least, rule.most, plan.cars_per_train
    for_changes = if_passed, if_kept, LEAST_CHANGE_SHARE * least, most
    plan.excess_change_price = _scaled(plan.excess_change_price, plan.changes > plan.max_changes, for_changes)
    factors = if_passed, if_kept, least, most
    for s in range(len(plan.stations)):
        station = plan.stations[s]
        station.price_tracks_in = _scaled(station.price_tracks_in, station.spare_tracks_in < 0, factors)
        station.price_tracks_out = _scaled(station.price_tracks_out, station.spare_tracks_out < 0, factors)
        station.price_trains_in = _scaled(station.price_trains_in, station.spare_trains_in < 0, factors)
        station.price_trains_out = _scaled(station.price_trains_out, station.spare_trains_out < 0, factors)
        station.price_cars = _scaled(station.price_cars * cars, station.spare_cars < 0, factors) / cars
        update_excess(plan, s)


@inlined
def _scaled(price: float, is_passed: bool, factors: tuple[float, float, float, float]) -> float:
    if_passed, if_kept, least, most = factors
    return min(most, max(least, price * (if_passed if is_passed else if_kept)))


@kernel
def relieve(plan: WorkingPlan) -> None:
    """Rip commodities until every station keeps its limits."""
    while plan.overloaded.size:
        s, routed = plan.overloaded.items[0], len(plan.pinned) - plan.unrouted.size
        station = plan.stations[s]
        if station.spare_tracks_in < 0 or station.spare_trains_in < 0:
            _empty_lightest(plan, s, True)
        elif station.spare_tracks_out < 0 or station.spare_trains_out < 0:
            _empty_lightest(plan, s, False)
        else:
            _rip_one_in_transit(plan, s)
        if routed == len(plan.pinned) - plan.unrouted.size:
            raise ValueError("offered trains keep a station past its limits")


@kernel
def _empty_lightest(plan: WorkingPlan, s: int, inbound: bool) -> None:
    """Rip the riders of the relation at a station that carries least, together with its balance partner."""
    lists, lightest, least = plan.arriving if inbound else plan.leaving, -1, math.inf
    for slot in range(lists.size[s]):
        r = lists.items[s, slot]
        partner, load = plan.relations[r].partner, load_with(plan.relations[r], 0.0, 0.0)
        if partner >= 0:
            load += load_with(plan.relations[partner], 0.0, 0.0)
        if load < least and (_free_rider(plan, r, False) >= 0 or _free_rider(plan, partner, False) >= 0):
            lightest, least = r, load
    if lightest >= 0:
        _empty(plan, lightest)
        _empty(plan, plan.relations[lightest].partner)


@kernel
def _empty(plan: WorkingPlan, r: int) -> None:
    k = _free_rider(plan, r, False)
    while k >= 0:
        rip(plan, k)
        k = _free_rider(plan, r, False)


@kernel
def _rip_one_in_transit(plan: WorkingPlan, s: int) -> None:
    for slot in range(plan.leaving.size[s]):
        k = _free_rider(plan, plan.leaving.items[s, slot], True)
        if k >= 0:
            rip(plan, k)
            return


@kernel
def _free_rider(plan: WorkingPlan, r: int, in_transit: bool) -> int:
    """A rider of the relation that is not pinned, or -1. With `in_transit`, one that did not start on it."""
    size, leg = len(plan.pinned), plan.relations[r].first_rider if r >= 0 else -1
    while leg >= 0 and (plan.pinned[leg % size] or (in_transit and leg < size)):
        leg = plan.next_rider[leg]
    return leg % size if leg >= 0 else -1

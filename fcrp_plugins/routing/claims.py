"""What a route that is not booked yet would take of the shared resources.

Two of its legs may share one, so each leg is priced against what the plan and the earlier legs leave.
"""

import math
from typing import Self

import numpy as np

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.compiling.struct import Struct
from fcrp_plugins.model.instance import Floats, Indices
from fcrp_plugins.routing.plan import WorkingPlan
from fcrp_plugins.routing.records import Commodity, Relation, Station
from fcrp_plugins.routing.resources import Resources, counted, counted_trains, excess_price
from fcrp_plugins.routing.trains import Growth, more_blocks

NEARLY_FULL = 16  # a resource is, for a leg that it could take fewer than this many times more


class Claims(Struct):
    """Each leg and each route has a number, and a claim holds only with the present one, so none is ever cleared."""

    resources: Resources
    by_route: Floats
    route_of: Indices
    route: int = 0
    by_leg: Floats
    """With that of the route before it."""
    leg_of: Indices
    leg: int = 0
    is_for_route: bool = False
    """Whether the leg in hand joins the route, and is not only tried."""
    pressure: float = 0.0
    """Of the leg in hand: see `Label`."""
    work: int = 0

    @classmethod
    def none(cls, resources: Resources) -> Self:
        (by_route, by_leg), (route_of, leg_of) = (np.zeros((2, len(resources.items)), each) for each in (float, int))
        return cls(resources=resources, by_route=by_route, route_of=route_of, by_leg=by_leg, leg_of=leg_of)


@inlined
def _claim(claims: Claims, number: int, more: float) -> float:
    """Take more of a resource for the leg in hand, and say what that costs."""
    resource, taken = claims.resources.items[number], 0.0
    if claims.leg_of[number] == claims.leg:
        taken = claims.by_leg[number]
    elif claims.route_of[number] == claims.route:
        taken = claims.by_route[number]
    claims.by_leg[number], claims.leg_of[number] = taken + more, claims.leg
    if claims.is_for_route:
        claims.by_route[number], claims.route_of[number] = taken + more, claims.route
    if 0 < resource.spare < NEARLY_FULL * more:
        claims.pressure += min(1.0, more / resource.spare)
    return excess_price(resource.price, resource.spare - taken, more)


@inlined
def _claim_amounts(claims: Claims, commodity: Commodity, first: int, end: int) -> float:
    price = 0.0
    for row in range(first, end):
        membership = claims.resources.memberships[row]
        price += _claim(claims, membership.resource, counted(membership, commodity))
    claims.work += end - first
    return price


@inlined
def _claim_counts(claims: Claims, first: int, end: int, trains: int, once: int) -> float:
    price = 0.0
    for row in range(first, end):
        membership = claims.resources.memberships[row]
        price += _claim(claims, membership.resource, counted_trains(membership, trains, once))
    claims.work += end - first
    return price


@inlined
def begin_leg(claims: Claims) -> None:
    claims.leg += 1
    claims.pressure = 0.0


@kernel
def claim_trains(claims: Claims, plan: WorkingPlan, relation: Relation, more: Growth) -> float:
    """The price of the shared resources for a relation's growth, and its partner's."""
    first, end = relation.first_counting_trains, relation.end_membership
    price = _claim_counts(claims, first, end, more.trains, more_blocks(relation, more.trains))
    if more.return_trains:
        partner = plan.relations[relation.partner]
        first, end = partner.first_counting_trains, partner.end_membership
        price += _claim_counts(claims, first, end, more.return_trains, more_blocks(partner, more.return_trains))
    return price


@kernel
def claim_load(claims: Claims, commodity: Commodity, relation: Relation) -> float:
    """The price of the shared resources for the commodity's ride."""
    return _claim_amounts(claims, commodity, relation.first_membership, relation.first_counting_trains)


@kernel
def claim_stop(claims: Claims, plan: WorkingPlan, commodity: Commodity, station: int) -> tuple[float, float]:
    """The price of the shared resources for the commodity's stop in transit, and for opening the yard to it."""
    yard = plan.stations[station]
    stop = _claim_amounts(claims, commodity, yard.first_membership, yard.first_counting_yards)
    return stop, 0.0 if yard.in_transit else _claim_counts(claims, yard.first_counting_yards, yard.end_membership, 0, 1)


@kernel
def may_open(claims: Claims, yard: Station) -> bool:
    """Whether the limits allow this yard to come into use, apart from any route."""
    claims.route += 1
    begin_leg(claims)
    return _claim_counts(claims, yard.first_counting_yards, yard.end_membership, 0, 1) < math.inf

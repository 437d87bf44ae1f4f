"""Whether a partial route may go on by a relation, and at what price: the rules that bind a single route."""

import math

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.model.instance import Floats
from fcrp_plugins.routing.claims import begin_leg, claim_load, claim_stop, claim_trains
from fcrp_plugins.routing.guidance import deferred_cost, deferred_now
from fcrp_plugins.routing.labels import Router, growth_of
from fcrp_plugins.routing.plan import WorkingPlan, carriage
from fcrp_plugins.routing.pricing import Pricing, raised
from fcrp_plugins.routing.records import UNREACHABLE, Commodity, Label, Relation
from fcrp_plugins.routing.resources import OWN, OWN_CARS, at_head, at_tail, excess_price, station_price
from fcrp_plugins.routing.trains import NO_GROWTH, Growth, growth, has_room, load_with, shortfall


@inlined
def keeps_hierarchy(plan: WorkingPlan, commodity: Commodity, label: Label, head: int) -> bool:
    """Whether the levels let a partial route go on to `head`, and from there to the destination."""
    if not plan.network.has_levels:
        return True
    here, there = plan.stations[label.station].level, plan.stations[head].level
    if label.rising and there <= here:
        return False
    return there < here or head == commodity.destination or there < plan.stations[commodity.destination].level


@inlined
def in_reach(plan: WorkingPlan, commodity: Commodity, label: Label, relation: Relation) -> bool:
    """Whether the commodity can still arrive within the limits on its route after this leg."""
    rest = plan.network.rest[commodity.destination, relation.head]
    hops = label.hops + (1 if relation.head == commodity.destination else 2)
    fits = hops <= commodity.max_hops and hops <= plan.network.longest_route and rest.slope < UNREACHABLE / 2
    for limit in range(len(label.uses)):
        fits &= label.uses[limit] + relation.uses[limit] + rest.uses[limit] <= commodity.limits[limit]
    return fits


@inlined
def own_price(pricing: Pricing, commodity: Commodity, rates: Floats, slope: float) -> float:
    """The part of a price that does not depend on the rest of the plan: of a leg, or of the rest of a route."""
    return carriage(commodity, rates) + pricing.slope_weight * commodity.bulk * slope


@inlined
def leg_price(router: Router, pricing: Pricing, commodity: Commodity, label: Label, r: int) -> tuple[float, Growth]:
    """The price of going on from a label by a relation, and how the relation must grow. Infinite if it cannot."""
    relation, added, more = router.plan.relations[r], 0.0, NO_GROWTH
    begin_leg(router.claims)
    if not has_room(relation, commodity) or relation.deferred:
        added, more = trains_price(router, pricing, commodity, label, relation)
        added *= pricing.fixed_share
        if relation.trains and added > pricing.eviction_price:
            added, more = pricing.eviction_price, NO_GROWTH
    if relation.counts_loads and added < math.inf:
        added += pricing.fixed_share * charged_shortfall(router.plan, commodity, r)
        added += claim_load(router.claims, commodity, relation)
    if relation.head != commodity.destination:
        added += _stop_price(router, pricing, commodity, relation.head)
    if len(pricing.surcharges):
        added += commodity.cars * pricing.surcharges[r]
    if relation.barred or max(added, relation.factor) == math.inf:
        return math.inf, more
    own = own_price(pricing, commodity, relation.rates, relation.slope)
    return relation.factor * raised(pricing, own + added), more


@kernel
def trains_price(
    router: Router, pricing: Pricing, commodity: Commodity, label: Label, relation: Relation
) -> tuple[float, Growth]:
    """What the trains and tracks cost that a commodity adds on a leg, with their resources, and which they are."""
    load = load_with(relation, commodity.length, commodity.weight)
    price, more = growth_price(router, relation, load, growth_of(label))
    if pricing.sees_ramp:
        relations = router.plan.relations
        own, back = deferred_cost(relations, relation, more, load, router.plan.guidance.ramp)
        price = max(0.0, price + deferred_now(relations, relation) - own - back)
    return price, more


@inlined
def growth_price(router: Router, relation: Relation, load: float, earlier: Growth) -> tuple[float, Growth]:
    """As `growth`, with the price of the resources that it takes, after a leg that grew by `earlier`."""
    plan = router.plan
    price, more = growth(plan.relations, relation, load)
    if more.trains:
        price += station_price(plan.resources, relation.tail, at_head(earlier), at_tail(more))
        price += station_price(plan.resources, relation.head, at_head(NO_GROWTH), at_head(more))
        if len(plan.resources.memberships) and price < math.inf:
            price += claim_trains(router.claims, plan, relation, more)
    return price, more


@kernel
def lone_growth_price(router: Router, relation: Relation, load: float) -> float:
    """What it costs for the relation to carry a load, apart from any route."""
    router.claims.route += 1
    begin_leg(router.claims)
    return growth_price(router, relation, load, NO_GROWTH)[0]


@inlined
def more_shortfall(plan: WorkingPlan, commodity: Commodity, r: int) -> float:
    """Negative where the commodity joins others."""
    minimum = plan.minimums[r]
    return shortfall(minimum, minimum.cars + commodity.cars, 1) - shortfall(
        minimum, minimum.cars, plan.relations[r].riders
    )


@inlined
def charged_shortfall(plan: WorkingPlan, commodity: Commodity, r: int) -> float:
    """No price may be negative, or the router's bounds would not hold. A train that is held ready counts as filled."""
    return 0.0 if plan.relations[r].least_trains else max(0.0, more_shortfall(plan, commodity, r))


@inlined
def _stop_price(router: Router, pricing: Pricing, commodity: Commodity, station: int) -> float:
    yard, cars = router.plan.stations[station], router.plan.resources.items[OWN * station + OWN_CARS]
    price = min(excess_price(cars.price, cars.spare, commodity.cars), pricing.eviction_price)
    if yard.charges_stops:
        stop, opening = claim_stop(router.claims, router.plan, commodity, station)
        opening += 0.0 if yard.in_transit else yard.yard_cost
        price += carriage(commodity, yard.rates) + stop + pricing.fixed_share * opening
    return math.inf if yard.barred else price


@inlined
def claim_route(router: Router, commodity: Commodity, index: int) -> None:
    """Have the legs that are priced from now on follow the partial route at label `index`."""
    if len(router.plan.resources.memberships):
        _claim_route(router, commodity, index)


@kernel
def _claim_route(router: Router, commodity: Commodity, index: int) -> None:
    claims, label = router.claims, router.labels[index]
    claims.route, claims.is_for_route = claims.route + 1, True
    begin_leg(claims)
    while label.hops:
        relation = router.plan.relations[label.relation]
        claim_trains(claims, router.plan, relation, growth_of(label))
        claim_load(claims, commodity, relation)
        claim_stop(claims, router.plan, commodity, label.station)
        label = router.labels[label.parent]
    claims.is_for_route = False
    router.work += claims.work // 4
    claims.work = 0

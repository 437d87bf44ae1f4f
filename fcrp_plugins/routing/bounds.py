"""Lower bounds on the price of a route, by which the router leaves most legs untried."""

import math

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.routing.claims import begin_leg
from fcrp_plugins.routing.labels import Router, growth_of
from fcrp_plugins.routing.legs import claim_route, own_price, trains_price
from fcrp_plugins.routing.pricing import Pricing, raised
from fcrp_plugins.routing.records import Commodity, Label
from fcrp_plugins.routing.resources import OWN, OWN_CARS, at_head, at_tail, station_price
from fcrp_plugins.routing.trains import NO_GROWTH, growth_by, has_room


@inlined
def estimate(router: Router, pricing: Pricing, commodity: Commodity, so_far: float, station: int) -> float:
    """The least price of a whole route that has reached a station at this price."""
    if station == commodity.destination or pricing.exponent != 1:
        return so_far
    rest = router.plan.network.rest[commodity.destination, station]
    return so_far + pricing.least_factor * (
        own_price(pricing, commodity, rest.rates, rest.slope) + router.last_leg_bound
    )


@inlined
def estimate_after(
    router: Router, pricing: Pricing, commodity: Commodity, label: Label, factor: float, least: float, head: int
) -> float:
    """Likewise, of one that goes on from a label to `head`, by a leg that costs at least so much before its factor."""
    return estimate(router, pricing, commodity, label.price + factor * raised(pricing, least), head)


@inlined
def departure_bound(router: Router, label: Label) -> float:
    """The least that opening a relation from the end of a partial route pays for that station's limits."""
    back = router.plan.stations[label.station].all_balanced
    more = at_tail(growth_by(1, 1, back, back))
    return station_price(router.plan.resources, label.station, at_head(growth_of(label)), more)


@kernel
def last_leg_bound(router: Router, pricing: Pricing, commodity: Commodity) -> float:
    """The least that trains and tracks add on the last leg. It ends many vain searches before they begin."""
    plan, destination = router.plan, commodity.destination
    goal = plan.stations[destination]
    more = at_head(growth_by(1, 1, goal.all_balanced, goal.all_balanced))
    least = goal.cheapest_entry + station_price(plan.resources, destination, at_head(NO_GROWTH), more)
    claim_route(router, commodity, 0)
    for slot in range(plan.arriving.size[destination]):
        relation = plan.relations[plan.arriving.items[destination, slot]]
        cars = plan.resources.items[OWN * relation.tail + OWN_CARS]
        may_pass = plan.stations[relation.tail].is_yard and (commodity.cars <= cars.spare or cars.price < math.inf)
        if may_pass or relation.tail == commodity.origin:
            if has_room(relation, commodity):
                return 0.0
            begin_leg(router.claims)
            least = min(least, trains_price(router, pricing, commodity, router.labels[0], relation)[0])
    return min(pricing.fixed_share * least, pricing.eviction_price)

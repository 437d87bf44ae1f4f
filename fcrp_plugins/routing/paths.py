"""Pricing a given path, and choosing between the router's route and those that a commodity has had."""

import math

from fcrp_plugins.compiling.kernels import kernel
from fcrp_plugins.routing.containers import Routes
from fcrp_plugins.routing.labels import Router, start_at, visits, write_label
from fcrp_plugins.routing.legs import (
    charged_shortfall,
    claim_route,
    in_reach,
    keeps_hierarchy,
    leg_price,
    more_shortfall,
)
from fcrp_plugins.routing.plan import forced_relation, price_of_a_change
from fcrp_plugins.routing.pricing import Pricing
from fcrp_plugins.routing.router import shortest_path


@kernel
def next_leg_price(router: Router, pricing: Pricing, k: int, hop: int, r: int) -> float:
    """The price of relation r as the leg after label `hop`, infinite if illegal. It writes label `hop + 1`."""
    plan = router.plan
    commodity, label, relation = plan.network.commodities[k], router.labels[hop], plan.relations[r]
    forced = forced_relation(plan, label.station, commodity.destination)
    if (
        relation.tail != label.station
        or (forced >= 0 and forced != r)
        or not keeps_hierarchy(plan, commodity, label, relation.head)
        or not in_reach(plan, commodity, label, relation)
        or visits(router, hop, relation.head)
    ):
        return math.inf
    claim_route(router, commodity, hop)
    price, more = leg_price(router, pricing, commodity, label, r)
    write_label(router, hop + 1, hop, r, price, more)
    return price


@kernel
def partial_path_price(router: Router, pricing: Pricing, k: int) -> float:
    """The price of `router.path` as the beginning of a route for the unrouted k. Infinite if it breaks a rule."""
    start_at(router, router.plan.network.commodities[k])
    router.work += router.hops
    for hop in range(router.hops):
        if next_leg_price(router, pricing, k, hop, router.path[hop]) == math.inf:
            return math.inf
    return router.labels[router.hops].price


@kernel
def path_price(router: Router, pricing: Pricing, k: int) -> float:
    """The price of `router.path` as the whole route of the unrouted k. Infinite if it breaks a rule."""
    price = partial_path_price(router, pricing, k)
    arrives = router.labels[router.hops].station == router.plan.network.commodities[k].destination
    return price if arrives else math.inf


@kernel
def path_cost(router: Router, marginal: Pricing, k: int) -> float:
    """What `router.path` would add to the plan's cost: its price, without factors and with every shortfall as it is."""
    if path_price(router, marginal, k) == math.inf:
        return math.inf
    plan, commodity, total = router.plan, router.plan.network.commodities[k], 0.0
    for hop in range(router.hops):
        r = router.path[hop]
        total += next_leg_price(router, marginal, k, hop, r) / plan.relations[r].factor
        if plan.relations[r].counts_loads:
            total += more_shortfall(plan, commodity, r) - charged_shortfall(plan, commodity, r)
    return total


@kernel
def load_path(router: Router, source: Routes, k: int) -> None:
    """Make k's route in `source` the router's path."""
    router.hops = source.hops[k]
    for hop in range(router.hops):
        router.path[hop] = source.legs[hop, k]


@kernel
def has_any_route(router: Router, pricing: Pricing, k: int) -> bool:
    return shortest_path(router, pricing, router.plan.network.commodities[k], math.inf)


@kernel
def best_path(router: Router, pricing: Pricing, k: int, limit: float) -> bool:
    """As `shortest_path`, but leaving its route in the plan being revised costs k the price of a change."""
    plan, original = router.plan, math.inf
    if plan.in_original[k]:
        # Every commodity that is off its route counts as a change, so none is allowed that a later one may need.
        if plan.original.hops[k] == 0:
            if plan.changes >= plan.max_changes:
                limit = min(limit, plan.network.commodities[k].penalty)
            limit -= price_of_a_change(plan, plan.changes + 1)
        elif plan.original.hops[k] > 0 and price_of_a_change(plan, plan.changes):
            load_path(router, plan.original, k)
            original = path_price(router, pricing, k) - price_of_a_change(plan, plan.changes)
    if shortest_path(router, pricing, plan.network.commodities[k], min(limit, original)):
        return True
    router.price = original  # the search has left its path in place
    return original < limit

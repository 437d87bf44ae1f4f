"""Ripping and routing, with the undo log from which a rejected move is taken back."""

import math

from fcrp_plugins.compiling.kernels import kernel
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.routing.containers import Routes, add, clear, copy_route, same_route
from fcrp_plugins.routing.labels import Router
from fcrp_plugins.routing.legs import lone_growth_price
from fcrp_plugins.routing.paths import best_path, load_path, path_price
from fcrp_plugins.routing.plan import WorkingPlan, add_route, book_yard, remove_route, update_trains
from fcrp_plugins.routing.pricing import Pricing
from fcrp_plugins.routing.work import CHANGE_WORK, WORK_PER_CALL


@kernel
def log_route(plan: WorkingPlan, k: int) -> None:
    """Note k's route before its first change since the last commit."""
    if add(plan.changed, k):
        copy_route(plan.routes, plan.before, k)


@kernel
def rip(plan: WorkingPlan, k: int) -> None:
    if plan.routes.hops[k] and not plan.pinned[k]:
        log_route(plan, k)
        remove_route(plan, k)


@kernel
def take_path(router: Router, k: int) -> None:
    """Give the unrouted k the router's path, which the caller has found to be legal."""
    plan = router.plan
    log_route(plan, k)
    plan.routes.hops[k] = router.hops
    for hop in range(router.hops):
        plan.routes.legs[hop, k] = router.path[hop]
    add_route(plan, k)


@kernel
def commit(plan: WorkingPlan) -> None:
    clear(plan.changed)


@kernel
def undo(plan: WorkingPlan) -> None:
    """Go back to the plan of the last commit. All routes go before any comes, so no limit is passed on the way."""
    changed = plan.changed
    for slot in range(changed.size):
        k = changed.items[slot]
        if plan.routes.hops[k] and not same_route(plan.routes, plan.before, k):
            remove_route(plan, k)
    for slot in range(changed.size):
        k = changed.items[slot]
        if plan.before.hops[k] and not plan.routes.hops[k]:
            copy_route(plan.before, plan.routes, k)
            add_route(plan, k)
    commit(plan)


@kernel
def become(plan: WorkingPlan, source: Routes) -> None:
    """Take on the routes of another valid plan."""
    for k in range(len(source.hops)):
        if plan.routes.hops[k] and not same_route(plan.routes, source, k):
            log_route(plan, k)
            remove_route(plan, k)
    for k in range(len(source.hops)):
        if source.hops[k] and not plan.routes.hops[k]:
            log_route(plan, k)
            copy_route(source, plan.routes, k)
            add_route(plan, k)


@kernel
def rip_all(router: Router, commodities: Indices) -> None:
    router.work += CHANGE_WORK * len(commodities)
    for slot in range(len(commodities)):
        rip(router.plan, commodities[slot])


@kernel
def route_some(router: Router, pricing: Pricing, commodities: Indices, thrifty: bool) -> int:
    """Route unrouted commodities in order for a short while, and say how many were dealt with."""
    plan, until = router.plan, router.work + WORK_PER_CALL
    for done in range(len(commodities)):
        k = commodities[done]
        if router.work > until:
            return done
        limit = plan.network.commodities[k].penalty if thrifty else math.inf
        if not plan.pinned[k] and best_path(router, pricing, k, limit):
            take_path(router, k)
    return len(commodities)


@kernel
def adopt(router: Router, pricing: Pricing, source: Routes, k: int) -> bool:
    """Give the unrouted k the route that it has in `source`, if that is legal now."""
    load_path(router, source, k)
    if path_price(router, pricing, k) == math.inf:
        return False
    take_path(router, k)
    return True


@kernel
def adopt_all(router: Router, pricing: Pricing, source: Routes) -> int:
    """As `become`, for routes that may break a rule or a pin. Stops at the first that does and returns it, else -1."""
    plan = router.plan
    for k in range(len(source.hops)):
        if not same_route(plan.routes, source, k):
            if plan.pinned[k]:
                return k
            rip(plan, k)
    for k in range(len(source.hops)):
        if source.hops[k] and not plan.routes.hops[k] and not adopt(router, pricing, source, k):
            return k
    return -1


@kernel
def hold_trains(router: Router, r: int, trains: int) -> None:
    """Keep at least this many trains running on a relation, with or without riders."""
    router.plan.relations[r].least_trains = trains
    update_trains(router.plan, r)


@kernel
def offer_train(router: Router, r: int) -> bool:
    """Run one more train on a relation until `hold_trains` lets it go. Says whether the limits allow it."""
    relation = router.plan.relations[r]
    if lone_growth_price(router, relation, relation.trains + 1.0) == math.inf:
        return False
    hold_trains(router, r, relation.trains + 1)
    return True


@kernel
def hold_yard(plan: WorkingPlan, station: int, sign: int) -> None:
    """Keep a yard in use with or without commodities, or with a sign of -1 let it go."""
    book_yard(plan, plan.stations[station], sign)
    plan.stations[station].in_transit += sign

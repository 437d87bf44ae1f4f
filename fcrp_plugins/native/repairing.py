"""Finding and taking a route, and changing the prices that the router sees.

A change of prices holds until the repair has dealt with the commodity in hand.
"""

import math

from fcrp_plugins.compiling.kernels import kernel
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.native.checking import check_commodity, check_relation, native
from fcrp_plugins.routing import edits, paths
from fcrp_plugins.routing.legs import lone_growth_price
from fcrp_plugins.routing.paths import best_path
from fcrp_plugins.routing.pricing import LEAST_FACTOR, set_factor
from fcrp_plugins.routing.queries import new_list
from fcrp_plugins.routing.trains import load_with
from fcrp_plugins.search.move import Move
from fcrp_plugins.search.stages import rip


@native
def route(move: Move, commodity: int, limit: float) -> bool:
    """Give an unrouted commodity its cheapest legal route if that is priced below `limit`, and say whether it is."""
    rip(move._state)
    check_unrouted(move, commodity)
    move._state.pricing.eviction_price = math.inf  # a route that is taken must fit
    if not best_path(move._state.router, move._state.pricing, commodity, float(limit)):
        return False
    edits.take_path(move._state.router, commodity)
    return True


@native
def cheapest_path(move: Move, commodity: int, limit: float) -> Indices:
    """The relations of the route that `route` would take, without taking it; none if there is no such route."""
    check_unrouted(move, commodity)
    router = move._state.router
    found = new_list(router.hops if best_path(router, move._state.pricing, commodity, float(limit)) else 0)
    for hop in range(len(found)):
        found[hop] = router.path[hop]
    return found


@native
def path_cost(move: Move, commodity: int, relations: Indices) -> float:
    """What this path would add to the cost if the unrouted commodity took it, at true prices. Infinite if it cannot."""
    check_unrouted(move, commodity)
    if not load_relations(move, relations):
        return math.inf
    return paths.path_cost(move._state.router, move._state.marginal, commodity)


@native
def take_path(move: Move, commodity: int, relations: Indices) -> bool:
    """Give an unrouted commodity this very path if that is legal, and say whether it is."""
    rip(move._state)
    check_unrouted(move, commodity)
    if (
        not load_relations(move, relations)
        or paths.path_price(move._state.router, move._state.marginal, commodity) == math.inf
    ):
        return False
    edits.take_path(move._state.router, commodity)
    return True


@native
def added_cost(move: Move, commodity: int, relation: int) -> float:
    """What the trains and tracks cost that a commodity would add on a relation: 0 if it fits, infinite if it cannot."""
    check_commodity(move, commodity)
    check_relation(move, relation)
    plan = move._state.plan
    cars, record = plan.network.commodities[commodity], plan.relations[relation]
    return lone_growth_price(move._state.router, record, load_with(record, cars.length, cars.weight))


@native
def discount_trains(move: Move, discount: float) -> None:
    """Make new trains and tracks look cheaper than they are, by a share between 0 and 1."""
    if not 0 <= discount <= 1:
        raise ValueError("a discount lies between 0 and 1")
    move._state.pricing.fixed_share = max(LEAST_FACTOR, 1.0 - discount)


@native
def weigh(move: Move, relation: int, factor: float) -> None:
    """Multiply the price of one relation by a factor. An infinite one bars it."""
    check_relation(move, relation)
    if not factor >= 0:
        raise ValueError("a factor on a price is a number of at least 0")
    move._state.router.work += 1
    set_factor(move._state.plan, move._state.pricing, relation, float(factor))


@native
def raise_prices(move: Move, exponent: float) -> None:
    """Raise each leg's price to a power before it is weighed, as ant systems do."""
    if not 0 <= exponent < math.inf:
        raise ValueError("an exponent of prices is a number of at least 0")
    move._state.pricing.exponent = exponent


@native
def allow_eviction(move: Move, price: float) -> None:
    """Let `cheapest_path` plan on a full train or through a full yard for this price. Making room is up to you."""
    if not price >= 0:
        raise ValueError("the price of an eviction is a number of at least 0")
    move._state.pricing.eviction_price = price


@kernel
def check_unrouted(move: Move, k: int) -> None:
    check_commodity(move, k)
    if move._state.plan.routes.hops[k] or move._state.plan.pinned[k]:
        raise ValueError("this commodity has a route already, or is pinned")


@kernel
def load_relations(move: Move, relations: Indices) -> bool:
    """Make these relations the router's path, unless they are more than any route may have."""
    router = move._state.router
    if len(relations) > len(router.path):
        return False
    router.hops = len(relations)
    for hop in range(len(relations)):
        check_relation(move, relations[hop])
        router.path[hop] = relations[hop]
    return True

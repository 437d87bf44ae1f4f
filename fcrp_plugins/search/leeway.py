"""Where a move is expected to end, so that one that cannot stay is given up early."""

from fcrp_plugins.compiling.kernels import inlined
from fcrp_plugins.routing.legs import own_price
from fcrp_plugins.routing.plan import carriage, price_of_a_change
from fcrp_plugins.search.state import MoveState, search_cost


@inlined
def expected_price(state: MoveState, k: int) -> float:
    """Of the next route of k, apart from trains: between that of its cheapest conceivable and its present one."""
    plan, pricing = state.plan, state.pricing
    commodity, paid = plan.network.commodities[k], 0.0
    rest = plan.network.rest[commodity.destination, commodity.origin]
    least = own_price(pricing, commodity, rest.rates, rest.slope)
    for hop in range(plan.routes.hops[k]):
        relation = plan.relations[plan.routes.legs[hop, k]]
        paid += own_price(pricing, commodity, relation.rates, relation.slope)
        if hop and plan.stations[relation.tail].charges_stops:
            paid += carriage(commodity, plan.stations[relation.tail].rates)
    state.carriage += paid
    return least + state.pessimism * max(0.0, paid - least)


@inlined
def expect_saving(state: MoveState, k: int, price: float) -> None:
    """Note what the ripped k will save if it is routed at this price."""
    plan = state.plan
    state.saving[k] = max(0.0, plan.network.commodities[k].penalty - price) + price_of_a_change(plan, plan.changes)
    state.savings_left += state.saving[k]


@inlined
def leeway(state: MoveState) -> float:
    """By how much the move is expected to end below its threshold. Riders to come may yet fill a new shortfall."""
    refill = (1 - state.pessimism) * max(0.0, state.plan.shortfall - state.shortfall_before)
    return state.threshold - (search_cost(state) - state.savings_left - refill)


@inlined
def settle(state: MoveState, k: int) -> None:
    """k has its turn now, so nothing more is expected of it."""
    state.savings_left -= state.saving[k]
    state.saving[k] = 0.0

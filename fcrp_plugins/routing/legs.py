"""Whether a partial route may go on by a relation, and at what price: the rules that bind a single route."""

import math
from typing import Any

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.routing.labels import Labels
from fcrp_plugins.routing.limits import excess_price, growth_price
from fcrp_plugins.routing.network import UNREACHABLE
from fcrp_plugins.routing.plan import WorkingPlan, carriage
from fcrp_plugins.routing.pricing import Pricing, raised
from fcrp_plugins.routing.trains import NO_GROWTH, Growth, growth, load_with, rebate


@inlined
def keeps_hierarchy(plan: WorkingPlan, commodity: Any, label: Any, head: int) -> bool:
    """Whether the levels let a partial route go on to `head`, and from there to the destination."""
    if not plan.network.has_levels:
        return True
    here, there = plan.stations[label.station].level, plan.stations[head].level
    if label.rising and there <= here:
        return False
    return there < here or head == commodity.destination or there < plan.stations[commodity.destination].level


@inlined
def in_reach(plan: WorkingPlan, commodity: Any, label: Any, relation: Any) -> bool:
    """Whether the commodity can still arrive within its time and its classifications after this leg."""
    network = plan.network
    hops = label.hops + (1 if relation.head == commodity.destination else 2)
    time = label.time + relation.time + network.toward[commodity.destination, relation.head].time
    return (
        time <= commodity.max_time
        and time < UNREACHABLE
        and hops <= commodity.max_hops
        and hops <= network.longest_route
    )


@inlined
def own_price(plan: WorkingPlan, pricing: Pricing, commodity: Any, relation: Any) -> float:
    """The part of a leg's price that does not depend on the rest of the plan."""
    return carriage(plan, commodity, relation) + pricing.slope_weight * commodity.bulk * relation.slope


@inlined
def leg_price(plan: WorkingPlan, pricing: Pricing, commodity: Any, label: Any, relation: Any) -> tuple[float, Growth]:
    """The price of going on from a label by a relation, and how the relation must grow. Infinite if it cannot."""
    added, more = 0.0, NO_GROWTH
    if not has_room(relation, commodity) or relation.rebate:
        added, more = added_trains(plan, pricing, commodity, label, relation)
        added *= pricing.fixed_share
        if relation.trains and added > pricing.eviction_price:
            added, more = pricing.eviction_price, NO_GROWTH
    if relation.head != commodity.destination:
        yard = plan.stations[relation.head]
        added += min(excess_price(yard.price_cars, yard.spare_cars, commodity.cars), pricing.eviction_price)
    if relation.barred or max(added, relation.bias) == math.inf:
        return math.inf, more
    return relation.bias * raised(pricing, own_price(plan, pricing, commodity, relation) + added), more


@inlined
def has_room(relation: Any, commodity: Any) -> bool:
    """A quick test for the usual case: the commodity fits on the trains that run."""
    return relation.trains > 0 and load_with(relation, commodity.length, commodity.weight) <= relation.trains


@kernel
def added_trains(
    plan: WorkingPlan, pricing: Pricing, commodity: Any, label: Any, relation: Any
) -> tuple[float, Growth]:
    """What the trains and tracks cost that a commodity adds on a leg, with the stations' limits, and which they are."""
    load = load_with(relation, commodity.length, commodity.weight)
    more = growth(plan.relations, relation, load)
    new_rebate = rebate(relation, relation.trains + more.trains, load, plan.ramp)
    lost_rebate = relation.rebate - new_rebate if pricing.sees_ramp else 0.0
    earlier = Growth(0.0, int(label.trains), int(label.tracks), int(label.return_trains), int(label.return_tracks))
    return growth_price(plan.stations, relation, earlier, more) + lost_rebate, more


@inlined
def start_label(commodity: Any, label: Any) -> None:
    """Fill in the label of the empty route at the origin."""
    label.station, label.parent, label.relation, label.rival = commodity.origin, -1, -1, -1
    label.price = label.time = 0.0
    label.hops = label.rising = label.trains = label.tracks = label.return_trains = label.return_tracks = 0


@inlined
def write_label(plan: WorkingPlan, labels: Labels, index: int, parent: int, r: int, price: float, more: Growth) -> None:
    """Fill in the label at `index`, which extends `parent` by relation `r` at this price for the leg."""
    label, before, relation = labels.items[index], labels.items[parent], plan.relations[r]
    label.parent, label.relation, label.station = parent, r, relation.head
    label.price, label.time, label.hops = before.price + price, before.time + relation.time, before.hops + 1
    falls = plan.stations[relation.head].level < plan.stations[relation.tail].level
    label.rising = plan.network.has_levels and not falls
    # Only balance makes two legs compete for one limit of the station between them.
    counts = plan.network.has_balance
    label.trains, label.tracks = more.trains * counts, more.tracks * counts
    label.return_trains, label.return_tracks = more.return_trains, more.return_tracks


@inlined
def visits(labels: Labels, index: int, station: int) -> bool:
    """Whether the partial route at label `index` has been to the station."""
    while index >= 0 and labels.items[index].station != station:
        index = labels.items[index].parent
    return index >= 0

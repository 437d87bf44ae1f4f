"""The working plan: routes, and the loads, trains, tracks and cost that follow, kept up to date leg by leg."""

import math
from typing import Self

import numpy as np

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.compiling.struct import Ints, Records, Struct
from fcrp_plugins.model.instance import Floats, Mask
from fcrp_plugins.routing.containers import (
    IndexSet,
    RelationsByStation,
    Routes,
    add,
    clear,
    remove,
    same_route,
    set_listed,
)
from fcrp_plugins.routing.guidance import LEAST_SOFTNESS, Guidance, update_deferred
from fcrp_plugins.routing.network import Network
from fcrp_plugins.routing.records import UNLIMITED, Commodity, Relation, Station, copy_of
from fcrp_plugins.routing.resources import (
    OWN,
    OWN_CARS,
    Resources,
    at_head,
    at_tail,
    book_excess,
    counted,
    counted_trains,
    use,
    use_station,
)
from fcrp_plugins.routing.trains import (
    fixed_cost,
    growth_by,
    load_with,
    more_blocks,
    shortfall,
    tracks_for,
    trains_for,
    trains_on,
)


class WorkingPlan(Struct):
    network: Network
    stations: Records
    relations: Records
    minimums: Records
    resources: Resources
    guidance: Guidance
    routes: Routes
    unrouted: IndexSet
    pinned: Mask
    """Commodities that no search may move."""

    leaving: RelationsByStation
    """The relations that have a train, by tail; `arriving` has them by head."""
    arriving: RelationsByStation
    onward: RelationsByStation
    """Those of `leaving` that end at a yard."""
    next_rider: Ints
    """Links the legs on one relation. A leg's number is hop × commodities + commodity."""
    previous_rider: Ints
    successor: Ints
    """For uniqueness: the relation that cars take, at [destination, station], while it has users."""
    successor_users: Ints

    changed: IndexSet
    """The undo log: the commodities that were touched since the last commit. `before` has their routes of then."""
    before: Routes

    original: Routes
    """The routes of the plan that is being revised. `hops` is 0 for no route, and -1 for one that is no path."""
    in_original: Mask
    """The commodities that the plan being revised names. Each costs `change_price` while its route is another."""
    change_price: float = 0.0
    changes: int = 0
    max_changes: int = UNLIMITED
    excess_change_price: float = 0.0
    """Of each change past `max_changes`. Unless limits are priced, it is more than any plan costs."""

    running_cost: float = 0.0
    """Apart from the resources' excess cost."""
    shortfall: float = 0.0
    """The part of that which more cars could take away."""
    penalties: float = 0.0
    """Kept apart, so that a huge penalty does not round the running cost."""
    rounding: float = 0.0
    """What rounding has taken from the running cost and the penalties.

    Without it, a huge cost that comes and goes would leave a trace.
    """
    missing: int = 0
    """Unrouted commodities that have no penalty."""

    @classmethod
    def empty(cls, network: Network) -> Self:
        stations, relations, commodities = network.stations, network.relations, network.commodities
        size, longest, width = len(commodities), network.longest_route, network.most_relations_at_a_station
        tree = (len(stations), len(stations)) if network.has_uniqueness else (0, 0)
        travels = commodities["origin"] != commodities["destination"]
        unrouted = IndexSet.empty(size)
        unrouted.size = int(travels.sum())
        unrouted.items[: unrouted.size], unrouted.slot[travels] = np.flatnonzero(travels), np.arange(unrouted.size)
        penalties = commodities["penalty"][travels & ~commodities["required"]].tolist()
        return cls(
            network=network,
            stations=copy_of(stations),
            relations=copy_of(relations),
            minimums=copy_of(network.minimums),
            resources=Resources.unused(network),
            guidance=Guidance(),
            routes=Routes.empty(size, longest),
            unrouted=unrouted,
            pinned=~travels,
            leaving=RelationsByStation.empty(len(stations), width, len(relations)),
            arriving=RelationsByStation.empty(len(stations), width, len(relations)),
            onward=RelationsByStation.empty(len(stations), width, len(relations)),
            next_rider=np.zeros(size * longest, np.int32),
            previous_rider=np.zeros(size * longest, np.int32),
            successor=np.zeros(tree, np.int32),
            successor_users=np.zeros(tree, np.int32),
            changed=IndexSet.empty(size),
            before=Routes.empty(size, longest),
            original=Routes.empty(size, longest),
            in_original=np.zeros(size, bool),
            penalties=math.fsum(penalties),
            rounding=math.fsum([*penalties, -math.fsum(penalties)]),
            missing=int((travels & commodities["required"]).sum()),
        )

    def revise(self, original: Routes, in_original: Mask, change_price: float, max_changes: int) -> None:
        """Have an empty plan count its changes against another."""
        self.original, self.in_original, self.change_price = original, in_original, change_price
        self.max_changes, self.excess_change_price = max_changes, self.network.cost_ceiling
        self.changes = int((in_original & (original.hops != 0)).sum())


@kernel
def keeps_limits(plan: WorkingPlan) -> bool:
    """Whether no limit is passed at a price."""
    return not plan.resources.is_priced or (plan.resources.overloaded.size == 0 and plan.changes <= plan.max_changes)


@inlined
def price_of_a_change(plan: WorkingPlan, changes: int) -> float:
    """What the last of this many changes costs."""
    return plan.change_price + (plan.excess_change_price if changes > plan.max_changes else 0.0)


@kernel
def objective(plan: WorkingPlan) -> float:
    return plan.running_cost + plan.penalties + plan.rounding + plan.resources.excess_cost


@kernel
def cost(plan: WorkingPlan) -> float:
    """What a search minimises: the objective, the stand-in penalties, and the prices of changes and of overloads."""
    steering = plan.missing * plan.network.stand_in + plan.changes * plan.change_price + plan.resources.overload_cost
    steering += max(0, plan.changes - plan.max_changes) * plan.excess_change_price
    return objective(plan) + steering


@inlined
def _sum(plan: WorkingPlan, total: float, more: float) -> float:
    """Add two numbers, and keep what is rounded away, by Knuth's two-sum."""
    rounded = total + more
    taken = rounded - total
    plan.rounding += (total - (rounded - taken)) + (more - taken)
    return rounded


@inlined
def carriage(commodity: Commodity, rates: Floats) -> float:
    """What the commodity itself pays at the rates of a leg, of a stop, or of the rest of a route."""
    total = 0.0
    for amount in range(len(rates)):
        total += commodity.amounts[amount] * rates[amount]
    return total


@inlined
def forced_relation(plan: WorkingPlan, station: int, destination: int) -> int:
    """The relation that uniqueness prescribes here, or -1."""
    if plan.network.has_uniqueness and plan.successor_users[destination, station]:
        return plan.successor[destination, station]
    return -1


@kernel
def add_route(plan: WorkingPlan, k: int) -> None:
    """Put commodity k on the route that `plan.routes` holds for it. No rule is checked."""
    size = len(plan.pinned)
    for hop in range(plan.routes.hops[k]):
        relation, leg = plan.relations[plan.routes.legs[hop, k]], hop * size + k
        plan.next_rider[leg], plan.previous_rider[leg] = relation.first_rider, -1
        if relation.first_rider >= 0:
            plan.previous_rider[relation.first_rider] = leg
        relation.first_rider = leg
    _book(plan, k, 1)
    remove(plan.unrouted, k)


@kernel
def remove_route(plan: WorkingPlan, k: int) -> None:
    """Take commodity k off its route."""
    size = len(plan.pinned)
    for hop in range(plan.routes.hops[k]):
        following, previous = plan.next_rider[hop * size + k], plan.previous_rider[hop * size + k]
        if following >= 0:
            plan.previous_rider[following] = previous
        if previous >= 0:
            plan.next_rider[previous] = following
        else:
            plan.relations[plan.routes.legs[hop, k]].first_rider = following
    _book(plan, k, -1)
    plan.routes.hops[k] = 0
    add(plan.unrouted, k)


@kernel
def _book(plan: WorkingPlan, k: int, sign: int) -> None:
    """Add the loads and costs of commodity k's route, or with a sign of -1 take them off."""
    commodity, own_cost, slope = plan.network.commodities[k], 0.0, 0.0
    for hop in range(plan.routes.hops[k]):
        r = plan.routes.legs[hop, k]
        relation = plan.relations[r]
        if relation.counts_loads:
            _book_load(plan, commodity, r, sign)
        relation.riders += sign
        relation.length = relation.length + sign * commodity.length if relation.riders else 0.0
        relation.weight = relation.weight + sign * commodity.weight if relation.riders else 0.0
        own_cost, slope = own_cost + carriage(commodity, relation.rates), slope + relation.slope
        if hop:
            yard = plan.stations[relation.tail]
            if yard.charges_stops:
                _book_stop(plan, commodity, yard, sign)
            yard.in_transit += sign
            use(plan.resources, OWN * relation.tail + OWN_CARS, sign * commodity.cars)
        if plan.network.has_uniqueness:
            plan.successor[commodity.destination, relation.tail] = r
            plan.successor_users[commodity.destination, relation.tail] += sign
        if _trains_needed(relation) != relation.needed:
            update_trains(plan, r)
        elif relation.trains > 1 and plan.guidance.ramp:
            update_deferred(plan.guidance, plan.relations, relation)
    plan.running_cost = _sum(plan, plan.running_cost, sign * own_cost)
    plan.guidance.slope_cost += sign * commodity.bulk * slope
    if commodity.required:
        plan.missing -= sign
    else:
        plan.penalties = _sum(plan, plan.penalties, -sign * commodity.penalty)
    if plan.in_original[k]:
        plan.changes += sign * ((plan.original.hops[k] == 0) - int(same_route(plan.routes, plan.original, k)))


@kernel
def _book_load(plan: WorkingPlan, commodity: Commodity, r: int, sign: int) -> None:
    relation, minimum = plan.relations[r], plan.minimums[r]
    before = shortfall(minimum, minimum.cars, relation.riders)
    minimum.cars = minimum.cars + sign * commodity.cars if relation.riders + sign else 0.0
    now = shortfall(minimum, minimum.cars, relation.riders + sign)
    plan.running_cost = _sum(plan, _sum(plan, plan.running_cost, -before), now)
    plan.shortfall += now - before
    _use_amounts(plan.resources, commodity, relation.first_membership, relation.first_counting_trains, sign)


@kernel
def _book_stop(plan: WorkingPlan, commodity: Commodity, yard: Station, sign: int) -> None:
    plan.running_cost = _sum(plan, plan.running_cost, sign * carriage(commodity, yard.rates))
    _use_amounts(plan.resources, commodity, yard.first_membership, yard.first_counting_yards, sign)
    book_yard(plan, yard, sign)


@kernel
def book_yard(plan: WorkingPlan, yard: Station, sign: int) -> None:
    """Before its `in_transit` changes by this sign: open the yard if it was idle, or close it if it will be."""
    if min(yard.in_transit, yard.in_transit + sign) == 0:
        plan.running_cost = _sum(plan, plan.running_cost, sign * yard.yard_cost)
        _use_counts(plan.resources, yard.first_counting_yards, yard.end_membership, 0, sign)


@inlined
def _use_amounts(resources: Resources, commodity: Commodity, first: int, end: int, sign: int) -> None:
    for row in range(first, end):
        membership = resources.memberships[row]
        use(resources, membership.resource, sign * counted(membership, commodity))


@inlined
def _use_counts(resources: Resources, first: int, end: int, trains: int, once: int) -> None:
    for row in range(first, end):
        membership = resources.memberships[row]
        use(resources, membership.resource, counted_trains(membership, trains, once))


@inlined
def _trains_needed(relation: Relation) -> int:
    return max(int(relation.least_trains), trains_for(load_with(relation, 0.0, 0.0)) if relation.riders else 0)


@kernel
def update_trains(plan: WorkingPlan, r: int) -> None:
    """Bring a relation's trains and tracks in line with its load. Under balance, it and its partner get the same."""
    relation = plan.relations[r]
    relation.needed = _trains_needed(relation)
    tracks, tracks_before = tracks_for(relation, relation.needed), relation.tracks
    if relation.partner >= 0:
        partner = plan.relations[relation.partner]
        tracks = max(tracks, tracks_for(partner, partner.needed))
        if tracks != tracks_before:
            _set_tracks(plan, relation.partner, tracks)
    if trains_on(relation, tracks) != relation.trains:
        _set_tracks(plan, r, tracks)
    if relation.trains > 1 or relation.deferred:
        update_deferred(plan.guidance, plan.relations, relation)
    if relation.partner >= 0 and tracks < tracks_before and tracks_before > 1:
        update_deferred(plan.guidance, plan.relations, plan.relations[relation.partner])


@kernel
def _set_tracks(plan: WorkingPlan, r: int, tracks: int) -> None:
    relation, resources = plan.relations[r], plan.resources
    more = growth_by(trains_on(relation, tracks) - relation.trains, tracks - relation.tracks, 0, 0)
    blocks = more_blocks(relation, more.trains)
    plan.running_cost = _sum(plan, plan.running_cost, fixed_cost(relation, more.trains, more.tracks))
    use_station(resources, relation.tail, at_tail(more))
    use_station(resources, relation.head, at_head(more))
    _use_counts(resources, relation.first_counting_trains, relation.end_membership, more.trains, blocks)
    if blocks:
        set_listed(plan.leaving, relation.tail, r, relation.head, tracks > 0)
        set_listed(plan.arriving, relation.head, r, relation.tail, tracks > 0)
        if plan.stations[relation.head].is_yard:
            set_listed(plan.onward, relation.tail, r, relation.head, tracks > 0)
    relation.trains += more.trains
    relation.tracks = tracks


@kernel
def adapt_ramps(plan: WorkingPlan, if_deferred: float, if_paid: float) -> None:
    """Multiply each running relation's softness by one of two factors, and add up the deferred costs afresh."""
    guidance, total = plan.guidance, 0.0
    for s in range(len(plan.stations)):
        for slot in range(plan.leaving.size[s]):
            relation = plan.relations[plan.leaving.items[s, slot]]
            softness = relation.softness * (if_deferred if relation.deferred else if_paid)
            relation.softness = min(1.0, max(LEAST_SOFTNESS, softness))
    for s in range(len(plan.stations)):
        for slot in range(plan.leaving.size[s]):
            relation = plan.relations[plan.leaving.items[s, slot]]
            if relation.trains > 1:
                update_deferred(guidance, plan.relations, relation)
                total += relation.deferred
    guidance.deferred = total


@kernel
def recount_excess(resources: Resources) -> None:
    """Add up afresh what is paid past the limits."""
    resources.excess_cost = resources.overload_cost = 0.0
    clear(resources.overloaded)
    for number in range(len(resources.items)):
        if resources.items[number].spare < 0:
            book_excess(resources, number, 0.0)


@kernel
def recount(plan: WorkingPlan) -> None:
    """Add up afresh the sums that drift as commodities come and go."""
    resources = plan.resources
    plan.running_cost = plan.shortfall = plan.penalties = plan.rounding = plan.guidance.slope_cost = 0.0
    for number in range(len(resources.items)):
        resources.items[number].spare = resources.limits[number].most
    for s in range(len(plan.stations)):
        yard = plan.stations[s]
        if yard.in_transit:
            plan.running_cost = _sum(plan, plan.running_cost, yard.yard_cost)
            _use_counts(resources, yard.first_counting_yards, yard.end_membership, 0, 1)
        for slot in range(plan.leaving.size[s]):
            _recount_relation(plan, plan.leaving.items[s, slot])
    for slot in range(plan.unrouted.size):
        commodity = plan.network.commodities[plan.unrouted.items[slot]]
        if not commodity.required:
            plan.penalties = _sum(plan, plan.penalties, commodity.penalty)
    recount_excess(resources)


@kernel
def _recount_relation(plan: WorkingPlan, r: int) -> None:
    relation, cars = plan.relations[r], 0.0
    resources, size, yard = plan.resources, len(plan.pinned), plan.stations[relation.tail]
    running = growth_by(relation.trains, relation.tracks, 0, 0)
    use_station(resources, relation.tail, at_tail(running))
    use_station(resources, relation.head, at_head(running))
    _use_counts(resources, relation.first_counting_trains, relation.end_membership, running.trains, 1)
    relation.length = relation.weight = 0.0
    total, leg = fixed_cost(relation, running.trains, running.tracks) + relation.block_cost, relation.first_rider
    while leg >= 0:
        commodity = plan.network.commodities[leg % size]
        relation.length += commodity.length
        relation.weight += commodity.weight
        cars += commodity.cars
        plan.running_cost = _sum(plan, plan.running_cost, carriage(commodity, relation.rates))
        plan.guidance.slope_cost += commodity.bulk * relation.slope
        _use_amounts(resources, commodity, relation.first_membership, relation.first_counting_trains, 1)
        if leg >= size:  # not its first leg
            total += carriage(commodity, yard.rates)
            use(resources, OWN * relation.tail + OWN_CARS, commodity.cars)
            _use_amounts(resources, commodity, yard.first_membership, yard.first_counting_yards, 1)
        leg = plan.next_rider[leg]
    plan.running_cost = _sum(plan, plan.running_cost, total)
    if relation.counts_loads:
        plan.minimums[r].cars, missed = cars, shortfall(plan.minimums[r], cars, relation.riders)
        plan.running_cost = _sum(plan, plan.running_cost, missed)
        plan.shortfall += missed

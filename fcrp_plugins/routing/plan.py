"""The working plan: routes, and the loads, trains, tracks and cost that follow, kept up to date leg by leg."""

import math
from typing import Any, Self

import numpy as np

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.compiling.struct import Ints, Records, Struct
from fcrp_plugins.model.instance import Mask
from fcrp_plugins.routing.containers import IndexSet, RelationsByStation, Routes, add, remove, same_route, set_listed
from fcrp_plugins.routing.limits import excess_cost, is_overloaded
from fcrp_plugins.routing.network import UNLIMITED, Network
from fcrp_plugins.routing.trains import load_with, rebate, tracks_for, trains_for, trains_on


class WorkingPlan(Struct):
    network: Network
    stations: Records
    relations: Records
    routes: Routes
    unrouted: IndexSet
    pinned: Mask
    """Commodities that no search may move."""

    leaving: RelationsByStation
    """The relations that have a train, by tail; `arriving` has them by head."""
    arriving: RelationsByStation
    onward: RelationsByStation
    """Those of `leaving` that end at a transit station."""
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
    penalties: float = 0.0
    """Kept apart, so that a huge penalty does not round the running cost."""
    rounding: float = 0.0
    """What rounding has taken from those two sums. Without it, a huge cost that comes and goes would leave a trace."""
    missing: int = 0
    """Unrouted commodities that have no penalty."""
    slope_cost: float = 0.0
    """The sum over all legs of the commodity's bulk times the relation's slope."""
    ramp: float = 0.0
    """The load, in trains, over which a search pays for each train after a relation's first. At 0, it pays at once."""
    rebates: float = 0.0
    """What the search has not paid yet, over all relations. The plan's cost knows nothing of it."""

    has_priced_limits: bool = False
    cars_per_train: float = 1.0
    """So many cars past a limit count as much as one train or track."""
    overloaded: IndexSet
    """The stations that are past a limit."""
    excess_cost: float = 0.0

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
            stations=stations.copy(),
            relations=relations.view(np.uint8).copy().view(relations.dtype),  # numpy copies records field by field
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
            overloaded=IndexSet.empty(len(stations)),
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
    return not plan.has_priced_limits or (plan.overloaded.size == 0 and plan.changes <= plan.max_changes)


@inlined
def price_of_a_change(plan: WorkingPlan, changes: int) -> float:
    """What the last of this many changes costs."""
    return plan.change_price + (plan.excess_change_price if changes > plan.max_changes else 0.0)


@kernel
def cost(plan: WorkingPlan) -> float:
    """What a search minimises: the objective, the stand-in penalties, and the prices of changes and of excess."""
    steering = plan.missing * plan.network.stand_in + plan.changes * plan.change_price + plan.excess_cost
    steering += max(0, plan.changes - plan.max_changes) * plan.excess_change_price
    return plan.running_cost + plan.penalties + plan.rounding + steering


@inlined
def _sum(plan: WorkingPlan, total: float, more: float) -> float:
    """Add two numbers, and keep what is rounded away, by Knuth's two-sum."""
    rounded = total + more
    taken = rounded - total
    plan.rounding += (total - (rounded - taken)) + (more - taken)
    return rounded


@inlined
def carriage(plan: WorkingPlan, commodity: Any, relation: Any) -> float:
    """The commodity's own switching and car hours on one leg."""
    return commodity.cars * plan.stations[relation.tail].switch_cost + commodity.cost_per_hour * relation.time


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
        relation.riders += sign
        relation.length = relation.length + sign * commodity.length if relation.riders else 0.0
        relation.weight = relation.weight + sign * commodity.weight if relation.riders else 0.0
        own_cost, slope = own_cost + carriage(plan, commodity, relation), slope + relation.slope
        if hop:
            yard = plan.stations[relation.tail]
            yard.spare_cars -= sign * commodity.cars
            if yard.spare_cars < 0 or yard.excess_cost:
                update_excess(plan, relation.tail)
        if plan.network.has_uniqueness:
            plan.successor[commodity.destination, relation.tail] = r
            plan.successor_users[commodity.destination, relation.tail] += sign
        if _trains_needed(relation) != relation.needed:
            update_trains(plan, r)
        elif relation.trains > 1:
            _update_rebate(plan, relation)
    plan.running_cost = _sum(plan, plan.running_cost, sign * own_cost)
    plan.slope_cost += sign * commodity.bulk * slope
    if commodity.required:
        plan.missing -= sign
    else:
        plan.penalties = _sum(plan, plan.penalties, -sign * commodity.penalty)
    if plan.in_original[k]:
        plan.changes += sign * ((plan.original.hops[k] == 0) - int(same_route(plan.routes, plan.original, k)))


@inlined
def _trains_needed(relation: Any) -> int:
    return max(int(relation.least_trains), trains_for(load_with(relation, 0.0, 0.0)) if relation.riders else 0)


@kernel
def update_trains(plan: WorkingPlan, r: int) -> None:
    """Bring a relation's trains and tracks in line with its load. Under balance, it and its partner get the same."""
    relation = plan.relations[r]
    relation.needed = _trains_needed(relation)
    tracks = tracks_for(relation, relation.needed)
    if relation.partner >= 0:
        partner = plan.relations[relation.partner]
        tracks = max(tracks, tracks_for(partner, partner.needed))
        _set_tracks(plan, relation.partner, tracks)
    _set_tracks(plan, r, tracks)
    update_excess(plan, relation.tail)
    update_excess(plan, relation.head)


@kernel
def _set_tracks(plan: WorkingPlan, r: int, tracks: int) -> None:
    relation = plan.relations[r]
    tail, head = plan.stations[relation.tail], plan.stations[relation.head]
    more_trains, more_tracks = trains_on(relation, tracks) - relation.trains, tracks - relation.tracks
    plan.running_cost = _sum(plan, plan.running_cost, more_trains * relation.train_cost)
    plan.running_cost = _sum(plan, plan.running_cost, more_tracks * relation.track_cost)
    tail.spare_trains_out -= more_trains
    tail.spare_tracks_out -= more_tracks
    head.spare_trains_in -= more_trains
    head.spare_tracks_in -= more_tracks
    if (tracks > 0) != (relation.tracks > 0):
        set_listed(plan.leaving, relation.tail, r, relation.head, tracks > 0)
        set_listed(plan.arriving, relation.head, r, relation.tail, tracks > 0)
        if head.transit:
            set_listed(plan.onward, relation.tail, r, relation.head, tracks > 0)
    relation.trains += more_trains
    relation.tracks = tracks
    _update_rebate(plan, relation)


@inlined
def _update_rebate(plan: WorkingPlan, relation: Any) -> None:
    now = rebate(relation, relation.trains, load_with(relation, 0.0, 0.0), plan.ramp)
    plan.rebates += now - relation.rebate
    relation.rebate = now


@kernel
def set_ramp(plan: WorkingPlan, ramp: float) -> None:
    """Change the ramp, and add up the rebates afresh."""
    plan.ramp, plan.rebates = ramp, 0.0
    for s in range(len(plan.stations)):
        for slot in range(plan.leaving.size[s]):
            relation = plan.relations[plan.leaving.items[s, slot]]
            relation.rebate = 0.0
            _update_rebate(plan, relation)


@kernel
def update_excess(plan: WorkingPlan, s: int) -> None:
    """Bring the cost of a station's excess in line with its use and its prices."""
    station = plan.stations[s]
    if plan.has_priced_limits and is_overloaded(station):
        now = excess_cost(station)
        plan.excess_cost += now - station.excess_cost
        station.excess_cost = now
        add(plan.overloaded, s)
    elif plan.overloaded.slot[s] >= 0:
        remove(plan.overloaded, s)
        plan.excess_cost = plan.excess_cost - station.excess_cost if plan.overloaded.size else 0.0
        station.excess_cost = 0.0


@kernel
def recount(plan: WorkingPlan) -> None:
    """Add up afresh the sums that drift as commodities come and go."""
    plan.running_cost = plan.penalties = plan.rounding = plan.slope_cost = plan.excess_cost = 0.0
    for s in range(len(plan.stations)):
        plan.stations[s].spare_cars, plan.stations[s].excess_cost = plan.stations[s].max_cars, 0.0
        for slot in range(plan.leaving.size[s]):
            relation = plan.relations[plan.leaving.items[s, slot]]
            relation.length = relation.weight = 0.0
            plan.running_cost = _sum(plan, plan.running_cost, relation.trains * relation.train_cost)
            plan.running_cost = _sum(plan, plan.running_cost, relation.tracks * relation.track_cost)
    for k in range(len(plan.pinned)):
        commodity = plan.network.commodities[k]
        if plan.unrouted.slot[k] >= 0 and not commodity.required:
            plan.penalties = _sum(plan, plan.penalties, commodity.penalty)
        for hop in range(plan.routes.hops[k]):
            relation = plan.relations[plan.routes.legs[hop, k]]
            relation.length += commodity.length
            relation.weight += commodity.weight
            plan.running_cost = _sum(plan, plan.running_cost, carriage(plan, commodity, relation))
            plan.slope_cost += commodity.bulk * relation.slope
            if hop:
                plan.stations[relation.tail].spare_cars -= commodity.cars
    for s in range(len(plan.stations)):
        update_excess(plan, s)

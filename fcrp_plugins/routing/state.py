"""The working plan: routes, and the loads, trains, tracks and cost that follow, kept up to date leg by leg."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from fcrp_plugins.model.instance import TOLERANCE, Mask
from fcrp_plugins.routing.compiler import inlined, kernel
from fcrp_plugins.routing.containers import Bag, Ints, Routes, Shelves, add, remove, same_route, shelve
from fcrp_plugins.routing.network import UNLIMITED, Network
from fcrp_plugins.routing.struct import Records, Struct


class State(Struct):
    network: Network
    stations: Records
    relations: Records
    routes: Routes
    waiting: Bag
    """The unrouted commodities."""
    pinned: Mask
    """Commodities that no search may move."""
    leaving: Shelves
    """The relations that have a train, by tail; `arriving` has them by head."""
    arriving: Shelves
    onward: Shelves
    """Those of `leaving` that end at a transit station."""
    next_rider: Ints
    """Links the legs on one relation. A leg's number is hop × commodities + commodity."""
    previous_rider: Ints
    successor: Ints
    """For uniqueness: the relation that cars take, at [destination, station], while it has users."""
    successor_users: Ints
    home: Routes
    """The routes of the plan that is being revised. Leaving one costs `change_price`."""
    change_price: float = 0.0
    running_cost: float = 0.0
    penalties: float = 0.0
    """Kept apart, so that a huge penalty does not round the running cost."""
    rent: float = 0.0
    missing: int = 0
    """Unrouted commodities that have no penalty."""
    moved: int = 0
    """Commodities away from their home route."""

    @classmethod
    def empty(cls, network: Network) -> Self:
        stations, relations, commodities = network.stations, network.relations, network.commodities
        size, longest = len(commodities), network.longest_route
        width = max(np.bincount(relations[end], minlength=1).max() for end in ("tail", "head"))
        tree = (len(stations), len(stations)) if network.has_uniqueness else (0, 0)
        travels = commodities["origin"] != commodities["destination"]
        state = cls(
            network=network,
            stations=stations.copy(),
            relations=relations.copy(),
            routes=Routes.empty(size, longest),
            waiting=Bag.empty(size),
            pinned=~travels,
            leaving=Shelves.empty(len(stations), width, len(relations)),
            arriving=Shelves.empty(len(stations), width, len(relations)),
            onward=Shelves.empty(len(stations), width, len(relations)),
            next_rider=np.zeros(size * longest, np.int32),
            previous_rider=np.zeros(size * longest, np.int32),
            successor=np.zeros(tree, np.int32),
            successor_users=np.zeros(tree, np.int32),
            home=Routes.empty(size, longest),
            penalties=commodities["penalty"][travels & ~commodities["required"]].sum(),
            missing=int((travels & commodities["required"]).sum()),
        )
        waiting = state.waiting
        waiting.size = int(travels.sum())
        waiting.items[: waiting.size], waiting.slot[travels] = np.flatnonzero(travels), np.arange(waiting.size)
        return state


class Growth(NamedTuple):
    """What a relation and its balance partner must add to take on more cars."""

    cost: float
    trains: int = 0
    tracks: int = 0
    return_trains: int = 0
    return_tracks: int = 0


@inlined
def cost(state: State) -> float:
    """What a search minimises: the objective, the stand-in penalties and the price of changes."""
    steering = state.missing * state.network.stand_in + state.moved * state.change_price
    return state.running_cost + state.penalties + steering


@inlined
def load(relation: Any, length: float, weight: float) -> float:
    """The relation's load in trains, with this much more on it."""
    return max((relation.length + length) * relation.per_length, (relation.weight + weight) * relation.per_weight)


@inlined
def trains_for(load: float) -> int:
    return max(1, math.ceil(min(load - TOLERANCE, UNLIMITED + 1)))


@inlined
def tracks_for(relation: Any, trains: int) -> int:
    return min(trains, 1) if trains <= relation.per_track else (trains - 1) // relation.per_track + 1


@inlined
def _trains_on(relation: Any, tracks: int) -> int:
    """The trains that a relation runs on this many tracks, the empty ones included."""
    return max(relation.needed, relation.per_track * (tracks - 1) + 1) if tracks else 0


@inlined
def carriage(state: State, commodity: Any, relation: Any) -> float:
    """The commodity's own switching and car hours on one leg."""
    return commodity.cars * state.stations[relation.tail].switch_cost + commodity.cost_per_hour * relation.time


@inlined
def growth(state: State, relation: Any, needed: int) -> Growth:
    """What it takes for the relation to run `needed` trains. The cost is infinite if its own limit forbids it."""
    if needed <= relation.trains:
        return Growth(0.0, 0, 0, 0, 0)
    if needed > relation.most_trains:
        return Growth(math.inf, 0, 0, 0, 0)
    trains, tracks = needed - relation.trains, tracks_for(relation, needed) - relation.tracks
    price = trains * relation.train_cost + tracks * relation.track_cost
    if tracks == 0 or relation.partner < 0:
        return Growth(price, trains, tracks, 0, 0)
    partner = state.relations[relation.partner]
    back = _trains_on(partner, relation.tracks + tracks) - partner.trains
    return Growth(price + back * partner.train_cost + tracks * partner.track_cost, trains, tracks, back, tracks)


@inlined
def growth_for(state: State, relation: Any, commodity: Any) -> Growth:
    full = load(relation, commodity.length, commodity.weight)
    if relation.trains and full - TOLERANCE <= relation.trains:
        return Growth(0.0, 0, 0, 0, 0)
    return growth(state, relation, trains_for(full))


@inlined
def has_room(station: Any, inbound: Any, outbound: Any) -> bool:
    """Whether a station can take the growth of a relation into it and of one out of it."""
    return (
        inbound.tracks + outbound.return_tracks <= station.spare_tracks_in
        and inbound.return_tracks + outbound.tracks <= station.spare_tracks_out
        and inbound.trains + outbound.return_trains <= station.spare_trains_in
        and inbound.return_trains + outbound.trains <= station.spare_trains_out
    )


@inlined
def fits(state: State, relation: Any, before: Any, more: Growth) -> bool:
    """Whether both ends have room for `more`, when the route's leg before this one grew by `before`."""
    return (
        more.cost < math.inf
        and has_room(state.stations[relation.tail], before, more)
        and has_room(state.stations[relation.head], more, Growth(0.0, 0, 0, 0, 0))
    )


@inlined
def forced_relation(state: State, station: int, destination: int) -> int:
    """The relation that uniqueness prescribes here, or -1."""
    if state.network.has_uniqueness and state.successor_users[destination, station]:
        return state.successor[destination, station]
    return -1


@kernel
def board(state: State, k: int) -> None:
    """Put commodity k on the route that `state.routes` holds for it."""
    size = len(state.pinned)
    for hop in range(state.routes.hops[k]):
        relation, leg = state.relations[state.routes.legs[hop, k]], hop * size + k
        state.next_rider[leg], state.previous_rider[leg] = relation.first_rider, -1
        if relation.first_rider >= 0:
            state.previous_rider[relation.first_rider] = leg
        relation.first_rider = leg
    _book(state, k, 1)
    remove(state.waiting, k)


@kernel
def alight(state: State, k: int) -> None:
    """Take commodity k off its route."""
    size = len(state.pinned)
    for hop in range(state.routes.hops[k]):
        following, previous = state.next_rider[hop * size + k], state.previous_rider[hop * size + k]
        if following >= 0:
            state.previous_rider[following] = previous
        if previous >= 0:
            state.next_rider[previous] = following
        else:
            state.relations[state.routes.legs[hop, k]].first_rider = following
    _book(state, k, -1)
    state.routes.hops[k] = 0
    add(state.waiting, k)


@inlined
def _book(state: State, k: int, sign: int) -> None:
    commodity = state.network.commodities[k]
    for hop in range(state.routes.hops[k]):
        r = state.routes.legs[hop, k]
        relation = state.relations[r]
        relation.riders += sign
        relation.length = relation.length + sign * commodity.length if relation.riders else 0.0
        relation.weight = relation.weight + sign * commodity.weight if relation.riders else 0.0
        state.running_cost += sign * carriage(state, commodity, relation)
        state.rent += sign * commodity.bulk * relation.rent
        if hop:
            state.stations[relation.tail].cars += sign * commodity.cars
        if state.network.has_uniqueness:
            state.successor[commodity.destination, relation.tail] = r
            state.successor_users[commodity.destination, relation.tail] += sign
        refresh(state, r)
    if commodity.required:
        state.missing -= sign
    else:
        state.penalties -= sign * commodity.penalty
    if state.change_price and same_route(state.routes, state.home, k):
        state.moved -= sign


@inlined
def refresh(state: State, r: int) -> None:
    """Bring a relation's trains and tracks, and its partner's, in line with its load."""
    relation = state.relations[r]
    needed = max(relation.least_trains, trains_for(load(relation, 0.0, 0.0)) if relation.riders else 0)
    if needed != relation.needed:
        relation.needed = needed
        _balance(state, r)


@kernel
def _balance(state: State, r: int) -> None:
    relation = state.relations[r]
    tracks = tracks_for(relation, relation.needed)
    if relation.partner >= 0:
        partner = state.relations[relation.partner]
        tracks = max(tracks, tracks_for(partner, partner.needed))
        _set_tracks(state, relation.partner, tracks)
    _set_tracks(state, r, tracks)


@inlined
def _set_tracks(state: State, r: int, tracks: int) -> None:
    relation = state.relations[r]
    tail, head = state.stations[relation.tail], state.stations[relation.head]
    more_trains, more_tracks = _trains_on(relation, tracks) - relation.trains, tracks - relation.tracks
    state.running_cost += more_trains * relation.train_cost + more_tracks * relation.track_cost
    tail.spare_trains_out -= more_trains
    tail.spare_tracks_out -= more_tracks
    head.spare_trains_in -= more_trains
    head.spare_tracks_in -= more_tracks
    if (tracks > 0) != (relation.tracks > 0):
        shelve(state.leaving, relation.tail, r, tracks > 0)
        shelve(state.arriving, relation.head, r, tracks > 0)
        if head.transit:
            shelve(state.onward, relation.tail, r, tracks > 0)
    relation.trains += more_trains
    relation.tracks = tracks


@kernel
def recount(state: State) -> None:
    """Add up afresh the sums that drift as commodities come and go."""
    state.running_cost = state.penalties = 0.0
    for station in range(len(state.stations)):
        state.stations[station].cars = 0.0
        for slot in range(state.leaving.size[station]):
            relation = state.relations[state.leaving.items[station, slot]]
            relation.length = relation.weight = 0.0
            state.running_cost += relation.trains * relation.train_cost + relation.tracks * relation.track_cost
    for k in range(len(state.pinned)):
        commodity = state.network.commodities[k]
        if state.waiting.slot[k] >= 0 and not commodity.required:
            state.penalties += commodity.penalty
        for hop in range(state.routes.hops[k]):
            relation = state.relations[state.routes.legs[hop, k]]
            relation.length += commodity.length
            relation.weight += commodity.weight
            state.running_cost += carriage(state, commodity, relation)
            if hop:
                state.stations[relation.tail].cars += commodity.cars

"""Choosing what a move takes out, and which trains it takes away or offers."""

from fcrp_plugins.compiling.kernels import allocating, inlined
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.native.checking import check_commodity, check_relation, check_station, native
from fcrp_plugins.native.drawing import sample
from fcrp_plugins.native.looking import is_taken_out, riders
from fcrp_plugins.routing.containers import add
from fcrp_plugins.routing.plan import forced_relation
from fcrp_plugins.routing.trains import load_with, tracks_for
from fcrp_plugins.search.move import Move


@native
def take_out(move: Move, commodity: int) -> None:
    """Have the move route this commodity again, or for the first time. A pinned one stays as it is.

    A repair may call this too, to make room: the commodity is then routed after all the others.
    """
    check_commodity(move, commodity)
    if not move._state.plan.pinned[commodity]:
        add(move._state.queue, commodity)


@native
def take_out_all(move: Move, commodities: Indices) -> None:
    """Take out each of these commodities. In plain Python, this is much quicker than a loop."""
    for slot in range(len(commodities)):
        take_out(move, commodities[slot])


@native
def take_out_with_followers(move: Move, commodity: int, station: int) -> None:
    """Take out a commodity, with those that leave this station for the same destination if uniqueness holds.

    Under that rule, it could not leave the station in any other way while they stay.
    """
    check_station(move, station)
    state, plan, size = move._state, move._state.plan, len(move._state.plan.pinned)
    is_new = not is_taken_out(move, commodity)
    take_out(move, commodity)
    destination, cut = plan.network.commodities[commodity].destination, state.cut[commodity]
    forced = forced_relation(plan, station, destination)
    if forced < 0 or plan.successor_users[destination, station] < 2:
        return
    if not is_new and 0 <= cut < plan.routes.hops[commodity] and plan.routes.legs[cut, commodity] == forced:
        return  # as a follower of another
    state.router.work += plan.relations[forced].riders // 4
    leg, left = plan.relations[forced].first_rider, plan.successor_users[destination, station]
    while left:
        k, hop = leg % size, leg // size
        if plan.network.commodities[k].destination == destination:
            left -= 1
            if not plan.pinned[k]:
                add(state.queue, k)
                state.cut[k] = min(state.cut[k], hop) if state.cut[k] >= 0 else hop
        leg = plan.next_rider[leg]


@native
def route_first(move: Move, commodity: int) -> None:
    """Take out a commodity, and have it routed before the others, whatever the order says."""
    take_out(move, commodity)
    move._state.first = commodity


@native
def offer_train(move: Move, relation: int) -> None:
    """Have one more train wait on a relation while the move routes, where the limits allow it.

    The router sees it as paid for, so several commodities can come to share a train that none would open alone.
    It goes again if nobody needs it.
    """
    check_relation(move, relation)
    if not move._state.plan.relations[relation].barred:
        add(move._state.offered, relation)


@native
def offer_yard(move: Move, station: int) -> None:
    """Keep a yard in use while the move routes, where the limits allow it. The router sees it as paid for."""
    _check_yard(move, station)
    add(move._state.offered_yards, station)


@native
def close_yard(move: Move, station: int) -> None:
    """Let no route of this move change trains at a station. Taking out those that do now is up to you."""
    _check_yard(move, station)
    add(move._state.closed_yards, station)


@inlined
def _check_yard(move: Move, station: int) -> None:
    check_station(move, station)
    if move._state.has_offered:
        raise ValueError("only a ruin operator can offer or close a yard")


@native
def remove_train(move: Move, relation: int, bar: bool) -> None:
    """Take out enough random riders that a relation needs one train fewer. With `bar`, this move cannot put it back.

    If balance would keep the train running for the sake of the opposite relation, that loses a train too.
    """
    check_relation(move, relation)
    relations = move._state.plan.relations
    own = relations[relation]
    _shed_a_train(move, relation, bar)
    if own.partner >= 0 and tracks_for(own, max(0, own.needed - 1)) < own.tracks:
        partner = relations[own.partner]
        if tracks_for(partner, partner.needed) == own.tracks:
            _shed_a_train(move, own.partner, bar)


@allocating
def _shed_a_train(move: Move, r: int, bar: bool) -> None:
    plan = move._state.plan
    relation, length, weight = plan.relations[r], 0.0, 0.0
    shuffled = sample(move, riders(move, r), relation.riders)
    for slot in range(len(shuffled)):
        if relation.needed > 1 and load_with(relation, -length, -weight) <= relation.needed - 1:
            break
        take_out_with_followers(move, shuffled[slot], relation.tail)
        length += plan.network.commodities[shuffled[slot]].length
        weight += plan.network.commodities[shuffled[slot]].weight
    if bar and add(move._state.capped, r):
        move._state.most_trains[move._state.capped.size - 1] = relation.most_trains
        relation.most_trains = max(0, relation.trains - 1)

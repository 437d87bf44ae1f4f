"""Choosing what a move takes out, and which trains it takes away or offers."""

from fcrp_plugins.compiling.kernels import allocating
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.native.checking import check_commodity, check_relation, check_station, native
from fcrp_plugins.native.drawing import sample
from fcrp_plugins.native.looking import riders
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
    take_out(move, commodity)
    plan = move._state.plan
    destination = plan.network.commodities[commodity].destination
    forced = forced_relation(plan, station, destination)
    if forced >= 0 and plan.successor_users[destination, station] > 1:
        leg = plan.relations[forced].first_rider
        while leg >= 0:
            if plan.network.commodities[leg % len(plan.pinned)].destination == destination:
                take_out(move, leg % len(plan.pinned))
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
    add(move._state.offered, relation)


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
        relation.most_trains = max(0, relation.trains - 1)

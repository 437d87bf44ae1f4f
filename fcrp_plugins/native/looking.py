"""Questions about the plan as it stands."""

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.native.checking import check_commodity, check_relation, check_station, native
from fcrp_plugins.routing.plan import WorkingPlan
from fcrp_plugins.routing.queries import in_transit_at, new_list, path_of, riders_of
from fcrp_plugins.routing.records import UNLIMITED
from fcrp_plugins.routing.trains import load_with
from fcrp_plugins.search.move import Move


@native
def relation_between(move: Move, tail: int, head: int) -> int:
    """The relation from one station to another, or -1."""
    check_station(move, tail)
    check_station(move, head)
    return int(move._state.plan.network.relation_between[tail, head])


@native
def load(move: Move, relation: int) -> float:
    """The load on a relation, in trains: 1.5 is one and a half trains' worth."""
    check_relation(move, relation)
    return load_with(move._state.plan.relations[relation], 0.0, 0.0)


@native
def path(move: Move, commodity: int) -> Indices:
    """The relations of a commodity's route, in order; none if it is unrouted."""
    check_commodity(move, commodity)
    return path_of(move._state.plan, commodity)


@native
def riders(move: Move, relation: int) -> Indices:
    """The commodities on a relation."""
    check_relation(move, relation)
    move._state.router.work += move._state.plan.relations[relation].riders
    return riders_of(move._state.plan, relation)


@native
def passing_through(move: Move, station: int) -> Indices:
    """The commodities that change trains at a station."""
    check_station(move, station)
    found = in_transit_at(move._state.plan, station)
    move._state.router.work += len(found)
    return found


@native
def trains_at(move: Move, station: int) -> Indices:
    """The relations out of and into a station that have a train."""
    check_station(move, station)
    leaving, arriving = move._state.plan.leaving, move._state.plan.arriving
    found = new_list(leaving.size[station] + arriving.size[station])
    for slot in range(leaving.size[station]):
        found[slot] = leaving.items[station, slot]
    for slot in range(arriving.size[station]):
        found[leaving.size[station] + slot] = arriving.items[station, slot]
    return found


@native
def is_taken_out(move: Move, commodity: int) -> bool:
    """Whether this move has taken the commodity out. It may have routed it again since."""
    check_commodity(move, commodity)
    return move._state.queue.slot[commodity] >= 0


@native
def likely_riders(move: Move, relation: int) -> Indices:
    """The commodities that might like a train on a relation: they pass its tail and later its head, by another way.

    Without levels routes are freer, so also those that pass one end, and that it would give a shorter way together with
    a train that runs. A commodity may then be listed twice.
    """
    check_relation(move, relation)
    plan, offer = move._state.plan, move._state.plan.relations[relation]
    fewer_at_tail = plan.leaving.size[offer.tail] <= plan.arriving.size[offer.head]
    found, count = new_list(2 * len(plan.pinned)), 0
    if fewer_at_tail or not move.has_levels:
        count = _list_likely_riders(move, relation, True, found, count)
    if not fewer_at_tail or not move.has_levels:
        count = _list_likely_riders(move, relation, False, found, count)
    return found[:count]


@kernel
def _list_likely_riders(move: Move, offered: int, at_tail: bool, found: Indices, count: int) -> int:
    """Add those that pass one end of the relation to `found[:count]`, and return the new count."""
    plan, size = move._state.plan, len(move._state.plan.pinned)
    offer, between = plan.relations[offered], plan.network.relation_between
    lists = plan.leaving if at_tail else plan.arriving
    near, far = (offer.tail, offer.head) if at_tail else (offer.head, offer.tail)
    for slot in range(lists.size[near]):
        r = lists.items[near, slot]
        leg = plan.relations[r].first_rider if r != offered else -1
        move._state.router.work += plan.relations[r].riders
        while leg >= 0:
            hop, k, saved = leg // size, leg % size, -_apart(plan, offer.tail, offer.head)
            while 0 <= hop < plan.routes.hops[k]:  # along its route, away from the near end
                relation = plan.relations[plan.routes.legs[hop, k]]
                saved += _apart(plan, relation.tail, relation.head)
                stop = relation.head if at_tail else relation.tail
                link = -1 if move.has_levels else between[far, stop] if at_tail else between[stop, far]
                if stop == far or (
                    link >= 0
                    and plan.relations[link].trains
                    and _apart(plan, plan.relations[link].tail, plan.relations[link].head) < saved
                ):
                    found[count] = k
                    count += 1
                    break
                hop += 1 if at_tail else -1
            leg = plan.next_rider[leg]
    return count


@inlined
def _apart(plan: WorkingPlan, tail: int, head: int) -> float:
    return plan.network.apart[head, tail]


@native
def taken_out(move: Move) -> Indices:
    """The commodities that this move has taken out so far."""
    found = new_list(move._state.queue.size)
    for slot in range(len(found)):
        found[slot] = move._state.queue.items[slot]
    return found


@native
def count_work(move: Move, steps: int) -> None:
    """Count work of your own, such as a long loop. A step is some 25 ns; the functions here count theirs already.

    An adaptive selection and a limit on work go by this count.
    """
    if steps > 0:
        move._state.router.work += int(min(steps, UNLIMITED))

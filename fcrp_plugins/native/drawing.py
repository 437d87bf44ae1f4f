"""Random choices. All come from the move's own stream, so a seed gives the same run."""

from fcrp_plugins.model.instance import Indices
from fcrp_plugins.native.checking import check_commodity, check_station, native
from fcrp_plugins.routing.queries import new_list
from fcrp_plugins.routing.resources import OWN
from fcrp_plugins.search.move import Move
from fcrp_plugins.search.state import next_below, next_uniform

TRIES = 64  # random draws before a search through all; only a nearly empty plan or region needs that many


@native
def uniform(move: Move) -> float:
    """A random number from 0 up to, but not including, 1."""
    return next_uniform(move._state)


@native
def below(move: Move, count: int) -> int:
    """A random whole number from 0 to `count` - 1."""
    return next_below(move._state, count)


@native
def chance(move: Move, probability: float) -> bool:
    """True with this probability."""
    return next_uniform(move._state) < probability


@native
def sample(move: Move, items: Indices, count: int) -> Indices:
    """`count` different members of a list of row numbers, in random order; all of them if there are fewer."""
    drawn, count = new_list(len(items)), max(0, min(count, len(items)))
    for slot in range(len(items)):
        drawn[slot] = items[slot]
    for slot in range(count):
        other = slot + next_below(move._state, len(drawn) - slot)
        drawn[slot], drawn[other] = drawn[other], drawn[slot]
    return drawn[:count]


@native
def random_commodity(move: Move) -> int:
    """A random commodity that has a route. In a ruin operator there always is one."""
    hops = move._state.plan.routes.hops
    if not len(hops):
        return -1
    for _ in range(TRIES):
        k = move._state.first_commodities[next_below(move._state, len(move._state.first_commodities))]
        if hops[k]:
            return int(k)
    start = next_below(move._state, len(hops))
    for step in range(len(hops)):
        if hops[(start + step) % len(hops)]:
            return (start + step) % len(hops)
    return -1


@native
def random_unrouted(move: Move) -> int:
    """A random commodity without a route, or -1. It is -1 too if the one drawn is pinned."""
    unrouted = move._state.plan.unrouted
    k = int(unrouted.items[next_below(move._state, unrouted.size)]) if unrouted.size else -1
    return -1 if k < 0 or move._state.plan.pinned[k] else k


@native
def random_leg(move: Move, commodity: int) -> int:
    """A random relation of a commodity's route, or -1 if it has none."""
    check_commodity(move, commodity)
    routes = move._state.plan.routes
    return (
        int(routes.legs[next_below(move._state, routes.hops[commodity]), commodity]) if routes.hops[commodity] else -1
    )


@native
def random_station(move: Move) -> int:
    """A random station."""
    return int(move._state.first_stations[next_below(move._state, len(move._state.first_stations))])


@native
def random_yard(move: Move) -> int:
    """A station at which a random commodity changes trains, so more likely a busy one. If none does, any station."""
    plan = move._state.plan
    for _ in range(TRIES):
        k = random_commodity(move)
        if k >= 0 and plan.routes.hops[k] > 1:
            return int(plan.relations[plan.routes.legs[1 + next_below(move._state, plan.routes.hops[k] - 1), k]].tail)
    return random_station(move)


@native
def random_overloaded(move: Move) -> int:
    """A random station that is past one of its limits, or -1. There is one only where limits have a price.

    It is -1 too if the limit drawn is that of a shared resource.
    """
    state, overloaded = move._state, move._state.plan.resources.overloaded
    station = overloaded.items[next_below(state, overloaded.size)] // OWN if overloaded.size else -1
    return int(station) if station < len(state.plan.stations) else -1


@native
def random_train_at(move: Move, station: int) -> int:
    """A random relation into or out of a station that has a train, or -1."""
    check_station(move, station)
    leaving, arriving = move._state.plan.leaving, move._state.plan.arriving
    count = leaving.size[station] + arriving.size[station]
    if count == 0:
        return -1
    slot = next_below(move._state, count)
    if slot < leaving.size[station]:
        return int(leaving.items[station, slot])
    return int(arriving.items[station, slot - leaving.size[station]])


@native
def station_near(move: Move, station: int) -> int:
    """A random one of the 24 stations nearest to this one, and more likely a nearer one.

    Near means in time, or in a network without times in cost.
    """
    check_station(move, station)
    if not move._state.nearby.shape[1]:
        return station
    return int(
        move._state.nearby[
            station, int(next_uniform(move._state) * next_uniform(move._state) * move._state.nearby.shape[1])
        ]
    )

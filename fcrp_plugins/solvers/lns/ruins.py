"""Ruin operators. Each starts from a random routed commodity and chooses what a move reroutes."""

from fcrp_plugins.routing.compiler import inlined, kernel
from fcrp_plugins.routing.containers import add, below, chance
from fcrp_plugins.solvers.lns.picks import (
    choose,
    choose_rider,
    choose_some_riders,
    choose_through,
    close_train,
    drop_train,
    leg_of,
    station_near,
    train_at,
    train_beside,
    waste,
)
from fcrp_plugins.solvers.lns.walker import Walker


@inlined
def _wasteful(walker: Walker, k: int) -> int:
    r = leg_of(walker, k)
    if chance(walker.dice, walker.x[21]):
        other = train_at(walker, below(walker.dice, len(walker.nearby)))
        r = other if other >= 0 else r
    for _ in range(int(walker.x[6])):
        other = train_beside(walker, r)
        if waste(walker, other) > waste(walker, r):
            r = other
    return r


@kernel
def close(walker: Walker, k: int) -> None:
    """Take away a poorly filled train."""
    close_train(walker, _wasteful(walker, k))


@kernel
def close_several(walker: Walker, k: int) -> None:
    """Take away a poorly filled train, and loosen those beside it."""
    r = _wasteful(walker, k)
    close_train(walker, r)
    for _ in range(1 + below(walker.dice, 2)):
        if chance(walker.dice, 0.5):
            close_train(walker, train_beside(walker, r))
        else:
            choose_some_riders(walker, train_beside(walker, r), 1 + below(walker.dice, 5))


@kernel
def _offer(walker: Walker, tail: int, head: int) -> None:
    """Have a train wait on a relation, and choose the commodities that it would spare a stop."""
    state = walker.editor.state
    r = state.network.relation_between[tail, head]
    if r >= 0:
        add(walker.held, r)
        choose_through(walker, tail, head, int(walker.x[7]))
        if state.relations[r].partner >= 0:
            choose_through(walker, head, tail, int(walker.x[7]))


@kernel
def shortcut(walker: Walker, k: int) -> None:
    """Offer a train that skips stops of a route, perhaps instead of one of its legs."""
    state, dice = walker.editor.state, walker.dice
    hops = state.routes.hops[k]
    if hops < 2:
        return
    first = below(dice, hops - 1)
    start, end = state.routes.legs[first, k], state.routes.legs[first + 1 + below(dice, hops - first - 1), k]
    _offer(walker, state.relations[start].tail, state.relations[end].head)
    if chance(dice, walker.x[8]):
        close_train(walker, start if waste(walker, start) > waste(walker, end) else end)
    for _ in range(below(dice, int(walker.x[9]))):
        choose_some_riders(walker, train_beside(walker, start if chance(dice, 0.5) else end), 1 + below(dice, 3))


@kernel
def redirect(walker: Walker, k: int) -> None:
    """Move one end of a train to another station."""
    state, dice = walker.editor.state, walker.dice
    r = _wasteful(walker, k) if chance(dice, 0.5) else leg_of(walker, k)
    tail, head = state.relations[r].tail, state.relations[r].head
    moves_head = chance(dice, 0.5)
    if state.stations[tail].level != state.stations[head].level and chance(dice, 0.8):
        moves_head = state.stations[head].level < state.stations[tail].level
    fixed, moved = (tail, head) if moves_head else (head, tail)
    other = moved
    for _ in range(6):
        if chance(dice, 0.5):
            other = station_near(walker, moved if chance(dice, 0.5) else fixed)
        else:
            beside = state.relations[train_at(walker, moved)]
            other = beside.tail + beside.head - moved
        if other != fixed and other != moved and state.stations[other].transit:
            break
    close_train(walker, r)
    _offer(walker, fixed if moves_head else other, other if moves_head else fixed)
    if chance(dice, walker.x[22]):
        second = train_at(walker, other)
        if second >= 0:
            third = train_at(walker, other)
            close_train(walker, second if waste(walker, second) > waste(walker, third) else third)


@kernel
def neighbours(walker: Walker, k: int) -> None:
    """Reroute commodities that share trains and stations."""
    dice, chosen = walker.dice, walker.chosen
    choose_rider(walker, k, leg_of(walker, k))
    if chance(dice, 0.3):
        walker.first = k
    for _ in range(1 + below(dice, int(walker.x[10])) if chosen.size else 0):
        r = leg_of(walker, chosen.items[below(dice, chosen.size)])
        choose_some_riders(walker, train_beside(walker, r) if chance(dice, 0.5) else r, 1 + below(dice, 2))


@kernel
def single(walker: Walker, k: int) -> None:
    """Reroute one commodity."""
    choose_rider(walker, k, leg_of(walker, k))


@kernel
def yard(walker: Walker, k: int) -> None:
    """Replan the trains at the quieter end of a leg."""
    state = walker.editor.state
    relation = state.relations[leg_of(walker, k)]
    station = relation.tail if state.leaving.size[relation.tail] < state.leaving.size[relation.head] else relation.head
    for _ in range(2 + below(walker.dice, 3)):
        r = train_at(walker, station)
        drop_train(walker, r, False)
        if state.relations[r].partner >= 0:
            drop_train(walker, state.relations[r].partner, False)


@kernel
def make_room(walker: Walker, k: int) -> None:
    """Clear trains at the ends of an unrouted commodity, and let it go first."""
    dice, commodity = walker.dice, walker.editor.state.network.commodities[k]
    choose(walker, k)
    walker.first = k
    for _ in range(below(dice, 4)):
        r = train_at(walker, commodity.origin if chance(dice, 0.5) else commodity.destination)
        if r >= 0 and chance(dice, 0.3):
            r = train_beside(walker, r)
        if r >= 0 and chance(dice, 0.5):
            close_train(walker, r)
        else:
            choose_some_riders(walker, r, 1 + below(dice, 4))


@inlined
def ruin(walker: Walker, operator: int, k: int) -> None:
    if operator == 0:
        close(walker, k)
    elif operator == 1:
        close_several(walker, k)
    elif operator == 2:
        shortcut(walker, k)
    elif operator == 3:
        redirect(walker, k)
    elif operator == 4:
        neighbours(walker, k)
    elif operator == 5:
        single(walker, k)
    elif operator == 6:
        yard(walker, k)
    else:
        make_room(walker, k)

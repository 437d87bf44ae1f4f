"""Ruin operators. Each starts from a random commodity k, and chooses what a move reroutes."""

from enum import IntEnum

from fcrp_plugins.routing.compiler import inlined, kernel
from fcrp_plugins.routing.containers import below, chance
from fcrp_plugins.solvers.lns.picks import (
    choose,
    choose_rider,
    choose_some_riders,
    close_train,
    leg_of,
    offer_train,
    station_near,
    train_at,
    train_beside,
    waste,
    wasteful_train,
)
from fcrp_plugins.solvers.lns.walker import Walker


class Ruin(IntEnum):
    """The compiled operators."""

    CLOSE = 0
    CLOSE_SEVERAL = 1
    SHORTCUT = 2
    REDIRECT = 3
    NEIGHBOURS = 4
    SINGLE = 5


USUAL_SHARE = {
    Ruin.CLOSE: 1.5,
    Ruin.CLOSE_SEVERAL: 0.7,
    Ruin.SHORTCUT: 2,
    Ruin.REDIRECT: 3.5,
    Ruin.NEIGHBOURS: 1.2,
    Ruin.SINGLE: 0.3,
}
"""Of the search's time, before it adapts."""


@inlined
def ruin(walker: Walker, kind: int, k: int) -> None:
    if kind == Ruin.CLOSE:
        close(walker, k)
    elif kind == Ruin.CLOSE_SEVERAL:
        close_several(walker, k)
    elif kind == Ruin.SHORTCUT:
        shortcut(walker, k)
    elif kind == Ruin.REDIRECT:
        redirect(walker, k)
    elif kind == Ruin.NEIGHBOURS:
        neighbours(walker, k)
    else:
        single(walker, k)


@inlined
def close(walker: Walker, k: int) -> None:
    """Take away a poorly filled train."""
    close_train(walker, wasteful_train(walker, k))


@inlined
def close_several(walker: Walker, k: int) -> None:
    """Take away a poorly filled train, and take away or loosen some beside it."""
    r = wasteful_train(walker, k)
    close_train(walker, r)
    for _ in range(1 + below(walker.dice, 2)):
        _disturb(walker, train_beside(walker, r))


@inlined
def shortcut(walker: Walker, k: int) -> None:
    """Offer a train that skips stops of k's route, perhaps instead of one of its legs."""
    state, dice = walker.editor.state, walker.dice
    hops = state.routes.hops[k]
    if hops < 2:
        return
    first = below(dice, hops - 1)
    start, end = state.routes.legs[first, k], state.routes.legs[first + 1 + below(dice, hops - first - 1), k]
    offer_train(walker, state.relations[start].tail, state.relations[end].head)
    if chance(dice, 0.5):
        close_train(walker, start if waste(walker, start) > waste(walker, end) else end)
    for _ in range(below(dice, 2)):
        choose_some_riders(walker, train_beside(walker, start if chance(dice, 0.5) else end), 1 + below(dice, 3))


@inlined
def redirect(walker: Walker, k: int) -> None:
    """Move one end of a train, usually the larger yard, to a station that is near or linked."""
    state, dice = walker.editor.state, walker.dice
    r = wasteful_train(walker, k) if chance(dice, 0.5) else leg_of(walker, k)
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
            link = state.relations[train_at(walker, moved)]
            other = link.tail + link.head - moved
        if other != fixed and other != moved and state.stations[other].transit:
            break
    close_train(walker, r)
    offer_train(walker, fixed if moves_head else other, other if moves_head else fixed)


@inlined
def neighbours(walker: Walker, k: int) -> None:
    """Reroute commodities that share trains and stations with k, or with each other."""
    dice, chosen = walker.dice, walker.chosen
    single(walker, k)
    if chance(dice, 0.3):
        walker.first = k
    for _ in range(1 + below(dice, 10) if chosen.size else 0):
        r = leg_of(walker, chosen.items[below(dice, chosen.size)])
        choose_some_riders(walker, train_beside(walker, r) if chance(dice, 0.5) else r, 1 + below(dice, 2))


@inlined
def single(walker: Walker, k: int) -> None:
    """Reroute k alone."""
    choose_rider(walker, k, leg_of(walker, k))


@kernel
def make_room(walker: Walker, k: int) -> None:
    """For an unrouted k: clear trains at its ends, and let it go first."""
    dice, commodity = walker.dice, walker.editor.state.network.commodities[k]
    choose(walker, k)
    walker.first = k
    for _ in range(below(dice, 4)):
        r = train_at(walker, commodity.origin if chance(dice, 0.5) else commodity.destination)
        if r >= 0:
            _disturb(walker, train_beside(walker, r) if chance(dice, 0.3) else r)


@kernel
def _disturb(walker: Walker, r: int) -> None:
    if chance(walker.dice, 0.5):
        close_train(walker, r)
    else:
        choose_some_riders(walker, r, 1 + below(walker.dice, 4))

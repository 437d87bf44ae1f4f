"""The compiled loop: ruin, recreate, and accept or undo."""

import math

from fcrp_plugins.model.instance import Indices
from fcrp_plugins.routing.compiler import inlined, kernel
from fcrp_plugins.routing.containers import add, below, chance, clear, copy_route, same_route, uniform
from fcrp_plugins.routing.moves import adopt, commit, rip, undo
from fcrp_plugins.routing.state import cost
from fcrp_plugins.solvers.lns.picks import choose
from fcrp_plugins.solvers.lns.recreate import energy, recreate
from fcrp_plugins.solvers.lns.ruins import make_room, ruin
from fcrp_plugins.solvers.lns.walker import Walker

IN_PYTHON = -1
"""The kind of an operator that is not compiled."""
PYTHON_WORK = 1000  # what a call to one counts as


@kernel
def anneal(walker: Walker, until: int, pending: int, commodities: Indices) -> int:
    """Make moves until the router's work reaches `until`, and return -1.

    On drawing an operator written in Python, return its number. The caller then passes it back as `pending`,
    with the commodities that it chose.
    """
    router, state, dice = walker.editor.router, walker.editor.state, walker.dice
    while router.work < until or pending >= 0:
        began, number = router.work, pending
        clear(walker.chosen)
        walker.first = -1
        if pending >= 0:
            for k in commodities:
                choose(walker, k)
            router.work, pending = router.work + PYTHON_WORK, -1
        else:
            urgency = 0.05 + min(0.35, 4 * state.waiting.size / len(state.pinned))
            k = _unrouted(walker) if state.waiting.size and chance(dice, urgency) else below(dice, len(state.pinned))
            if state.routes.hops[k]:
                number = _draw_operator(walker)
                if walker.operators[number].kind == IN_PYTHON:
                    return number
                ruin(walker, walker.operators[number].kind, k)
            elif not state.pinned[k]:
                make_room(walker, k)
            if state.waiting.size and chance(dice, 0.2):
                choose(walker, _unrouted(walker))
        effect = _try_move(walker)
        if number >= 0:
            walker.operators[number].moves += 1
            walker.operators[number].work += router.work - began
            walker.operators[number].effect += effect
    return -1


@inlined
def _try_move(walker: Walker) -> float:
    """Returns by how much the move changed the energy, up or down, but at most by a train."""
    before, allowance = energy(walker), -walker.temperature * math.log(1 - uniform(walker.dice))
    walker.editor.router.work += 20
    if not recreate(walker, before + allowance):
        undo(walker.editor)
        return 0.0
    _write_down(walker, allowance)
    keep(walker)
    return min(abs(energy(walker) - before), walker.train_price)


@inlined
def _unrouted(walker: Walker) -> int:
    waiting = walker.editor.state.waiting
    return waiting.items[below(walker.dice, waiting.size)]


@inlined
def _draw_operator(walker: Walker) -> int:
    number, draw = 0, uniform(walker.dice) * walker.operators[-1].odds
    while walker.operators[number].odds < draw:
        number += 1
    return number


@kernel
def keep(walker: Walker) -> None:
    """Accept the changes since the last time, and save the plan if it is the best so far."""
    editor = walker.editor
    for k in editor.changed.items[: editor.changed.size]:
        add(walker.unsaved, k)
    commit(editor)
    if cost(editor.state) < walker.best_cost - 1e-6:
        walker.best_cost = cost(editor.state)
        for k in walker.unsaved.items[: walker.unsaved.size]:
            copy_route(editor.state.routes, walker.best, k)
        clear(walker.unsaved)


@inlined
def _write_down(walker: Walker, allowance: float) -> None:
    """An entry is the allowance, the entry's end, and for each changed commodity its number, its hops and its legs."""
    editor, routes, diary, at = walker.editor, walker.editor.state.routes, walker.diary, walker.written + 2
    for k in editor.changed.items[: editor.changed.size]:
        if at + 2 + routes.hops[k] > len(diary):
            return
        if not same_route(routes, editor.before, k):
            diary[at], diary[at + 1] = k, routes.hops[k]
            for hop in range(routes.hops[k]):
                diary[at + 2 + hop] = routes.legs[hop, k]
            at += 2 + routes.hops[k]
    if at > walker.written + 2:
        diary[walker.written], diary[walker.written + 1] = allowance, at
        walker.written = at


@kernel
def repeat_moves(walker: Walker, other: Walker) -> None:
    """Make the moves in another walker's diary, where they are still legal and within their allowance."""
    editor, sketch, diary, at = walker.editor, walker.sketch, other.diary, 0
    while at < other.written:
        ceiling, end, count = energy(walker) + diary[at], int(diary[at + 1]), 0
        at += 2
        while at < end:
            k, hops = int(diary[at]), int(diary[at + 1])
            sketch.hops[k], walker.order[count], count = hops, k, count + 1
            for hop in range(hops):
                sketch.legs[hop, k] = int(diary[at + 2 + hop])
            rip(editor, k)
            at += 2 + hops
        legal = True
        for k in walker.order[:count]:
            legal = legal and (not sketch.hops[k] or adopt(editor, sketch, k))
        if legal and energy(walker) <= ceiling:
            keep(walker)
        else:
            undo(editor)
    other.written = 0

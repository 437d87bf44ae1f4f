"""The compiled loop: ruin, recreate, accept or undo."""

import math

from fcrp_plugins.model.instance import Floats
from fcrp_plugins.routing.compiler import inlined, kernel
from fcrp_plugins.routing.containers import add, below, chance, clear, copy_route, uniform
from fcrp_plugins.routing.moves import commit, undo
from fcrp_plugins.routing.state import cost
from fcrp_plugins.solvers.lns.picks import choose
from fcrp_plugins.solvers.lns.recreate import energy, recreate
from fcrp_plugins.solvers.lns.ruins import ruin
from fcrp_plugins.solvers.lns.walker import Walker


@kernel
def anneal(walker: Walker, odds: Floats, work: int) -> None:
    editor, state, dice = walker.editor, walker.editor.state, walker.dice
    until = editor.router.work + work
    while editor.router.work < until:
        began = editor.router.work
        editor.router.work += 20
        clear(walker.chosen)
        walker.first = -1
        k = below(dice, len(state.pinned))
        if state.waiting.size and chance(dice, walker.x[18]):
            k = state.waiting.items[below(dice, state.waiting.size)]
        operator, draw = 0, uniform(dice) * odds[-1]
        while odds[operator] < draw:
            operator += 1
        if not state.routes.hops[k]:
            operator = 7
        ruin(walker, operator, k)
        if state.waiting.size and chance(dice, 0.3):
            choose(walker, state.waiting.items[below(dice, state.waiting.size)])
        before = energy(walker)
        stats = walker.stats[operator]
        stats[4] += walker.chosen.size
        if recreate(walker, before - walker.temperature * math.log(1 - uniform(dice))):
            change = energy(walker) - before
            stats[2] += abs(change) > 1e-6
            stats[3] += max(0.0, -change)
            stats[5] += min(abs(change), walker.train_price)
            keep(walker)
        else:
            undo(editor)
        stats[0] += 1
        stats[1] += editor.router.work - began


@kernel
def keep(walker: Walker) -> None:
    editor = walker.editor
    for k in editor.changed.items[: editor.changed.size]:
        add(walker.unsaved, k)
    commit(editor)
    if cost(editor.state) < walker.best_cost - 1e-6:
        walker.best_cost = cost(editor.state)
        for k in walker.unsaved.items[: walker.unsaved.size]:
            copy_route(editor.state.routes, walker.best, k)
        clear(walker.unsaved)

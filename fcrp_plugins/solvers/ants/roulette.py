"""ACO-P's ant, which draws leg after leg."""

from typing import Any, Self

import numpy as np

from fcrp_plugins.routing.compiler import inlined, kernel
from fcrp_plugins.routing.containers import Bag, Dice, add, clear, uniform
from fcrp_plugins.routing.moves import Editor, is_legal, remember
from fcrp_plugins.routing.router import Router, has_space, keeps_hierarchy, write_label
from fcrp_plugins.routing.state import Growth, State, board, carriage, fits, growth_for
from fcrp_plugins.routing.struct import Struct

LEAST_COST = 1e-9


class Wheel(Struct):
    dice: Dice
    barred: Bag
    """The stations that the ant has passed, or from which it could not go on."""
    reached: Bag

    @classmethod
    def of(cls, stations: int, rng: np.random.Generator) -> Self:
        return cls(dice=Dice.seeded(rng), barred=Bag.empty(stations), reached=Bag.empty(stations))


@kernel
def walk_by_roulette(editor: Editor, wheel: Wheel, k: int) -> None:
    state, labels, commodity = editor.state, editor.router.labels, editor.state.network.commodities[k]
    remember(editor, k)
    clear(wheel.barred)
    write_label(state, commodity, labels, labels.items[0], -1, -1, Growth(0.0, 0, 0, 0, 0))
    hop = 0
    while labels.items[hop].station != commodity.destination:
        add(wheel.barred, labels.items[hop].station)
        r = _spin(editor.router, wheel, k, hop)
        if r < 0:
            return
        # Levels keep a walk short. Without them an ant would often wall itself in.
        if state.network.has_levels or _leads_on(editor.router, wheel, commodity, state.relations[r].head):
            more = growth_for(state, state.relations[r], commodity)
            write_label(state, commodity, labels, labels.items[hop + 1], hop, r, more)
            state.routes.legs[hop, k] = r
            hop += 1
    state.routes.hops[k] = hop
    board(state, k)


@inlined
def _spin(router: Router, wheel: Wheel, k: int, hop: int) -> int:
    """Draw the next leg by (25), or -1 at a dead end."""
    state, label, commodity = router.state, router.labels.items[hop], router.state.network.commodities[k]
    station = state.stations[label.station]
    drawn = state.network.relation_between[label.station, commodity.destination]
    total = _attraction(router, k, hop, drawn) if drawn >= 0 else 0.0
    router.work += station.end_exit - station.first_exit
    for exit in state.network.exits[station.first_exit : station.end_exit]:
        is_open = exit.head != commodity.destination and wheel.barred.slot[exit.head] < 0
        if is_open and keeps_hierarchy(state, commodity, label, exit.head):
            attraction = _attraction(router, k, hop, exit.relation)
            total += attraction
            if uniform(wheel.dice) * total < attraction:
                drawn = exit.relation
    return drawn if total > 0 else -1


@kernel
def _attraction(router: Router, k: int, hop: int, r: int) -> float:
    relation, commodity = router.state.relations[r], router.state.network.commodities[k]
    more = growth_for(router.state, relation, commodity)
    if not is_legal(router, k, hop, r, more):
        return 0.0
    price = max(LEAST_COST, carriage(router.state, commodity, relation) + more.cost)
    return 1 / (relation.bias * (price if router.exponent == 1 else price**router.exponent))


@kernel
def _leads_on(router: Router, wheel: Wheel, commodity: Any, start: int) -> bool:
    """Whether relations with room lead from a station to the destination. If not, bar all that it reaches."""
    state, reached, done = router.state, wheel.reached, 0
    clear(reached)
    add(reached, start)
    while done < reached.size:
        here, done = reached.items[done], done + 1
        last = state.network.relation_between[here, commodity.destination]
        if here == commodity.destination or (last >= 0 and _has_room(state, commodity, last)):
            return True
        station = state.stations[here]
        router.work += station.end_exit - station.first_exit
        for exit in state.network.exits[station.first_exit : station.end_exit]:
            is_new = wheel.barred.slot[exit.head] < 0 and reached.slot[exit.head] < 0
            if is_new and _has_room(state, commodity, exit.relation):
                add(reached, exit.head)
    for dead_end in reached.items[: reached.size]:
        add(wheel.barred, dead_end)
    return False


@inlined
def _has_room(state: State, commodity: Any, r: int) -> bool:
    relation = state.relations[r]
    more = growth_for(state, relation, commodity)
    return has_space(state, commodity, relation.head) and fits(state, relation, Growth(0.0, 0, 0, 0, 0), more)

"""Ripping and routing, with a journal from which a rejected move is undone."""

import math
from typing import Self

from fcrp_plugins.model.instance import Indices
from fcrp_plugins.routing.compiler import inlined, kernel
from fcrp_plugins.routing.containers import Bag, Routes, add, clear, copy_route, same_route
from fcrp_plugins.routing.labels import reset
from fcrp_plugins.routing.network import Network
from fcrp_plugins.routing.router import Router, find_route, has_space, in_reach, keeps_hierarchy, visits, write_label
from fcrp_plugins.routing.state import Growth, State, alight, board, carriage, fits, forced_relation, growth_for
from fcrp_plugins.routing.struct import Struct

WORK_PER_CALL = 600_000  # some 15 ms, after which Python may look at the clock and at Ctrl-C


class Editor(Struct):
    """A working plan, its router, and the routes that the changed commodities had at the last `commit`."""

    state: State
    router: Router
    changed: Bag
    before: Routes

    @classmethod
    def empty(cls, network: Network) -> Self:
        state, size = State.empty(network), len(network.commodities)
        before = Routes.empty(size, network.longest_route)
        return cls(state=state, router=Router.on(state), changed=Bag.empty(size), before=before)


@inlined
def remember(editor: Editor, k: int) -> None:
    if add(editor.changed, k):
        copy_route(editor.state.routes, editor.before, k)


@inlined
def rip(editor: Editor, k: int) -> None:
    if editor.state.routes.hops[k] and not editor.state.pinned[k]:
        remember(editor, k)
        alight(editor.state, k)


@kernel
def route(editor: Editor, k: int, limit: float) -> bool:
    """Give an unrouted commodity its cheapest legal route, if one is priced below `limit`."""
    state = editor.state
    remember(editor, k)
    at_home = math.inf
    if state.change_price and state.home.hops[k]:
        at_home = price_route(editor.router, state.home, k) - state.change_price
    if not find_route(editor.router, k, min(limit, at_home)):
        if at_home >= limit:
            return False
        copy_route(state.home, state.routes, k)
    board(state, k)
    return True


@kernel
def adopt(editor: Editor, source: Routes, k: int) -> bool:
    """Give an unrouted commodity the route that it has in `source`, if that is legal now."""
    if price_route(editor.router, source, k) == math.inf:
        return False
    remember(editor, k)
    copy_route(source, editor.state.routes, k)
    board(editor.state, k)
    return True


@kernel
def price_route(router: Router, source: Routes, k: int) -> float:
    """The marginal cost of commodity k's route in `source`; infinite if it breaks a rule."""
    state, labels, commodity = router.state, router.labels, router.state.network.commodities[k]
    reset(labels)
    write_label(state, commodity, labels, labels.items[0], -1, -1, Growth(0.0, 0, 0, 0, 0))
    price = 0.0
    for hop in range(source.hops[k]):
        r, label = source.legs[hop, k], labels.items[hop]
        relation = state.relations[r]
        more = growth_for(state, relation, commodity)
        if relation.tail != label.station or not is_legal(router, k, hop, r, more):
            return math.inf
        price += carriage(state, commodity, relation) + more.cost
        write_label(state, commodity, labels, labels.items[hop + 1], hop, r, more)
    return price if labels.items[source.hops[k]].station == commodity.destination else math.inf


@inlined
def is_legal(router: Router, k: int, index: int, r: int, more: Growth) -> bool:
    """Whether the partial route at label `index` may go on by relation `r`."""
    state, label = router.state, router.labels.items[index]
    commodity, relation = state.network.commodities[k], state.relations[r]
    forced = forced_relation(state, label.station, commodity.destination)
    return (
        (forced < 0 or forced == r)
        and keeps_hierarchy(state, commodity, label, relation.head)
        and has_space(state, commodity, relation.head)
        and in_reach(state, commodity, label, relation)
        and fits(state, relation, label, more)
        and not visits(router.labels, index, relation.head)
    )


@kernel
def commit(editor: Editor) -> None:
    clear(editor.changed)


@kernel
def undo(editor: Editor) -> None:
    """Go back to the plan of the last `commit`."""
    state, changed = editor.state, editor.changed
    for slot in range(changed.size):
        k = changed.items[slot]
        if state.routes.hops[k] and not same_route(state.routes, editor.before, k):
            alight(state, k)
    for slot in range(changed.size):
        k = changed.items[slot]
        if editor.before.hops[k] and not state.routes.hops[k]:
            copy_route(editor.before, state.routes, k)
            board(state, k)
    clear(changed)


@kernel
def rip_all(editor: Editor, commodities: Indices) -> None:
    for k in commodities:
        rip(editor, k)


@kernel
def route_some(editor: Editor, commodities: Indices, thrifty: bool) -> int:
    """Route commodities in order for a short while, and say how many were dealt with."""
    until = editor.router.work + WORK_PER_CALL
    for done, k in enumerate(commodities):
        if editor.router.work > until:
            return done
        route(editor, k, editor.state.network.commodities[k].penalty if thrifty else math.inf)
    return len(commodities)


@kernel
def become(editor: Editor, source: Routes) -> None:
    """Take on the routes of another valid plan."""
    state = editor.state
    for k in range(len(source.hops)):
        if state.routes.hops[k] and not same_route(state.routes, source, k):
            remember(editor, k)
            alight(state, k)
    for k in range(len(source.hops)):
        if source.hops[k] and not state.routes.hops[k]:
            remember(editor, k)
            copy_route(source, state.routes, k)
            board(state, k)

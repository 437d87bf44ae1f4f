"""The compiled loop of one worker: make moves, keep the best plan, and log the moves for other workers."""

import math
from typing import Self

from fcrp_plugins.compiling.kernels import kernel
from fcrp_plugins.compiling.struct import Struct
from fcrp_plugins.model.instance import Floats
from fcrp_plugins.routing.containers import IndexSet, Routes, add, clear, copy_route
from fcrp_plugins.routing.edits import commit, undo
from fcrp_plugins.routing.plan import adapt_ramps, cost, keeps_limits
from fcrp_plugins.routing.prices import PriceRule, scale_prices
from fcrp_plugins.routing.records import UNLIMITED
from fcrp_plugins.search import stages
from fcrp_plugins.search.move import Move
from fcrp_plugins.search.move_log import MoveLog, repeat_entry, write_entry
from fcrp_plugins.search.pools import Pools
from fcrp_plugins.search.state import MoveState, next_uniform

UNROUTED_CHANCE = 0.2  # that an unrouted commodity joins a move: any move may have made room for it
WIDE_CHANCE = 0.01  # that a move's routes are not looked for narrowly, so that no route is out of reach for good


class Engine(Struct):
    state: MoveState
    best: Routes
    saved_cost: float = math.inf
    """The cost of `best`."""
    unsaved: IndexSet
    """The commodities whose routes may differ from `best`."""
    log: MoveLog
    most_steps: int = UNLIMITED
    """Of a usual move's search for one route."""
    prices: PriceRule
    steepening: float = 1.0
    """At each change of prices, the factor on a ramp that defers a cost. `flattening` is that on the others."""
    flattening: float = 1.0
    next_prices: int = 0
    """The router's work at which the prices and the ramps change next."""

    @classmethod
    def on(cls, state: MoveState) -> Self:
        size, log = len(state.plan.pinned), MoveLog.empty(state.plan)
        best = Routes.empty(size, state.plan.network.longest_route)
        return cls(state=state, best=best, unsaved=IndexSet.empty(size), log=log, prices=PriceRule())


@kernel
def make_moves(engine: Engine, move: Move, pools: Pools, until: int) -> None:
    """Ruin, recreate, and accept or undo, until the router's work reaches `until`. The log starts afresh."""
    state = engine.state
    engine.log.length = 0
    clear(engine.log.moved)
    while state.router.work < until:
        if state.router.work >= engine.next_prices:
            if state.plan.resources.is_priced:
                scale_prices(state.plan, engine.prices)
            if state.plan.guidance.ramp:
                adapt_ramps(state.plan, engine.steepening, engine.flattening)
            engine.next_prices += engine.prices.interval
        stages.begin(move)
        stages.choose_commodities(move, pools)
        if state.queue.size:
            if next_uniform(state) < UNROUTED_CHANCE:
                stages.take_out_an_unrouted(state)
            changes_yards = state.closed_yards.size or state.offered_yards.size
            state.pricing.is_narrow = next_uniform(state) >= WIDE_CHANCE and not changes_yards
            state.pricing.most_steps = UNLIMITED if changes_yards else engine.most_steps
            stages.rip(state)
            stages.draw_threshold(move, pools)
            if stages.can_pay_offers(state):
                stages.offer_trains(state)
                stages.sort_queue(move, pools)
                stages.repair(move, pools, True, until + UNLIMITED)
        stages.release(state)
        if stages.judge(move, pools):
            if engine.log.is_kept:
                write_entry(engine.log, state, state.threshold - move.cost)
            keep(engine)
        else:
            undo(state.plan)


@kernel
def keep(engine: Engine) -> None:
    """Commit the changes since the last time, and save the plan if it is the best so far that keeps every limit."""
    state, plan = engine.state, engine.state.plan
    for slot in range(plan.changed.size):
        add(engine.unsaved, plan.changed.items[slot])
    commit(plan)
    if keeps_limits(plan) and cost(plan) < engine.saved_cost - plan.network.resolution:
        engine.saved_cost = cost(plan)
        state.best_cost = min(state.best_cost, engine.saved_cost)
        for slot in range(engine.unsaved.size):
            copy_route(plan.routes, engine.best, engine.unsaved.items[slot])
        clear(engine.unsaved)


@kernel
def take_back_moves(engine: Engine) -> None:
    """Go back to the plan from which the moves in the log began."""
    plan, log = engine.state.plan, engine.log
    for slot in range(log.moved.size):
        k = log.moved.items[slot]
        add(plan.changed, k)
        add(engine.unsaved, k)
        copy_route(log.before, plan.before, k)
    undo(plan)


@kernel
def repeat_moves(engine: Engine, entries: Floats) -> None:
    """Make the moves from some workers' logs, but for those that an earlier one has made illegal or too dear."""
    start = 0
    while start < len(entries):
        if repeat_entry(engine.state, entries, start):
            keep(engine)
        else:
            undo(engine.state.plan)
        start += int(entries[start + 1])

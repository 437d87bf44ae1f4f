"""The compiled loop of one worker: make moves, keep the best plan, and log the moves for other workers."""

import math

from fcrp_plugins.compiling.kernels import kernel
from fcrp_plugins.compiling.struct import Struct
from fcrp_plugins.model.instance import Floats
from fcrp_plugins.routing.containers import IndexSet, Routes, add, clear, copy_route, same_route
from fcrp_plugins.routing.edits import commit, rip, take_path, undo
from fcrp_plugins.routing.network import UNLIMITED
from fcrp_plugins.routing.overloads import PriceRule, scale_prices
from fcrp_plugins.routing.paths import path_price
from fcrp_plugins.routing.plan import cost, keeps_limits
from fcrp_plugins.search import stages
from fcrp_plugins.search.move import next_uniform, search_cost
from fcrp_plugins.search.stages import Engine

UNROUTED_CHANCE = 0.2  # that an unrouted commodity joins a move: any move may have made room for it
WIDE_CHANCE = 0.01  # that a move's routes are not looked for narrowly, so that no route is out of reach for good


class Worker(Struct):
    engine: Engine
    best: Routes
    saved_cost: float = math.inf
    """The cost of `best`."""
    unsaved: IndexSet
    """The commodities whose routes may differ from `best`."""
    log: Floats
    """The accepted moves, for other workers to repeat; empty if none will.

    An entry is the rise in cost that was allowed, the entry's length, and for each changed commodity its number,
    its hops and its legs.
    """
    logged: int = 0
    prices: PriceRule
    next_prices: int = 0
    """The router's work at which the prices of the limits change next."""


@kernel
def make_moves(worker: Worker, until: int) -> None:
    """Ruin, recreate, and accept or undo, until the router's work reaches `until`. The log starts afresh."""
    engine, move = worker.engine, worker.engine.move
    worker.logged = 0
    while move._router.work < until:
        if move._router.work >= worker.next_prices and move._plan.has_priced_limits:
            scale_prices(move._plan, worker.prices)
            worker.next_prices += worker.prices.interval
        move._pricing.is_narrow = next_uniform(move) >= WIDE_CHANCE
        stages.begin(engine)
        stages.ruin(engine)
        if move._queue.size:
            if next_uniform(move) < UNROUTED_CHANCE:
                stages.take_out_an_unrouted(move)
            stages.draw_threshold(engine)
            stages.order(engine)
            stages.repair(engine, True, until + UNLIMITED)
        stages.release(move)
        if stages.judge(engine):
            _log_move(worker)
            keep(worker)
        else:
            undo(move._plan)


@kernel
def keep(worker: Worker) -> None:
    """Commit the changes since the last time, and save the plan if it is the best so far that keeps every limit."""
    plan = worker.engine.move._plan
    for slot in range(plan.changed.size):
        add(worker.unsaved, plan.changed.items[slot])
    commit(plan)
    if keeps_limits(plan) and cost(plan) < worker.saved_cost - plan.network.resolution:
        worker.saved_cost = cost(plan)
        worker.engine.best_cost = min(worker.engine.best_cost, worker.saved_cost)
        for slot in range(worker.unsaved.size):
            copy_route(plan.routes, worker.best, worker.unsaved.items[slot])
        clear(worker.unsaved)


@kernel
def _log_move(worker: Worker) -> None:
    move, log, at = worker.engine.move, worker.log, worker.logged + 2
    plan, routes = move._plan, move._plan.routes
    for slot in range(plan.changed.size):
        k = plan.changed.items[slot]
        if at + 2 + routes.hops[k] > len(log):
            return
        if not same_route(routes, plan.before, k):
            log[at], log[at + 1] = k, routes.hops[k]
            for hop in range(routes.hops[k]):
                log[at + 2 + hop] = routes.legs[hop, k]
            at += 2 + routes.hops[k]
    if at > worker.logged + 2:
        log[worker.logged], log[worker.logged + 1] = move._threshold - move.cost, at - worker.logged
        worker.logged = at


@kernel
def repeat_moves(worker: Worker, log: Floats) -> None:
    """Make the moves in other workers' logs, where they are still legal and within the rise that was allowed."""
    move, start = worker.engine.move, 0
    plan, router = move._plan, move._router
    while start < len(log):
        threshold, end, is_legal = search_cost(move) + log[start], start + int(log[start + 1]), True
        at = start + 2
        while at < end:
            rip(plan, int(log[at]))
            at += 2 + int(log[at + 1])
        at = start + 2
        while at < end and is_legal:
            k, router.hops = int(log[at]), int(log[at + 1])
            for hop in range(router.hops):
                router.path[hop] = int(log[at + 2 + hop])
            if router.hops:
                is_legal = path_price(router, move._marginal, k) < math.inf
                if is_legal:
                    take_path(router, k)
            at += 2 + router.hops
        if is_legal and search_cost(move) <= threshold:
            keep(worker)
        else:
            undo(plan)
        start = end

"""The compiled loop of one worker: make moves, keep the best plan, and log the moves for other workers."""

import math

from fcrp_plugins.compiling.kernels import kernel
from fcrp_plugins.compiling.struct import Struct
from fcrp_plugins.model.instance import Floats
from fcrp_plugins.routing.containers import IndexSet, Routes, add, clear, copy_route
from fcrp_plugins.routing.edits import commit, undo
from fcrp_plugins.routing.network import UNLIMITED
from fcrp_plugins.routing.overloads import PriceRule, scale_prices
from fcrp_plugins.routing.plan import cost, keeps_limits
from fcrp_plugins.search import stages
from fcrp_plugins.search.move import next_uniform
from fcrp_plugins.search.move_log import MoveLog, repeat_entry, write_entry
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
    log: MoveLog
    prices: PriceRule
    next_prices: int = 0
    """The router's work at which the prices of the limits change next."""


@kernel
def make_moves(worker: Worker, until: int) -> None:
    """Ruin, recreate, and accept or undo, until the router's work reaches `until`. The log starts afresh."""
    engine, move = worker.engine, worker.engine.move
    worker.log.length = 0
    clear(worker.log.moved)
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
            if worker.log.is_kept:
                write_entry(worker.log, move)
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
def take_back_moves(worker: Worker) -> None:
    """Go back to the plan from which the moves in the log began."""
    plan, log = worker.engine.move._plan, worker.log
    for slot in range(log.moved.size):
        k = log.moved.items[slot]
        add(plan.changed, k)
        add(worker.unsaved, k)
        copy_route(log.before, plan.before, k)
    undo(plan)


@kernel
def repeat_moves(worker: Worker, entries: Floats) -> None:
    """Make the moves from some workers' logs, but for those that an earlier one has made illegal or too dear."""
    start = 0
    while start < len(entries):
        if repeat_entry(worker.engine.move, entries, start):
            keep(worker)
        else:
            undo(worker.engine.move._plan)
        start += int(entries[start + 1])

"""The stages of one move: ruin, order, repair and accept. Each asks a part."""

import math

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.compiling.struct import Struct
from fcrp_plugins.routing.containers import add, clear, same_route
from fcrp_plugins.routing.edits import hold_trains, offer_train
from fcrp_plugins.routing.plan import cost, keeps_limits
from fcrp_plugins.routing.pricing import reset_prices
from fcrp_plugins.routing.work import MOVE_WORK
from fcrp_plugins.search.move import Move, next_below, next_uniform, rip_queued, search_cost
from fcrp_plugins.search.pools import Pool, call_for_float, call_for_nothing, choose, tally

FAILURE_MEMORY = 0.9  # of a commodity's count of failures, from one attempt to the next


class Engine(Struct):
    """A move, and the parts that make it."""

    move: Move
    ruins: Pool
    orders: Pool
    repairs: Pool
    acceptance: Pool
    acting: int = 0
    """The address of the settings of the part that was called last, to say whose error it is."""
    began: int = 0
    """The router's work when the move began."""
    best_cost: float = math.inf
    """Of the plans so far that keep every limit."""


@kernel
def begin(engine: Engine) -> None:
    move = engine.move
    clear(move._queue)
    move.ruined = move.repaired = move._ripped = 0
    move._first, move._savings_left, move._threshold = -1, 0.0, math.inf
    move.cost, move._pessimism = search_cost(move), next_uniform(move)
    engine.began = move._router.work
    move._router.work += MOVE_WORK


@kernel
def ruin(engine: Engine) -> None:
    """Have a ruin operator choose commodities. It may count on some having a route, so in an empty plan none acts."""
    move, pool, plan = engine.move, engine.ruins, engine.move._plan
    if plan.unrouted.size == plan.network.travelling:
        for _ in range(1 + next_below(move, move.rip_count)):
            take_out_an_unrouted(move)
    elif len(pool.code):
        part = _chosen(engine, pool)
        call_for_nothing(pool.code[part], (pool.settings[part], move))


@kernel
def take_out_an_unrouted(move: Move) -> None:
    unrouted = move._plan.unrouted
    if unrouted.size:
        k = unrouted.items[next_below(move, unrouted.size)]
        if not move._plan.pinned[k]:
            add(move._queue, k)


@kernel
def take_out_all_unrouted(move: Move) -> None:
    for slot in range(move._plan.unrouted.size):
        k = move._plan.unrouted.items[slot]
        if not move._plan.pinned[k]:
            add(move._queue, k)


@kernel
def order(engine: Engine) -> None:
    """Rip the chosen commodities, have the offered trains wait, and sort the queue by an order's priorities."""
    move, pool, queue = engine.move, engine.orders, engine.move._queue
    rip_queued(move)
    for slot in range(move._offered.size):
        offer_train(move._router, move._offered.items[slot])
    move.ruined = count = queue.size  # a part could write to the move's fields, so no index relies on them
    part = _chosen(engine, pool)
    for slot in range(count):
        k = queue.items[slot]
        priority = call_for_float(pool.code[part], (pool.settings[part], move, k))
        move._priorities[k] = math.inf if k == move._first else priority
    _sort_queue(move, count)
    _chosen(engine, engine.repairs)
    move.repaired = 0


@inlined
def _sort_queue(move: Move, count: int) -> None:
    """Shell's sort, the highest priority first. Most queues are short, and then it is an insertion sort."""
    items, priorities, gap = move._queue.items, move._priorities, 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for slot in range(gap, count):
            k, at = items[slot], slot
            while at >= gap and priorities[items[at - gap]] < priorities[k]:
                items[at] = items[at - gap]
                at -= gap
            items[at] = k
        gap //= 3


@kernel
def repair(engine: Engine, thrifty: bool, until: int) -> bool:
    """Have a repair route the queue, until the router's work reaches `until`. Says whether all have had their turn.

    It gives up as soon as the plan is expected to end above the move's threshold. With `thrifty`, a route must also
    be cheaper than the commodity's penalty.
    """
    move, pool, plan = engine.move, engine.repairs, engine.move._plan
    engine.acting = pool.settings[pool.chosen]
    while move.repaired < move._queue.size:
        leeway = move._threshold - (search_cost(move) - move._savings_left)
        if leeway < 0 or move._router.work > until:
            return False
        turn = move.repaired
        k = move._queue.items[turn]
        penalty = plan.network.commodities[k].penalty
        move._savings_left -= move._saving[k]
        limit = min(penalty, penalty + leeway - move._saving[k] + plan.network.resolution) if thrifty else math.inf
        if not plan.routes.hops[k]:
            call_for_nothing(pool.code[pool.chosen], (pool.settings[pool.chosen], move, k, limit))
            reset_prices(plan, move._pricing)
            rip_queued(move)  # the repair may have taken out more
        move._failures[k] = FAILURE_MEMORY * move._failures[k] + (plan.routes.hops[k] == 0)
        move._routings += 1
        move._routed_at[k] = move._routings
        move.repaired = turn + 1
    return True


@kernel
def release(move: Move) -> None:
    """Let the offered trains go unless they have riders, lift the caps, and take back any change of prices."""
    plan = move._plan
    reset_prices(plan, move._pricing)
    for slot in range(move._offered.size):
        hold_trains(move._router, move._offered.items[slot], 0)
    for slot in range(move._capped.size):
        r = move._capped.items[slot]
        plan.relations[r].most_trains = plan.network.relations[r].most_trains
    clear(move._offered)
    clear(move._capped)


@kernel
def draw_threshold(engine: Engine) -> None:
    """Have the acceptance rule say up to which cost this move stays."""
    move, pool = engine.move, engine.acceptance
    part = _chosen(engine, pool)
    move._threshold = call_for_float(pool.code[part], (pool.settings[part], move))


@kernel
def judge(engine: Engine) -> bool:
    """Whether the move stays. It is counted for the parts that made it, and the best cost is brought up to date."""
    move, plan = engine.move, engine.move._plan
    change, idle = search_cost(move) - move.cost, move._queue.size == 0
    if abs(change) <= plan.network.resolution:
        change = 0.0
    stays = not idle and move.repaired == move._queue.size and move.cost + change <= move._threshold
    is_best = stays and keeps_limits(plan) and cost(plan) < engine.best_cost - plan.network.resolution
    if is_best:
        engine.best_cost = cost(plan)
    counts = stays and (change != 0 or _changes_a_route(move))
    work = move._router.work - engine.began
    for pool in (engine.ruins, engine.orders, engine.repairs, engine.acceptance):
        tally(pool, work, idle, counts, is_best, change / move.train_price)
    return stays


@inlined
def _changes_a_route(move: Move) -> bool:
    plan = move._plan
    for slot in range(move._queue.size):  # noqa: SIM110 - numba has no generators
        if not same_route(plan.routes, plan.before, move._queue.items[slot]):
            return True
    return False


@kernel
def _chosen(engine: Engine, pool: Pool) -> int:
    engine.acting = pool.select_settings
    part = choose(pool, engine.move)
    engine.acting = pool.settings[part]
    return part

"""The stages of one move, in their order. Several ask a part."""

import math

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.routing import edits
from fcrp_plugins.routing.claims import may_open
from fcrp_plugins.routing.containers import add, clear, remove, same_route
from fcrp_plugins.routing.legs import lone_growth_price
from fcrp_plugins.routing.plan import cost, keeps_limits
from fcrp_plugins.routing.pricing import reset_pricing
from fcrp_plugins.routing.work import CHANGE_WORK, MOVE_WORK
from fcrp_plugins.search.leeway import expect_saving, expected_price, leeway, settle
from fcrp_plugins.search.move import Move
from fcrp_plugins.search.pools import Pools, call_for_float, call_for_nothing, choose, tally
from fcrp_plugins.search.state import MoveState, next_below, next_uniform, search_cost

FAILURE_MEMORY = 0.9  # of a commodity's count of failures, from one attempt to the next


@kernel
def begin(move: Move) -> None:
    state = move._state
    for slot in range(state.queue.size):
        state.cut[state.queue.items[slot]] = -1
    clear(state.queue)
    move.ruined = move.repaired = state.ripped = 0
    state.first, state.savings_left, state.carriage, state.threshold = -1, 0.0, 0.0, math.inf
    move.cost, state.pessimism, state.shortfall_before = search_cost(state), next_uniform(state), state.plan.shortfall
    state.began = state.router.work
    state.router.work += MOVE_WORK


@kernel
def choose_commodities(move: Move, pools: Pools) -> None:
    """Ask a ruin operator. It may count on some commodities having a route, so in an empty plan none is asked."""
    state, pool = move._state, pools.ruins
    if state.plan.unrouted.size == state.plan.network.travelling:
        for _ in range(1 + next_below(state, move.rip_count)):
            take_out_an_unrouted(state)
    elif len(pool.code):
        part = choose(pools, pool, move)
        call_for_nothing(pool.code[part], (pool.settings[part], move))


@kernel
def take_out_an_unrouted(state: MoveState) -> None:
    unrouted = state.plan.unrouted
    if unrouted.size:
        k = unrouted.items[next_below(state, unrouted.size)]
        if not state.plan.pinned[k]:
            add(state.queue, k)


@kernel
def take_out_all_unrouted(state: MoveState) -> None:
    for slot in range(state.plan.unrouted.size):
        k = state.plan.unrouted.items[slot]
        if not state.plan.pinned[k]:
            add(state.queue, k)


@kernel
def draw_threshold(move: Move, pools: Pools) -> None:
    """Have the acceptance rule say up to which cost this move stays."""
    pool = pools.acceptance
    part, state, temperature = choose(pools, pool, move), move._state, move.temperature
    move.temperature *= _size(move)
    state.threshold = call_for_float(pool.code[part], (pool.settings[part], move))
    move.temperature = temperature


@inlined
def _size(move: Move) -> float:
    """What is at stake in the move, in typical trains."""
    return max(1.0, move._state.stake * move._state.carriage / move.train_price)


@kernel
def rip(state: MoveState) -> None:
    """Take the newest commodities of the queue off their routes."""
    while state.ripped < state.queue.size:
        k = state.queue.items[state.ripped]
        price = expected_price(state, k)
        edits.rip(state.plan, k)
        expect_saving(state, k, price)
        state.router.work += CHANGE_WORK
        state.ripped += 1


@kernel
def can_pay_offers(state: MoveState) -> bool:
    """Whether the ripped plan has the leeway for the dearest new relation. It spares a third of all moves the rest."""
    dearest = 0.0
    for slot in range(state.offered.size):
        relation = state.plan.relations[state.offered.items[slot]]
        price = 0.0 if relation.trains else lone_growth_price(state.router, relation, 1.0)
        dearest = max(dearest, price) if price < math.inf else dearest  # else it will not be offered
    return leeway(state) >= dearest


@kernel
def offer_trains(state: MoveState) -> None:
    """And yards. Those that the move closes are barred."""
    plan, yards, state.has_offered = state.plan, state.offered_yards, True
    for slot in range(state.closed_yards.size):
        plan.stations[state.closed_yards.items[slot]].barred += 1
    for slot in range(yards.size - 1, -1, -1):
        if may_open(state.router.claims, plan.stations[yards.items[slot]]):
            edits.hold_yard(plan, yards.items[slot], 1)
        else:
            remove(yards, yards.items[slot])
    for slot in range(state.offered.size):
        edits.offer_train(state.router, state.offered.items[slot])


@kernel
def sort_queue(move: Move, pools: Pools) -> None:
    """By the priorities of an order."""
    state, pool = move._state, pools.orders
    move.ruined = count = state.queue.size  # a part could write to the move's fields, so no index relies on them
    part = choose(pools, pool, move)
    for slot in range(count):
        k = state.queue.items[slot]
        priority = call_for_float(pool.code[part], (pool.settings[part], move, k))
        state.priorities[k] = math.inf if k == state.first else priority
    _shell_sort(state, count)
    move.repaired = 0


@inlined
def _shell_sort(state: MoveState, count: int) -> None:
    """The highest priority first. Most queues are short, and then it is an insertion sort."""
    items, priorities, gap = state.queue.items, state.priorities, 1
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
def repair(move: Move, pools: Pools, thrifty: bool, until: int) -> bool:
    """Have a repair route the queue, until the router's work reaches `until`. Says whether all have had their turn.

    It gives up as soon as the plan is expected to end above the move's threshold. With `thrifty`, a route must also
    be cheaper than the commodity's penalty.
    """
    state, pool, plan = move._state, pools.repairs, move._state.plan
    part = pool.chosen if move.repaired else choose(pools, pool, move)
    while move.repaired < state.queue.size:
        turn, left = move.repaired, leeway(state)
        if left < 0 or state.router.work > until:
            return False
        k = state.queue.items[turn]
        penalty = plan.network.commodities[k].penalty
        limit = min(penalty, penalty + left - state.saving[k] + plan.network.resolution) if thrifty else math.inf
        settle(state, k)
        if not plan.routes.hops[k]:
            call_for_nothing(pool.code[part], (pool.settings[part], move, k, limit))
            reset_pricing(plan, state.pricing)
            rip(state)  # the repair may have taken out more
        state.failures[k] = FAILURE_MEMORY * state.failures[k] + (plan.routes.hops[k] == 0)
        state.routings += 1
        state.routed_at[k] = state.routings
        move.repaired = turn + 1
    return True


@kernel
def release(state: MoveState) -> None:
    """Let the offered trains go unless they have riders, lift the caps, and take back any change of prices."""
    plan = state.plan
    reset_pricing(plan, state.pricing)
    for slot in range(state.capped.size):
        plan.relations[state.capped.items[slot]].most_trains = state.most_trains[slot]
    if state.has_offered:
        for slot in range(state.offered.size):
            edits.hold_trains(state.router, state.offered.items[slot], 0)
        for slot in range(state.closed_yards.size):
            plan.stations[state.closed_yards.items[slot]].barred -= 1
        for slot in range(state.offered_yards.size):
            edits.hold_yard(plan, state.offered_yards.items[slot], -1)
    state.has_offered = False
    clear(state.closed_yards)
    clear(state.offered_yards)
    clear(state.offered)
    clear(state.capped)


@kernel
def judge(move: Move, pools: Pools) -> bool:
    """Whether the move stays. It is counted for the parts that made it, and the best cost is brought up to date."""
    state, plan = move._state, move._state.plan
    change, idle = search_cost(state) - move.cost, state.queue.size == 0
    if abs(change) <= plan.network.resolution:
        change = 0.0
    stays = not idle and move.repaired == state.queue.size and move.cost + change <= state.threshold
    is_best = stays and keeps_limits(plan) and cost(plan) < state.best_cost - plan.network.resolution
    if is_best:
        state.best_cost = cost(plan)
    counts = stays and (change != 0 or _changes_a_route(state))
    moved = math.copysign(min(abs(change) / move.train_price, _size(move)), change) if change else 0.0
    for pool in (pools.ruins, pools.orders, pools.repairs, pools.acceptance):
        tally(pool, state.router.work - state.began, idle, counts, is_best, moved)
    return stays


@inlined
def _changes_a_route(state: MoveState) -> bool:
    for slot in range(state.queue.size):
        if not same_route(state.plan.routes, state.plan.before, state.queue.items[slot]):
            return True
    return False

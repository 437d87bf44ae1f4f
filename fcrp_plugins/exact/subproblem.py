"""The Lagrangian function.

With the relaxed constraints priced out, each commodity decides alone whether to be routed, each yard whether to be in
use, and each pair of opposite relations chooses its tracks, its trains and its riders. A relation that balance ties
to no other is a pair whose partner is -1.
"""

import math

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.compiling.struct import Records
from fcrp_plugins.exact.cutsets import ARRIVING, LEAVING
from fcrp_plugins.exact.knapsack import Knapsack, begin_ranking, fill
from fcrp_plugins.exact.packing import FRACTIONAL, pack
from fcrp_plugins.exact.relaxation import (
    BLOCKS,
    COUNTS,
    RIDING,
    STOPPING,
    TRACKS,
    TRAINS,
    Arcs,
    Relaxation,
    charges,
    gross_profit,
    is_first_leg,
    is_last_leg,
    set_prices,
)
from fcrp_plugins.model.instance import TOLERANCE, Indices

SHRINK = 1 - 2 * TOLERANCE  # on sizes, since the checker lets a train run over a little
CANCELLATION = 1e-11  # of its terms is taken off the value, so that floating point cannot lift it above an optimum


@kernel
def evaluate(
    relaxation: Relaxation, arcs: Arcs, pairs: Indices, out: Knapsack, back: Knapsack, packed: int | None, reach: float
) -> float:
    """The Lagrangian's value on these columns and pairs. On all of them, it is a lower bound.

    A pair is named by one of its relations. The subgradient must be 0 before the call, and is complete after it.
    A pair's `reduced_cost` is then exact if it is below `reach` times its opening cost, and else may be too low.
    Up to `packed` trains on a relation take whole commodities, and more take fractions too. With None all take
    fractions, and the code for packing is not even compiled.
    """
    income, rebates = _price_commodities(relaxation), _price_limits(relaxation)
    rebates += _open_yards(relaxation)
    for r in pairs:
        relation = relaxation.relations[r]
        cost = _collect(relaxation, arcs, r, out) + _collect(relaxation, arcs, relation.partner, back)
        if cost < reach * relation.opening_cost:
            cost, tracks = _best_tracks(relaxation, out, back, packed)
            if cost < 0:
                rebates -= cost
                _load(relaxation, arcs, out, tracks, packed)
                _load(relaxation, arcs, back, tracks, packed)
        relation.reduced_cost = cost
    return income - rebates - CANCELLATION * (abs(income) + rebates)


@inlined
def _price_commodities(relaxation: Relaxation) -> float:
    """Each commodity pays its origin's potential, or its penalty if that is less. Its limits get their prices."""
    total = 0.0
    for k in range(len(relaxation.commodities)):
        potential, commodity = relaxation.multipliers.flow[k], relaxation.commodities[k]
        total += min(potential, commodity.penalty)
        relaxation.subgradient.flow[k] = potential < commodity.penalty
        for limit in range(len(commodity.per_limit)):
            commodity.span_prices[limit] = relaxation.multipliers.route[k, limit] * commodity.per_limit[limit]
    return total


@inlined
def _price_limits(relaxation: Relaxation) -> float:
    """The right-hand sides of the inequalities, at their multipliers."""
    total = 0.0
    for row in range(len(relaxation.limits)):
        if relaxation.limits[row] < math.inf:
            total += relaxation.multipliers.inequalities[row] * relaxation.limits[row]
            relaxation.subgradient.inequalities[row] = -relaxation.limits[row]
    return total


@kernel
def _open_yards(relaxation: Relaxation) -> float:
    """Open each yard for whose stops the commodities offer more than it costs, and return the gain."""
    multipliers, subgradient, gain = relaxation.multipliers, relaxation.subgradient, 0.0
    for y in range(len(relaxation.yards)):
        yard, offers = relaxation.yards[y], 0.0
        price = yard.cost
        for row in range(yard.first_use, yard.end_use):
            price += multipliers.resource[relaxation.uses[row].resource] * relaxation.uses[row].factor
        for k in range(len(relaxation.commodities)):
            offers += multipliers.stop[y, k]
        if offers > price:
            gain += offers * (1 + CANCELLATION) - price
            for k in range(len(relaxation.commodities)):
                subgradient.stop[y, k] -= 1
            for row in range(yard.first_use, yard.end_use):
                subgradient.resource[relaxation.uses[row].resource] += relaxation.uses[row].factor
    return gain


@kernel
def _collect(relaxation: Relaxation, arcs: Arcs, r: int, knapsack: Knapsack) -> float:
    """Gather the columns of relation `r` that profit, and return a quick lower bound on the cost of opening it.

    The bound prices the room in a train at the last critical ratio. Most relations are then seen to stay closed.
    """
    knapsack.relation = r
    if r < 0:
        return 0.0
    relation, items, found = relaxation.relations[r], knapsack.items, 0
    _set_prices(relaxation, relation, knapsack)
    for column in range(arcs.first[r], arcs.first[r + 1]):  # the hottest loop, so it has no branch
        knapsack.heap_item[found] = column
        found += gross_profit(relaxation, arcs, column) > 0
    ratio, share = min(relation.critical_ratio, knapsack.train_price), relation.length_share
    count, previous, excess = 0, -1, 0.0
    for slot in range(found):
        column = knapsack.heap_item[slot]
        profit = gross_profit(relaxation, arcs, column) - charges(relaxation, arcs, relation, knapsack.prices, column)
        k = arcs.commodity[column]
        if k == previous and profit > items[count - 1].profit:  # a commodity rides in only one of its two phases
            count -= 1
            excess -= max(0.0, items[count].profit - ratio * items[count].size)
        elif k == previous or profit <= 0:
            continue
        item, commodity = items[count], relaxation.commodities[k]
        item.profit, item.column = profit, column
        item.length = commodity.length * relation.per_length * SHRINK
        item.weight = commodity.weight * relation.per_weight * SHRINK
        item.size = share * item.length + (1 - share) * item.weight
        count, previous, excess = count + 1, k, excess + max(0.0, profit - ratio * item.size)
    knapsack.count = count
    return knapsack.train_price + knapsack.prices[TRACKS] + knapsack.prices[BLOCKS] - ratio - excess


@inlined
def _set_prices(relaxation: Relaxation, relation: Records, knapsack: Knapsack) -> None:
    """Resources make what they count dearer. Cutsets make trains cheaper, but never cheaper than free."""
    set_prices(relaxation, relation, knapsack.prices)
    tail, head, price, cutset = relation.tail, relation.head, knapsack.prices[TRAINS], relaxation.multipliers.cutset
    discount = cutset[tail, LEAVING] * relation.leaving_share + cutset[head, ARRIVING] * relation.arriving_share
    if discount > price:
        relation.leaving_share *= price / discount
        relation.arriving_share *= price / discount
    knapsack.train_price = max(0.0, price - discount)


@kernel
def _best_tracks(relaxation: Relaxation, out: Knapsack, back: Knapsack, packed: int | None) -> tuple[float, int]:
    """The least cost of opening a pair, and the number of tracks that each direction then has."""
    # With fractional loads the cost is convex in the tracks, so bisection finds its least.
    low, high = 1, max(_useful_tracks(relaxation, out), _useful_tracks(relaxation, back))
    while low < high:
        middle = (low + high) // 2
        if _pair_cost(relaxation, out, back, middle + 1, None) < _pair_cost(relaxation, out, back, middle, None):
            low = middle + 1
        else:
            high = middle
    best, best_tracks = _pair_cost(relaxation, out, back, low, None), low
    # Whole commodities never cost less. They raise the cost only of the first few tracks, so look at one more.
    if packed is not None and best < 0:
        best = _pair_cost(relaxation, out, back, low, packed)
        for tracks in range(1, packed + 2):
            if tracks != low and _pair_cost(relaxation, out, back, tracks, None) < min(best, 0.0):
                cost = _pair_cost(relaxation, out, back, tracks, packed)
                if cost < best:
                    best, best_tracks = cost, tracks
    return best, best_tracks


@kernel
def _useful_tracks(relaxation: Relaxation, knapsack: Knapsack) -> int:
    """Rank a knapsack's items, and return the number of tracks beyond which fractional loads gain nothing."""
    if knapsack.relation < 0:
        return 1
    relation = relaxation.relations[knapsack.relation]
    begin_ranking(knapsack)
    trains = max(1.0, min(knapsack.paying_size, relation.most_trains))
    relation.critical_ratio, relation.candidates = fill(knapsack, trains, 0)[1], knapsack.count
    return (math.ceil(trains) - 1) // relation.per_track + 1


@kernel
def _pair_cost(relaxation: Relaxation, out: Knapsack, back: Knapsack, tracks: int, packed: int | None) -> float:
    return _best_trains(relaxation, out, tracks, packed)[0] + _best_trains(relaxation, back, tracks, packed)[0]


@kernel
def _best_trains(relaxation: Relaxation, knapsack: Knapsack, tracks: int, packed: int | None) -> tuple[float, int, int]:
    """One relation's least cost on this many tracks, with its trains and its load as `pack` gives it."""
    if knapsack.relation < 0:
        return 0.0, 0, 0
    relation, price = relaxation.relations[knapsack.relation], knapsack.train_price
    fewest, most = relation.per_track * (tracks - 1) + 1, min(relation.per_track * tracks, relation.most_trains)
    best, best_trains, best_load = math.inf, 0, FRACTIONAL
    if packed is not None:
        for trains in range(fewest, min(most, packed) + 1):
            if trains * price - fill(knapsack, float(trains), 0)[0] < best:
                profit, load = pack(knapsack, trains)
                if trains * price - profit < best:
                    best, best_trains, best_load = trains * price - profit, trains, load
        fewest = max(fewest, packed + 1)
    # The fractional profit is concave, so of the other counts only two can win.
    low = max(fewest, math.floor(min(knapsack.paying_size, most)))
    for trains in range(low, min(most, low + (low < knapsack.paying_size)) + 1):
        cost = trains * price - fill(knapsack, float(trains), 0)[0]
        if cost < best:
            best, best_trains, best_load = cost, trains, FRACTIONAL
    return best + tracks * knapsack.prices[TRACKS] + knapsack.prices[BLOCKS], best_trains, best_load


@kernel
def _load(relaxation: Relaxation, arcs: Arcs, knapsack: Knapsack, tracks: int, packed: int | None) -> None:
    """Add an opened relation's trains, tracks and riders to the subgradient, and adjust its shares to them."""
    if knapsack.relation < 0:
        return
    relation, subgradient = relaxation.relations[knapsack.relation], relaxation.subgradient
    _, trains, load = _best_trains(relaxation, knapsack, tracks, packed)
    room, longer_than_heavy, leaving, arriving = float(trains), 0.0, 0.0, 0.0
    counts = relaxation.counts
    for count in range(RIDING, COUNTS):
        counts[count] = 0.0
    counts[TRAINS], counts[TRACKS], counts[BLOCKS] = trains, tracks, 1
    for slot in range(knapsack.count - knapsack.heap_size):
        item = knapsack.ranked[slot]
        fraction = 1.0 if item.size <= room else room / item.size
        room = max(0.0, room - item.size)
        longer_than_heavy += fraction * (item.length - item.weight)
        flow = fraction if load == FRACTIONAL else float(load >> min(slot, 63) & 1)
        if flow:
            _ride(relaxation, arcs, relation, item.column, flow)
            commodity = relaxation.commodities[arcs.commodity[item.column]]
            leaving += flow * commodity.leaving_coefficient * is_first_leg(arcs, item.column)
            arriving += flow * commodity.arriving_coefficient * is_last_leg(relaxation, arcs, item.column)
    for row in range(relation.first_use, relation.end_use):
        use = relaxation.uses[row]
        subgradient.resource[use.resource] += use.factor * counts[use.count]
    subgradient.cutset[relation.tail, LEAVING] += relation.leaving_share * (leaving - trains)
    subgradient.cutset[relation.head, ARRIVING] += relation.arriving_share * (arriving - trains)

    # Each share leans towards the constraint that this load breaks.
    step = relaxation.share_step / trains
    relation.leaving_share = _share(relation.leaving_share + step * min(trains, leaving - trains))
    relation.arriving_share = _share(relation.arriving_share + step * min(trains, arriving - trains))
    if room == 0:
        relation.length_share = _share(relation.length_share + step * longer_than_heavy)
    relation.opened = 1.0


@inlined
def _ride(relaxation: Relaxation, arcs: Arcs, relation: Records, column: int, flow: float) -> None:
    """Add this much of a column to the subgradient, and to the relation's counts."""
    subgradient, k, stops = relaxation.subgradient, arcs.commodity[column], not is_first_leg(arcs, column)
    commodity = relaxation.commodities[k]
    subgradient.flow[arcs.tail[column]] -= flow
    subgradient.flow[arcs.head[column]] += flow
    for limit in range(len(commodity.per_limit)):
        subgradient.route[k, limit] += flow * commodity.per_limit[limit] * relation.spans[limit]
    for amount in range(len(commodity.amounts)):
        relaxation.counts[RIDING + amount] += flow * commodity.amounts[amount]
        relaxation.counts[STOPPING + amount] += flow * commodity.amounts[amount] * stops
    if stops and relation.yard >= 0:
        subgradient.stop[relation.yard, k] += flow


@inlined
def _share(value: float) -> float:
    return min(1.0, max(0.0, value))

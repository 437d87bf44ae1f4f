"""The best load of whole commodities for a few trains, by branch and bound."""

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.compiling.struct import Records
from fcrp_plugins.exact.knapsack import UNKNOWN, Knapsack, fill, fill_from

MOST_ITEMS = 62  # a load is a bit mask over the ranked items
MOST_STEPS = 3000  # about one search in a hundred needs more
FRACTIONAL = -1  # in place of a load
CROWDED = 0.8  # if the items left out earn this share of the critical ratio, they fill any gap, and packing is in vain


@kernel
def pack(knapsack: Knapsack, trains: int) -> tuple[float, int]:
    """At least the most profit of whole items within the length and the weight of `trains`, and that load.

    It is exact for up to MOST_ITEMS items. Further ones count as a filler that earns the best of their ratios.
    If the search is too long or would be in vain, the result is the fractional profit, and FRACTIONAL.
    """
    if knapsack.packed_profit[trains] == UNKNOWN:
        profit, critical_ratio = fill(knapsack, float(trains), MOST_ITEMS + 1)
        count, load = min(knapsack.count, MOST_ITEMS), FRACTIONAL
        filler_ratio = knapsack.ranked[count].ratio if count < knapsack.count else 0.0
        if filler_ratio <= CROWDED * critical_ratio:
            whole_profit, load = _branch_and_bound(knapsack.ranked, count, trains, filler_ratio)
            profit = profit if load == FRACTIONAL else whole_profit
        knapsack.packed_profit[trains], knapsack.packed_load[trains] = profit, load
    return knapsack.packed_profit[trains], knapsack.packed_load[trains]


@inlined
def _branch_and_bound(items: Records, count: int, trains: int, filler_ratio: float) -> tuple[float, int]:
    """Depth first: take the next item that fits while the fractional profit could still beat the best load."""
    best, best_load = filler_ratio * trains, 0
    load, slot, profit, room, length, weight = 0, 0, 0.0, float(trains), 0.0, 0.0
    for _ in range(MOST_STEPS):
        while slot < count and max(length + items[slot].length, weight + items[slot].weight) > trains:
            slot += 1
        if slot < count and profit + fill_from(items, slot, count, max(0.0, room), filler_ratio)[0] > best:
            while slot < count and max(length + items[slot].length, weight + items[slot].weight) <= trains:
                item = items[slot]
                load, profit, room = load | 1 << slot, profit + item.profit, room - item.size
                length, weight, slot = length + item.length, weight + item.weight, slot + 1
            if profit + filler_ratio * room > best:
                best, best_load = profit + filler_ratio * room, load
        elif load:  # put back the item taken last, and go on without it
            slot -= 1
            while not load >> slot & 1:
                slot -= 1
            item = items[slot]
            load, profit, room = load ^ 1 << slot, profit - item.profit, room + item.size
            length, weight, slot = length - item.length, weight - item.weight, slot + 1
        else:
            return best, best_load
    return 0.0, FRACTIONAL

"""One relation's knapsack, and its fractional solution. Sizes are in trains."""

from typing import Self

import numpy as np

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.compiling.struct import Records, Struct
from fcrp_plugins.exact.relaxation import COUNTS
from fcrp_plugins.model.instance import Floats, Indices

ITEM = np.dtype([*((name, "f8") for name in ("profit", "size", "length", "weight", "ratio")), ("column", "i8")])
PACKED_TRAINS = 2  # on more trains, whole commodities fit almost as well as fractions do
UNKNOWN = -1.0
LEAST_SIZE = 1e-200  # gives an item without size a finite ratio, ahead of all others


class Knapsack(Struct):
    """The columns that would profit by riding a relation. Only as many are sorted as its trains can hold."""

    items: Records
    ranked: Records
    """The best of the items by profit per size, in order. The others wait in the heap."""
    heap_ratio: Floats
    heap_item: Indices
    packed_profit: Floats
    """By number of trains, the result of `pack`, or UNKNOWN."""
    packed_load: Indices
    prices: Floats
    """Of each of the relation's COUNTS."""
    count: int = 0
    heap_size: int = 0
    ranked_size: float = 0.0
    paying_size: float = 0.0
    """The size of the items whose profit pays for their share of a train."""
    relation: int = 0
    train_price: float = 0.0
    """A train's cost, with the multipliers of its resources and cutsets."""

    @classmethod
    def empty(cls, most_items: int) -> Self:
        return cls(
            items=np.zeros(most_items, ITEM),
            ranked=np.zeros(most_items, ITEM),
            heap_ratio=np.zeros(most_items),
            heap_item=np.zeros(most_items, np.int64),
            prices=np.zeros(COUNTS),
            packed_profit=np.zeros(PACKED_TRAINS + 1),
            packed_load=np.zeros(PACKED_TRAINS + 1, np.int64),
        )


@inlined
def begin_ranking(knapsack: Knapsack) -> None:
    """Put new items into the heap, and forget what was known of the old ones."""
    knapsack.heap_size, knapsack.ranked_size, paying_size = knapsack.count, 0.0, 0.0
    for trains in range(PACKED_TRAINS + 1):
        knapsack.packed_profit[trains] = UNKNOWN
    for slot in range(knapsack.count - 1, -1, -1):
        item = knapsack.items[slot]
        item.ratio = item.profit / max(item.size, LEAST_SIZE)
        paying_size += item.size * (item.ratio >= knapsack.train_price)
        _sift_down(knapsack, slot, item.ratio, slot)
    knapsack.paying_size = paying_size


@kernel
def fill(knapsack: Knapsack, room: float, least_ranked: int) -> tuple[float, float]:
    """The most profit in `room` trains if items may be split, and the ratio of the item that is split, or 0.

    Afterwards all the items that it loads are ranked, and at least `least_ranked` if there are so many.
    """
    while knapsack.heap_size and (knapsack.ranked_size <= room or knapsack.count - knapsack.heap_size < least_ranked):
        best = knapsack.items[knapsack.heap_item[0]]
        knapsack.ranked[knapsack.count - knapsack.heap_size] = best
        knapsack.ranked_size += best.size
        last = knapsack.heap_size = knapsack.heap_size - 1
        _sift_down(knapsack, 0, knapsack.heap_ratio[last], knapsack.heap_item[last])
    return fill_from(knapsack.ranked, 0, knapsack.count - knapsack.heap_size, room, 0.0)


@inlined
def fill_from(ranked: Records, first: int, end: int, room: float, filler_ratio: float) -> tuple[float, float]:
    """Like `fill`, with `ranked[first:end]`. Any room that they leave earns `filler_ratio`."""
    profit = 0.0
    for slot in range(first, end):
        item = ranked[np.uint64(slot)]
        if item.size > room:
            return profit + item.ratio * room, item.ratio
        room, profit = room - item.size, profit + item.profit
    return profit + filler_ratio * room, filler_ratio


@inlined
def _sift_down(knapsack: Knapsack, slot: int, ratio: float, item: int) -> None:
    """Put an item into the heap, at `slot` or below it."""
    ratios, items, size = knapsack.heap_ratio, knapsack.heap_item, knapsack.heap_size
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        child += ratios[np.uint64(min(child + 1, size - 1))] > ratios[np.uint64(child)]
        above, below = np.uint64(slot), np.uint64(child)
        if ratios[below] <= ratio:
            break
        ratios[above], items[above], slot = ratios[below], items[below], child
    ratios[slot], items[slot] = ratio, item

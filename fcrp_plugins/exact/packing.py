"""The best load of whole commodities for a few trains, by branch and bound."""

from typing import Any

from fcrp_plugins.compiling.kernels import inlined, kernel

MOST_ITEMS = 62  # a load is a bit mask
MOST_STEPS = 3000


@kernel
def pack(items: Any, trains: int) -> tuple[float, int]:
    """The most gain and its load, of items sorted with the best ratio last. A load of -1 if it gives up."""
    best, best_load = 0.0, 0
    load, slot, gain, size, length, weight = 0, len(items) - 1, 0.0, 0.0, 0.0, 0.0
    for _ in range(MOST_STEPS):
        if slot >= 0 and gain + _fractional_gain(items, slot, trains - size) > best:
            item = items[slot]
            if length + item.length <= trains and weight + item.weight <= trains:
                load, gain, size = load | 1 << slot, gain + item.gain, size + item.size
                length, weight = length + item.length, weight + item.weight
                if gain > best:
                    best, best_load = gain, load
        elif load:  # put back the item taken last, and go on without it
            slot = 0
            while not load >> slot & 1:
                slot += 1
            item = items[slot]
            load, gain, size = load ^ 1 << slot, gain - item.gain, size - item.size
            length, weight = length - item.length, weight - item.weight
        else:
            return best, best_load
        slot -= 1
    return 0.0, -1


@inlined
def _fractional_gain(items: Any, first: int, room: float) -> float:
    total = 0.0
    for slot in range(first, -1, -1):
        if items[slot].size > max(room, 0.0):
            return total + items[slot].ratio * max(room, 0.0)
        room, total = room - items[slot].size, total + items[slot].gain
    return total

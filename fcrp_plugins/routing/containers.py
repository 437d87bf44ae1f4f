"""Sets, routes and random numbers for kernels, which cannot allocate."""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from fcrp_plugins.routing.compiler import inlined
from fcrp_plugins.routing.struct import Struct

Ints = NDArray[np.int32]


class Bag(Struct):
    """A set of small integers, listed in `items[:size]`."""

    items: Ints
    slot: Ints
    size: int = 0

    @classmethod
    def empty(cls, universe: int) -> Self:
        return cls(items=np.zeros(universe, np.int32), slot=np.full(universe, -1, np.int32))


@inlined
def add(bag: Bag, item: int) -> bool:
    """Add an item, and say whether it is new."""
    if bag.slot[item] >= 0:
        return False
    bag.slot[item] = bag.size
    bag.items[bag.size] = item
    bag.size += 1
    return True


@inlined
def remove(bag: Bag, item: int) -> None:
    bag.size -= 1
    last, slot = bag.items[bag.size], bag.slot[item]
    bag.items[slot], bag.slot[last] = last, slot
    bag.slot[item] = -1


@inlined
def clear(bag: Bag) -> None:
    for slot in range(bag.size):
        bag.slot[bag.items[slot]] = -1
    bag.size = 0


class Shelves(Struct):
    """A set of relations for each station, listed in `items[station, :size[station]]`."""

    items: Ints
    size: Ints
    slot: Ints

    @classmethod
    def empty(cls, stations: int, width: int, relations: int) -> Self:
        items = np.zeros((stations, width), np.int32)
        return cls(items=items, size=np.zeros(stations, np.int32), slot=np.zeros(relations, np.int32))


@inlined
def shelve(shelves: Shelves, station: int, relation: int, present: bool) -> None:
    if present:
        shelves.slot[relation] = shelves.size[station]
        shelves.items[station, shelves.size[station]] = relation
        shelves.size[station] += 1
    else:
        shelves.size[station] -= 1
        last, slot = shelves.items[station, shelves.size[station]], shelves.slot[relation]
        shelves.items[station, slot], shelves.slot[last] = last, slot


class Routes(Struct):
    """Commodity k's relations are `legs[:hops[k], k]`. Rows that no route reaches take no memory."""

    legs: Ints
    hops: Ints

    @classmethod
    def empty(cls, commodities: int, longest: int) -> Self:
        return cls(legs=np.zeros((longest, commodities), np.int32), hops=np.zeros(commodities, np.int32))


@inlined
def copy_route(source: Routes, target: Routes, k: int) -> None:
    target.hops[k] = source.hops[k]
    for hop in range(source.hops[k]):
        target.legs[hop, k] = source.legs[hop, k]


@inlined
def same_route(one: Routes, other: Routes, k: int) -> bool:
    if one.hops[k] != other.hops[k]:
        return False
    for hop in range(one.hops[k]):  # noqa: SIM110 - numba has no generators
        if one.legs[hop, k] != other.legs[hop, k]:
            return False
    return True


class Dice(Struct):
    """A SplitMix64 stream, so that each worker has its own random numbers."""

    state: NDArray[np.uint64]

    @classmethod
    def seeded(cls, rng: np.random.Generator) -> Self:
        return cls(state=rng.integers(2**63, size=1, dtype=np.uint64))


@inlined
def uniform(dice: Dice) -> float:
    """A number in [0, 1)."""
    dice.state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = dice.state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inlined
def below(dice: Dice, count: int) -> int:
    return int(uniform(dice) * count)


@inlined
def chance(dice: Dice, probability: float) -> bool:
    return uniform(dice) < probability


@inlined
def shuffle(dice: Dice, items: Ints, count: int) -> None:
    for last in range(count - 1, 0, -1):
        other = below(dice, last + 1)
        items[last], items[other] = items[other], items[last]

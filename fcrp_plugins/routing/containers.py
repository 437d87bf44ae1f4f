"""Sets and routes for kernels, which cannot allocate."""

from typing import Self

import numpy as np

from fcrp_plugins.compiling.kernels import inlined
from fcrp_plugins.compiling.struct import Ints, Struct


class IndexSet(Struct):
    """A set of small integers, listed in `items[:size]`. `slot` has each member's place in that list, else -1."""

    items: Ints
    slot: Ints
    size: int = 0

    @classmethod
    def empty(cls, universe: int) -> Self:
        return cls(items=np.zeros(universe, np.int32), slot=np.full(universe, -1, np.int32))


@inlined
def add(members: IndexSet, item: int) -> bool:
    """Add an item, and say whether it is new."""
    if members.slot[item] >= 0:
        return False
    members.slot[item] = members.size
    members.items[members.size] = item
    members.size += 1
    return True


@inlined
def remove(members: IndexSet, item: int) -> None:
    members.size -= 1
    last, slot = members.items[members.size], members.slot[item]
    members.items[slot], members.slot[last] = last, slot
    members.slot[item] = -1


@inlined
def clear(members: IndexSet) -> None:
    for slot in range(members.size):
        members.slot[members.items[slot]] = -1
    members.size = 0


class RelationsByStation(Struct):
    """A set of relations for each station, listed in `items[station, :size[station]]`."""

    items: Ints
    ends: Ints
    """The station at the other end of each, so that a search can skip it without reading its record."""
    size: Ints
    slot: Ints

    @classmethod
    def empty(cls, stations: int, width: int, relations: int) -> Self:
        items, ends = np.zeros((2, stations, width), np.int32)
        return cls(items=items, ends=ends, size=np.zeros(stations, np.int32), slot=np.zeros(relations, np.int32))


@inlined
def set_listed(lists: RelationsByStation, station: int, relation: int, end: int, listed: bool) -> None:
    """Add a relation to a station's list, or remove it."""
    if listed:
        lists.slot[relation] = lists.size[station]
        lists.items[station, lists.size[station]], lists.ends[station, lists.size[station]] = relation, end
        lists.size[station] += 1
    else:
        lists.size[station] -= 1
        last, slot = lists.items[station, lists.size[station]], lists.slot[relation]
        lists.items[station, slot], lists.slot[last] = last, slot
        lists.ends[station, slot] = lists.ends[station, lists.size[station]]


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

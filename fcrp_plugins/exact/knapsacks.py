"""The Lagrangian subproblem: with flow conservation and the stations' limits priced out, each pair of opposite
relations chooses its tracks, its trains and its riders alone."""

import math
from typing import Any, Self

import numpy as np

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.compiling.struct import Records, Struct
from fcrp_plugins.exact.packing import MOST_ITEMS, pack
from fcrp_plugins.model.instance import TOLERANCE, Floats, Indices
from fcrp_plugins.routing.containers import Ints
from fcrp_plugins.routing.network import Network

TRACKS_IN, TRACKS_OUT, TRAINS_IN, TRAINS_OUT, CARS = range(5)
ITEM = np.dtype([*((name, "f8") for name in ("ratio", "size", "gain", "length", "weight")), ("column", "i8")])
PACKED_TRAINS = 2  # more than this are filled fractionally


class Arcs(Struct):
    """Columns as in `Columns`: all of them, or those that matter at present."""

    first: Indices
    commodity: Ints
    tail: Ints
    head: Ints
    cost: Floats


class Side(Struct):
    """One relation's knapsack: the columns that would gain by riding it."""

    items: Records
    """A heap by gain per size in `items[:heaped]`; behind it the best, in reverse order."""
    count: int = 0
    heaped: int = 0
    sorted_size: float = 0.0
    train_price: float = 0.0
    track_price: float = 0.0
    wanted: float = 0.0
    """The load, in trains, of the columns that pay for their share of one."""


class Subproblem(Struct):
    network: Network
    price: Floats
    """Of each node, followed by five tolls for each station."""
    slope: Floats
    tolls_from: int
    cars: Floats
    mix: Floats
    """For each relation, the weight of length against weight in its one knapsack constraint."""
    opened: Floats
    """For each relation, 1 if it has a train."""
    out: Side
    back: Side
    whole: bool = False
    """Whether to pack whole commodities, which is slower and gives a higher bound."""

    @classmethod
    def of(cls, network: Network, nodes: int) -> Self:
        size, room = nodes + 5 * len(network.stations), 2 * len(network.commodities)
        relations = network.relations
        return cls(
            network=network,
            price=np.zeros(size),
            slope=np.zeros(size),
            tolls_from=nodes,
            cars=network.commodities["cars"].copy(),
            mix=np.where(relations["per_weight"] == 0, 1.0, np.where(relations["per_length"] == 0, 0.0, 0.7)),
            opened=np.zeros(len(relations)),
            out=Side(items=np.zeros(room, ITEM)),
            back=Side(items=np.zeros(room, ITEM)),
        )


@inlined
def toll(sub: Subproblem, station: int, limit: int) -> int:
    """Where the price of a station's limit stands."""
    return sub.tolls_from + 5 * station + limit


@inlined
def gain_of(sub: Subproblem, arcs: Arcs, column: int, per_car: float) -> float:
    gain = sub.price[arcs.tail[column]] - sub.price[arcs.head[column]] - arcs.cost[column]
    if per_car and arcs.tail[column] >= len(sub.cars):  # in transit, not at its origin
        gain -= per_car * sub.cars[arcs.commodity[column]]
    return gain


@inlined
def prices_of(sub: Subproblem, relation: Any) -> tuple[float, float]:
    """A train's and a track's cost, with the tolls at both ends."""
    price, tail, head = sub.price, relation.tail, relation.head
    return (
        relation.train_cost + price[toll(sub, tail, TRAINS_OUT)] + price[toll(sub, head, TRAINS_IN)],
        relation.track_cost + price[toll(sub, tail, TRACKS_OUT)] + price[toll(sub, head, TRACKS_IN)],
    )


@kernel
def solve_pairs(sub: Subproblem, arcs: Arcs, pairs: Indices) -> float:
    """The least total over these pairs, each named by one of its relations. Adds their part to the slope."""
    total = 0.0
    for r in pairs:
        partner = sub.network.relations[r].partner
        if _collect(sub, arcs, r, sub.out) + (_collect(sub, arcs, partner, sub.back) if partner >= 0 else 0.0) > 0:
            total += _solve_pair(sub, arcs, r, partner)
    return total


@inlined
def _collect(sub: Subproblem, arcs: Arcs, r: int, side: Side) -> float:
    """Gather the columns that gain, and return their sum less the price of a first train."""
    relation, count, total = sub.network.relations[r], 0, 0.0
    per_car = sub.price[toll(sub, relation.tail, CARS)]
    for column in range(arcs.first[r], arcs.first[r + 1]):
        gain = gain_of(sub, arcs, column, per_car)
        side.items[min(count, len(side.items) - 1)].gain = gain
        side.items[min(count, len(side.items) - 1)].column = column
        count += gain > 0
        total += max(gain, 0.0)
    side.count = count
    side.train_price, side.track_price = prices_of(sub, relation)
    return total - side.train_price - side.track_price


@kernel
def _solve_pair(sub: Subproblem, arcs: Arcs, r: int, partner: int) -> float:
    most = _measure(sub, arcs, r, sub.out)
    if partner >= 0:
        most = max(most, _measure(sub, arcs, partner, sub.back))
    best, tracks = _best_tracks(sub, r, partner, most, False)
    if tracks and sub.whole:  # whole commodities never gain more, so only then can the pair open
        best, tracks = _best_tracks(sub, r, partner, max(most, PACKED_TRAINS + 1), True)
    if tracks:
        _load(sub, arcs, r, sub.out, tracks)
        if partner >= 0:
            _load(sub, arcs, partner, sub.back, tracks)
    return best


@kernel
def _measure(sub: Subproblem, arcs: Arcs, r: int, side: Side) -> int:
    """Size the items and heap them. Returns the number of tracks beyond which fractional loads gain nothing."""
    relation = sub.network.relations[r]
    side.wanted = side.sorted_size = 0.0
    for item in side.items[: side.count]:
        commodity = sub.network.commodities[arcs.commodity[item.column]]
        item.length = commodity.length * relation.per_length * (1 - 2 * TOLERANCE)
        item.weight = commodity.weight * relation.per_weight * (1 - 2 * TOLERANCE)
        item.size = sub.mix[r] * item.length + (1 - sub.mix[r]) * item.weight
        item.ratio = item.gain / max(item.size, 1e-200)
        side.wanted += item.size * (item.ratio >= side.train_price)
    side.heaped = side.count
    for slot in range(side.count // 2 - 1, -1, -1):
        _sift(side, slot)
    trains = max(1, math.ceil(min(side.wanted, relation.most_trains)))
    return (trains - 1) // relation.per_track + 1


@kernel
def _best_tracks(sub: Subproblem, r: int, partner: int, most: int, whole: bool) -> tuple[float, int]:
    best, best_tracks = 0.0, 0
    for tracks in range(1, most + 1):
        value = _best_trains(sub.out, sub.network.relations[r], tracks, whole)[0]
        if partner >= 0:
            value += _best_trains(sub.back, sub.network.relations[partner], tracks, whole)[0]
        if value < best:
            best, best_tracks = value, tracks
    return best, best_tracks


@kernel
def _best_trains(side: Side, relation: Any, tracks: int, whole: bool) -> tuple[float, int, int]:
    """The least cost on this many tracks, its trains, and its load if that is one of whole commodities, else -1."""
    fewest, most = relation.per_track * (tracks - 1) + 1, min(relation.per_track * tracks, relation.most_trains)
    packed = min(most, PACKED_TRAINS) if whole and side.count <= MOST_ITEMS else 0
    best, best_trains, best_load = math.inf, 0, -1
    for trains in range(fewest, packed + 1):
        gain, load = _gain(side, float(trains)), -1
        if trains * side.train_price - gain < best:
            _gain(side, math.inf)  # sorts all the items
            whole_gain, load = pack(side.items[: side.count], trains)
            gain = whole_gain if load >= 0 else gain
        if trains * side.train_price - gain < best:
            best, best_trains, best_load = trains * side.train_price - gain, trains, load
    # The fractional gain is concave, so of the other counts only two can win.
    low = max(fewest, packed + 1, math.floor(min(side.wanted, most)))
    for trains in range(low, min(most, low + (low < side.wanted)) + 1):
        value = trains * side.train_price - _gain(side, float(trains))
        if value < best:
            best, best_trains, best_load = value, trains, -1
    return best + tracks * side.track_price, best_trains, best_load


@kernel
def _gain(side: Side, trains: float) -> float:
    """The fractional knapsack's value. Only as many items are sorted as the trains can hold."""
    while side.heaped and side.sorted_size <= trains:
        side.heaped -= 1
        _swap(side.items[0], side.items[side.heaped])
        side.sorted_size += side.items[side.heaped].size
        _sift(side, 0)
    room, total = trains, 0.0
    for slot in range(side.count - 1, side.heaped - 1, -1):
        item = side.items[slot]
        if item.size > room:
            return total + item.gain * room / item.size
        room, total = room - item.size, total + item.gain
    return total


@kernel
def _load(sub: Subproblem, arcs: Arcs, r: int, side: Side, tracks: int) -> None:
    relation, slope = sub.network.relations[r], sub.slope
    _, trains, load = _best_trains(side, relation, tracks, sub.whole)
    slope[toll(sub, relation.tail, TRAINS_OUT)] += trains
    slope[toll(sub, relation.head, TRAINS_IN)] += trains
    slope[toll(sub, relation.tail, TRACKS_OUT)] += tracks
    slope[toll(sub, relation.head, TRACKS_IN)] += tracks
    sub.opened[r] = 1
    room, tilt = float(trains), 0.0
    for slot in range(side.count - 1, side.heaped - 1, -1):
        item = side.items[slot]
        commodity = sub.network.commodities[arcs.commodity[item.column]]
        share = float(load >> slot & 1) if load >= 0 else 1.0 if item.size <= room else room / item.size
        slope[arcs.tail[item.column]] -= share
        slope[arcs.head[item.column]] += share
        if arcs.tail[item.column] >= len(sub.cars):
            slope[toll(sub, relation.tail, CARS)] += share * commodity.cars
        tilt += share * (item.length - item.weight)
        if share < 1 and load < 0:  # full: lean towards the dimension that overflows. Any mix is valid.
            sub.mix[r] = min(1.0, max(0.0, sub.mix[r] + 0.05 * tilt / trains))
            return
        room -= item.size


@inlined
def _sift(side: Side, slot: int) -> None:
    while 2 * slot + 1 < side.heaped:
        child = 2 * slot + 1
        if child + 1 < side.heaped and side.items[child + 1].ratio > side.items[child].ratio:
            child += 1
        if side.items[child].ratio <= side.items[slot].ratio:
            return
        _swap(side.items[slot], side.items[child])
        slot = child


@inlined
def _swap(one: Any, other: Any) -> None:
    one.ratio, other.ratio = other.ratio, one.ratio
    one.size, other.size = other.size, one.size
    one.gain, other.gain = other.gain, one.gain
    one.length, other.length = other.length, one.length
    one.weight, other.weight = other.weight, one.weight
    one.column, other.column = other.column, one.column

"""The data of the Lagrangian relaxation: the relaxed constraints, their multipliers, and what a column then earns."""

from typing import Self

import numpy as np

from fcrp_plugins.compiling.kernels import inlined
from fcrp_plugins.compiling.struct import Ints, Records, Struct
from fcrp_plugins.exact.columns import DESTINATION, Columns
from fcrp_plugins.exact.cutsets import ARRIVING, ENDS, LEAVING, cutsets
from fcrp_plugins.model.instance import Floats, Indices
from fcrp_plugins.routing.network import UNLIMITED, Network, records

STATION_LIMITS = TRACKS_IN, TRACKS_OUT, TRAINS_IN, TRAINS_OUT, CARS = range(5)
FIRST_LENGTH_SHARE = 0.7  # length fills a train more often than weight does


class Arcs(Struct):
    """Columns as kernels read them: all of them, or a working set. The fields are those of `Columns`."""

    first: Indices
    commodity: Ints
    tail: Ints
    head: Ints
    cost: Floats

    @classmethod
    def of(cls, columns: Columns) -> Self:
        return cls(**{name: getattr(columns, name) for name in cls.__annotations__})


class Rows(Struct):
    """A number for each relaxed constraint, such as its multiplier. The other fields are views of `all`."""

    all: Floats
    flow: Floats
    """Flow conservation, by node. These are equations, and their multipliers are called potentials."""
    inequalities: Floats
    """All that follow. Their multipliers are never negative."""
    station: Floats
    """By station, and one of the STATION_LIMITS."""
    cutset: Floats
    """By station, and one of the ENDS."""
    time: Floats
    """The limit on hours, by commodity."""
    hops: Floats
    """The limit on legs, by commodity."""

    @classmethod
    def zeros(cls, network: Network, nodes: int) -> Self:
        stations, commodities = len(network.stations), len(network.commodities)
        ends = np.cumsum([nodes, len(STATION_LIMITS) * stations, len(ENDS) * stations, commodities, commodities])
        everything = np.zeros(ends[-1])
        flow, station, cutset, time, hops = np.split(everything, ends[:-1])
        return cls(
            all=everything,
            flow=flow,
            inequalities=everything[nodes:],
            station=station.reshape(stations, -1),
            cutset=cutset.reshape(stations, -1),
            time=time,
            hops=hops,
        )


class Relaxation(Struct):
    """What the subproblems read, and where they leave their results."""

    commodities: Records
    """Cars are counted in average commodities, and hours and legs as shares of their limits, so that no subgradient
    depends on the user's units."""
    relations: Records
    """See `_relations` for the fields that change."""
    multipliers: Rows
    subgradient: Rows
    limits: Floats
    """The right-hand sides of the inequalities, infinite where there is no limit."""
    share_step: float = 0.0
    """How far one round moves a relation's `length_share` and cutset shares."""

    @classmethod
    def of(cls, network: Network, nodes: int) -> Self:
        commodities, limits = network.commodities, Rows.zeros(network, 0)
        coefficients, limits.cutset[:] = cutsets(network)
        counts = [network.stations[f"spare_{kind}_{way}"] for kind in ("tracks", "trains") for way in ("in", "out")]
        limits.station[:, :CARS] = np.where(np.transpose(counts) < UNLIMITED, np.transpose(counts), np.inf)
        max_cars, cars = network.stations["max_cars"], commodities["cars"]
        limits.station[:, CARS] = np.where(max_cars < cars.sum(), max_cars / cars.mean(), np.inf)
        limits.time[:] = np.where(np.isfinite(commodities["max_time"]), 1, np.inf)
        limits.hops[:] = np.where(commodities["max_hops"] < UNLIMITED, 1, np.inf)
        return cls(
            commodities=_table(
                length=commodities["length"],
                weight=commodities["weight"],
                cars=cars / cars.mean(),
                per_hour=1 / commodities["max_time"],
                per_hop=1 / commodities["max_hops"],
                leaving_coefficient=coefficients[:, LEAVING],
                arriving_coefficient=coefficients[:, ARRIVING],
                penalty=commodities["penalty"] * (commodities["origin"] != commodities["destination"]),
            ),
            relations=_relations(network.relations, limits.station),
            multipliers=Rows.zeros(network, nodes),
            subgradient=Rows.zeros(network, nodes),
            limits=limits.all,
        )


def _relations(given: Records, station_limits: Floats) -> Records:
    at_tail, at_head = station_limits[given["tail"]], station_limits[given["head"]]
    on_tracks = np.minimum(at_tail[:, TRACKS_OUT], at_head[:, TRACKS_IN]) * given["per_track"]
    most_trains = np.min([given["most_trains"], on_tracks, at_tail[:, TRAINS_OUT], at_head[:, TRAINS_IN]], axis=0)
    return _table(
        **{name: given[name].astype(np.int64) for name in ("tail", "head", "partner", "per_track")},
        **{name: given[name] for name in ("time", "per_length", "per_weight", "train_cost", "track_cost")},
        opening_cost=given["opening_cost"],
        most_trains=most_trains.astype(np.int64),
        # The knapsack has one constraint, a blend of length and weight. Any is valid, and the rounds seek the best.
        length_share=np.select([given["per_weight"] == 0, given["per_length"] == 0], [1.0, 0.0], FIRST_LENGTH_SHARE),
        # Likewise, how far the relation takes part in the cutset inequalities of its tail and of its head.
        leaving_share=1.0,
        arriving_share=1.0,
        # From the last solution of its knapsack: the profit per size of the item that filled it, and its item count.
        critical_ratio=0.0,
        candidates=0.0,
        # From the last round: the least cost of opening the pair that it names, or less, and whether it was opened.
        reduced_cost=0.0,
        opened=0.0,
    )


def _table(**columns: Floats | Indices | float) -> Records:
    arrays = np.broadcast_arrays(*columns.values())
    return records(len(arrays[0]), **dict(zip(columns, arrays, strict=True)))


@inlined
def gross_profit(relaxation: Relaxation, arcs: Arcs, column: int) -> float:
    """The fall in potential along a column, less its own cost. Unsigned indices are quicker in numba."""
    potential, at = relaxation.multipliers.flow, np.uint64(column)
    return potential[np.uint32(arcs.tail[at])] - potential[np.uint32(arcs.head[at])] - arcs.cost[at]


@inlined
def charges(relaxation: Relaxation, arcs: Arcs, r: int, column: int) -> float:
    """What a column of relation `r` pays for its part in the relaxed inequalities. It is never negative."""
    multipliers, relation, k = relaxation.multipliers, relaxation.relations[r], np.uint32(arcs.commodity[column])
    commodity = relaxation.commodities[k]
    total = multipliers.time[k] * commodity.per_hour * relation.time + multipliers.hops[k] * commodity.per_hop
    if is_first_leg(arcs, column):
        total += multipliers.cutset[relation.tail, LEAVING] * relation.leaving_share * commodity.leaving_coefficient
    else:
        total += multipliers.station[relation.tail, CARS] * commodity.cars
    if is_last_leg(relaxation, arcs, column):
        total += multipliers.cutset[relation.head, ARRIVING] * relation.arriving_share * commodity.arriving_coefficient
    return total


@inlined
def is_first_leg(arcs: Arcs, column: int) -> bool:
    return arcs.tail[column] == arcs.commodity[column]


@inlined
def is_last_leg(relaxation: Relaxation, arcs: Arcs, column: int) -> bool:
    return arcs.head[column] == DESTINATION * len(relaxation.commodities) + arcs.commodity[column]


@inlined
def size_of(relation: Records, commodity: Records) -> float:
    """The part of a train that a commodity takes, in the relation's blend of length and weight."""
    share = relation.length_share
    return commodity.length * (share * relation.per_length) + commodity.weight * ((1 - share) * relation.per_weight)

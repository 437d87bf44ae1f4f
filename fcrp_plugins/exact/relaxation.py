"""The data of the Lagrangian relaxation: the relaxed constraints, their multipliers, and what a column then earns."""

from typing import Any, Self

import numpy as np
from scipy.sparse import hstack

from fcrp_plugins.compiling.kernels import inlined
from fcrp_plugins.compiling.struct import Ints, Records, Struct
from fcrp_plugins.exact.cutsets import ARRIVING, ENDS, LEAVING, cutsets
from fcrp_plugins.exact.tables import DESTINATION, Columns, Network, records
from fcrp_plugins.model.instance import TOLERANCE, Floats, Indices
from fcrp_plugins.model.terms import AMOUNTS

TRAINS, TRACKS, BLOCKS, RIDING = range(4)
STOPPING = RIDING + len(AMOUNTS)
COUNTS = STOPPING + len(AMOUNTS)
"""What resources count of a relation. RIDING begins the amounts on it, and STOPPING those in transit at its tail."""
HIGHEST_LIMIT = 1e15  # in typical members; one above it is left out, since its square could overflow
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
    resource: Floats
    cutset: Floats
    """By station, and one of the ENDS."""
    route: Floats
    """By commodity, and one of its limits."""
    stop: Floats
    """By counted yard, and commodity: it stops there only if the yard is in use."""

    @classmethod
    def zeros(cls, network: Network, nodes: int) -> Self:
        shapes = {
            "flow": (nodes,),
            "resource": network.resources.max.shape,
            "cutset": (len(network.stations), len(ENDS)),
            "route": network.commodities["limits"].shape,
            "stop": (len(_counted_yards(network)), len(network.commodities)),
        }
        ends = np.cumsum([np.prod(shape) for shape in shapes.values()])
        everything = np.zeros(ends[-1])
        parts = zip(shapes.items(), np.split(everything, ends[:-1]), strict=True)
        views = {name: part.reshape(shape) for (name, shape), part in parts}
        return cls(all=everything, inequalities=everything[nodes:], **views)


class Relaxation(Struct):
    """What the subproblems read, and where they leave their results.

    A resource is counted in its typical member, and a route limit as a share of itself, so that no subgradient
    depends on the user's units.
    """

    commodities: Records
    relations: Records
    """See `_relations` for the fields that change."""
    yards: Records
    """Those whose use costs something or is counted."""
    uses: Records
    """The resources that relations and yards belong to. Each has the rows from its `first_use` to its `end_use`."""
    multipliers: Rows
    subgradient: Rows
    limits: Floats
    """The right-hand sides of the inequalities, infinite where there is no limit."""
    excess_cost: Floats
    """For each resource. Its multiplier may be no higher."""
    counts: Floats
    """The COUNTS of the relation that is being loaded."""
    share_step: float = 0.0
    """How far one round moves a relation's `length_share` and cutset shares."""

    @classmethod
    def of(cls, network: Network, nodes: int) -> Self:
        commodities, limits, yards = network.commodities, Rows.zeros(network, 0), _counted_yards(network)
        coefficients, limits.cutset[:] = cutsets(network)
        unit = _units(network)
        limits.resource[:] = np.where(
            network.resources.max / unit < HIGHEST_LIMIT, network.resources.max / unit, np.inf
        )
        limits.route[:] = np.where(np.isfinite(commodities["limits"]), 1, np.inf)
        uses, starts = _uses(network, unit)
        first_yard = len(network.relations)
        return cls(
            commodities=records(
                len(commodities),
                length=commodities["length"],
                weight=commodities["weight"],
                amounts=commodities["amounts"],
                span_prices=np.zeros(commodities["limits"].shape),  # the multipliers times `per_limit`
                leaving_coefficient=coefficients[:, LEAVING],
                arriving_coefficient=coefficients[:, ARRIVING],
                per_limit=1 / np.maximum(commodities["limits"], TOLERANCE),
                penalty=commodities["penalty"] * (commodities["origin"] != commodities["destination"]),
            ),
            relations=_relations(network, starts[: first_yard + 1]),
            yards=records(
                len(yards),
                cost=network.stations["yard_cost"][yards],
                first_use=starts[first_yard:-1],
                end_use=starts[first_yard + 1 :],
            ),
            uses=uses,
            counts=np.zeros(COUNTS),
            multipliers=Rows.zeros(network, nodes),
            subgradient=Rows.zeros(network, nodes),
            limits=limits.all,
            excess_cost=network.resources.excess_cost * unit,
        )


def _counted_yards(network: Network) -> Indices:
    return np.flatnonzero(network.stations["transit"] & network.stations["is_yard_counted"])


def _units(network: Network) -> Floats:
    """For each resource, what its average member uses with one train, or with the average commodity."""
    resources, means = network.resources, network.commodities["amounts"].mean(axis=0)
    counts = [resources.trains, resources.tracks, resources.blocks, resources.yards]
    for amounts in (resources.riding, resources.stopping):
        counts += [factors * (mean or 1.0) for factors, mean in zip(amounts, means, strict=True)]
    members = hstack(counts, "csr")
    return members.sum(axis=1) / np.diff(members.indptr)


def _uses(network: Network, unit: Floats) -> tuple[Any, Indices]:
    """The table of uses, and where those of each relation and then of each counted yard begin."""
    resources, relations = network.resources, len(network.relations)
    at_tail = [factors[:, network.relations["tail"]] for factors in resources.stopping]
    counts = [resources.trains, resources.tracks, resources.blocks, *resources.riding, *at_tail]
    entries = hstack([*counts, resources.yards[:, _counted_yards(network)]], "coo")
    of_yard = entries.col >= COUNTS * relations
    count, relation = np.divmod(entries.col, max(1, relations))
    member = np.where(of_yard, entries.col - (COUNTS - 1) * relations, relation)
    order = np.argsort(member, kind="stable")
    columns = {
        "resource": entries.row.astype(np.uint32),
        "count": count.astype(np.uint32),
        "factor": entries.data / unit[entries.row],
    }
    uses = records(len(order), **{name: column[order] for name, column in columns.items()})
    return uses, np.searchsorted(member[order], np.arange(relations + len(_counted_yards(network)) + 1))


def _relations(network: Network, starts: Indices) -> Records:
    given, yards = network.relations, _counted_yards(network)
    yard = np.full(len(network.stations), -1)  # its row among the counted yards
    yard[yards] = np.arange(len(yards))
    rows = {name: given[name] for name in ("tail", "head", "partner", "per_track", "most_trains")}
    rows |= {"yard": yard[given["tail"]], "first_use": starts[:-1], "end_use": starts[1:]}
    return records(
        len(given),
        **{name: column.astype(np.int32) for name, column in rows.items()},
        **{name: given[name] for name in ("train_cost", "track_cost", "block_cost", "opening_cost")},
        **{name: given[name] for name in ("per_length", "per_weight", "spans")},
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


@inlined
def gross_profit(relaxation: Relaxation, arcs: Arcs, column: int) -> float:
    """The fall in potential along a column, less its own cost. Unsigned indices are quicker in numba."""
    potential, at = relaxation.multipliers.flow, np.uint64(column)
    return potential[np.uint32(arcs.tail[at])] - potential[np.uint32(arcs.head[at])] - arcs.cost[at]


@inlined
def set_prices(relaxation: Relaxation, relation: Records, prices: Floats) -> None:
    """Write down what each of a relation's COUNTS costs, with the multipliers of the resources that count it.

    What stops at its tail also rides, and its price is for both.
    """
    for count in range(RIDING, COUNTS):
        prices[count] = 0.0
    prices[TRAINS], prices[TRACKS], prices[BLOCKS] = relation.train_cost, relation.track_cost, relation.block_cost
    for row in range(relation.first_use, relation.end_use):
        use = relaxation.uses[row]
        prices[use.count] += relaxation.multipliers.resource[use.resource] * use.factor
    for amount in range(STOPPING - RIDING):
        prices[STOPPING + amount] += prices[RIDING + amount]


@inlined
def charges(relaxation: Relaxation, arcs: Arcs, relation: Records, prices: Floats, column: int) -> float:
    """What a column pays for its part in the relaxed inequalities, at its relation's prices. It is never negative."""
    multipliers, k = relaxation.multipliers, np.uint32(arcs.commodity[column])
    commodity, stops, total = relaxation.commodities[k], not is_first_leg(arcs, column), 0.0
    for limit in range(len(relation.spans)):
        total += commodity.span_prices[limit] * relation.spans[limit]
    for amount in range(len(commodity.amounts)):
        total += commodity.amounts[amount] * prices[(STOPPING if stops else RIDING) + amount]
    if not stops:
        total += multipliers.cutset[relation.tail, LEAVING] * relation.leaving_share * commodity.leaving_coefficient
    elif relation.yard >= 0:
        total += multipliers.stop[relation.yard, k]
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

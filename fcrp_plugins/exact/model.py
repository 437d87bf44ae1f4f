"""The paper's mixed-integer program, with our additions. Numbers in brackets are its equations."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.sparse import coo_array, csr_array

from fcrp_plugins.exact.program import Entries, Program
from fcrp_plugins.exact.tables import DESTINATION, Columns, Network
from fcrp_plugins.model.instance import TOLERANCE, Floats, Indices, Mask

Paths = Mapping[int, Sequence[int]]

EXPONENTS = 1, 7  # a row's largest factor is brought between 1 and 128, since HiGHS's tolerances are absolute
CHANGES_PER_MISSING = 20  # as in a search, so many changes too many are better than leaving out what must be routed


class Changes(NamedTuple):
    """What it takes to depart from a start plan."""

    paths: Mapping[int, Sequence[int] | None]
    """For each commodity that it names, the relations of its route: none if it is unrouted, None if it is no path."""
    price: float
    most: float


class Rest(NamedTuple):
    """The part of a plan that stays as it is."""

    commodities: Any
    """For each of its legs, the commodity's record."""
    relation: Indices
    """For each of its legs."""
    trains: Indices
    """For each relation."""


class Data(NamedTuple):
    """All that a model is built from. The network has only the commodities that are to be routed."""

    network: Network
    columns: Columns
    rest: Rest
    changes: Changes | None

    def without(self, barred: Mask) -> Self:
        """With no columns on these relations."""
        return self._replace(columns=self.columns.where(~barred[self.columns.relation]))


class Model(Program):
    """x is per column and a per commodity left out; n counts a relation's trains, and y its tracks.

    The other variables exist only where the instance needs them.
    """

    def __init__(self, data: Data) -> None:
        super().__init__()
        self.network, self.columns, self.rest, changes = data
        commodities, relations, stations = self.network.commodities, self.network.relations, self.network.stations
        self.ceiling = self.network.ceiling + (changes.price * len(changes.paths) if changes else 0)
        """More than a feasible plan costs. A solution that costs more misses a commodity, or changes too many."""
        self.commodity, self.relation = self.columns.commodity.astype(np.int64), self.columns.relation
        self.station = relations["tail"][self.relation]
        self.in_transit = self.columns.tail >= len(commodities)
        self._leg = self.commodity * len(relations) + self.relation  # the same for a leg's two phases
        self._rest_station = relations["tail"][self.rest.relation]
        self._rest_in_transit = self._rest_station != self.rest.commodities["origin"]
        self._has_columns = np.diff(self.columns.first) > 0
        has_shortfalls = relations["min_cars"].any()

        self.x = self.variables("x", self.columns.cost, 1)
        self.a = self._flow()
        self.n, self.y = self._trains_and_tracks(data)
        blocks = self._blocks() if relations["block_cost"].any() or self.network.resources.blocks.nnz else self.y
        # A relation that carries anything has a track. This also makes the relaxation far tighter.
        self._implies(self._leg, blocks[self.relation])
        yards = self._yards() if stations["is_yard_counted"].any() or has_shortfalls else self.x[:0]
        self._resources(blocks, yards)
        for spans, limits in zip(relations["spans"].T, commodities["limits"].T, strict=True):  # (15), (16)
            self._limits(limits, [(self.commodity, self.x, spans[self.relation])])
        if has_shortfalls:
            self._shortfalls()
        if has_shortfalls and not self.network.has_levels:
            self._no_cycles()
        if self.network.has_uniqueness:
            self._uniqueness()
        if changes:
            self._changes(changes)

    def variables_of(self, k: int, path: Sequence[int]) -> Indices | None:
        """The variables that are 1 if a commodity takes this path, or none. None if the model rules that out."""
        if not len(path):
            return self.a[[k]]
        columns, node, taken = self.columns, k, []
        for r in path:
            matches = np.flatnonzero(columns.tail[columns.first[r] : columns.first[r + 1]] == node) + columns.first[r]
            if not len(matches):
                return None
            taken.append(matches[0])
            node = columns.head[matches[0]]
        return self.x[taken]

    def paths_of(self, values: Floats) -> Paths:
        """Follow each commodity from its origin. A loop that the model allows never helps, and is cut out."""
        columns, relations = self.columns, self.network.relations
        leaving: dict[int, list[int]] = {}
        for column in np.flatnonzero(values[self.x] > 0.5).tolist():
            leaving.setdefault(int(columns.tail[column]), []).append(column)
        paths = {}
        for k in range(len(self.a)):
            node, path = k, list[int]()
            while leaving.get(node):
                column = leaving[node].pop()
                node, r = int(columns.head[column]), int(self.relation[column])
                visited, head = relations["tail"][path].tolist(), relations["head"][r]
                path = path[: visited.index(head)] if head in visited else [*path, r]
            if path:
                paths[k] = path
        return paths

    def _flow(self) -> Indices:
        """(2). A commodity's origin is its node in the first row, and its destination needs no equation."""
        columns, commodities, size = self.columns, self.network.commodities, len(self.network.commodities)
        travels = commodities["origin"] != commodities["destination"]
        penalty = np.where(commodities["required"], CHANGES_PER_MISSING * 2 * self.ceiling, commodities["penalty"])
        a = self.variables("a", penalty * travels, travels)
        nodes, position = np.unique(np.concatenate([np.arange(size), columns.tail, columns.head]), return_inverse=True)
        origin, tail, head = np.split(position, [size, size + len(self.x)])
        onward = columns.head // max(1, size) != DESTINATION
        supply = np.zeros(len(nodes))
        supply[origin] = travels
        self.rows(len(nodes), supply, supply, (origin, a, 1), (tail, self.x, 1), (head[onward], self.x[onward], -1))
        return a

    def _trains_and_tracks(self, data: Data) -> tuple[Indices, Indices]:
        relations, held = self.network.relations, self.rest.trains
        each, partner, per_track = np.arange(len(relations)), relations["partner"], relations["per_track"]
        loads = _loads(data)
        fullest = np.maximum(*(np.bincount(self.relation, share, len(each)) + rest for share, rest in loads))
        trains = np.maximum(np.minimum(np.floor(fullest) + 1, relations["most_trains"]) * self._has_columns, held)
        tracks = np.ceil(trains / per_track)
        tracks = np.maximum(tracks, np.where(partner >= 0, tracks[partner], 0))
        trains = np.maximum(trains, per_track * (tracks - 1) + 1)
        n = self.variables("n", relations["train_cost"], trains, held)
        y = self.variables("y", relations["track_cost"], tracks, np.ceil(held / per_track))
        for share, rest in loads:  # (3), (4)
            if share.any():
                self.rows(len(each), -np.inf, -np.minimum(rest, held), (self.relation, self.x, share), (each, n, -1))
        # A commodity that alone calls for more trains needs whole ones. For a first train, y says so.
        added = added_trains(data)
        needs = np.flatnonzero(added > (held[self.relation] == 0))
        self.each(held[self.relation[needs]], np.inf, (n[self.relation[needs]], 1), (self.x[needs], -added[needs]))
        per_track = np.minimum(per_track, np.maximum(trains, 1))
        self.each(1 - per_track, 0, (n, 1), (y, -per_track))  # (5)
        self.each(0, np.inf, (n[per_track > 1], 1), (y[per_track > 1], -1))  # which (5) implies only for whole tracks
        self._balance(y)
        return n, y

    def _balance(self, variables: Indices) -> None:
        """(17)."""
        partner = self.network.relations["partner"]
        one = np.flatnonzero(partner > np.arange(len(partner)))
        self.each(0, 0, (variables[one], 1), (variables[partner[one]], -1))

    def _blocks(self) -> Indices:
        """b is 1 for a block. Only cars or a partner call for tracks, so y needs no upper bound in terms of b."""
        b = self.variables("b", self.network.relations["block_cost"], self.upper[self.y] > 0, self.rest.trains > 0)
        self.each(-np.inf, 0, (b, 1), (self.y, -1))
        self._balance(b)
        return b

    def _yards(self) -> Indices:
        """w is 1 for a yard in use. These rows also keep a commodity from stopping there twice."""
        stations, in_use = self.network.stations, self._stopping(self.rest.commodities["cars"]) > 0
        w = self.variables("w", stations["yard_cost"], stations["transit"], in_use)
        self._implies(self.commodity * len(stations) + self.station, w[self.station], self.in_transit)
        return w

    def _resources(self, blocks: Indices, yards: Indices) -> None:
        """A row for each, with (6) to (8), (11) and (12) among them. e is the use in excess, where that has a price."""
        resources, amounts = self.network.resources, self.network.commodities["amounts"][self.commodity]
        counts = (resources.trains, self.n), (resources.tracks, self.y), (resources.blocks, blocks)
        terms = [_entries(factors, variables) for factors, variables in (*counts, (resources.yards, yards))]
        room = resources.max.copy()
        for brought, of_rest, riding, stopping in zip(
            amounts.T, self.rest.commodities["amounts"].T, resources.riding, resources.stopping, strict=True
        ):
            terms.append(_entries(riding[:, self.relation].multiply(brought), self.x))
            terms.append(_entries(stopping[:, self.station].multiply(brought * self.in_transit), self.x))
            room -= riding @ self._riding(of_rest) + stopping @ self._stopping(of_rest)
        self._limits(room, terms, resources.excess_cost)

    def _shortfalls(self) -> None:
        """u is 1 for a relation that carries cars, and s is the share of those that it lacks which it does not get."""
        relations, carried = self.network.relations, self._riding(self.rest.commodities["cars"])
        lacking = np.maximum(relations["min_cars"] - carried, 0)
        each, can_lack = np.arange(len(relations)), (lacking > 0) & (self._has_columns | (carried > 0))
        u = self.variables("u", np.zeros(len(each)), can_lack, can_lack & (carried > 0))
        s = self.variables("s", lacking * relations["shortfall_cost"], can_lack, whole=False)
        fills = can_lack[self.relation]
        relation, cars = self.relation[fills], self.network.commodities["cars"][self.commodity[fills]]
        share = np.minimum(cars / lacking[relation], 1)
        self.rows(len(each), 0, np.inf, (each, s, 1), (each, u, -1), (relation, self.x[fills], share))
        self._implies(self._leg, u[self.relation], fills)

    def _no_cycles(self) -> None:
        """A cycle apart from the route could fill a minimum. So t numbers a commodity's stops, and rises along it."""
        columns, stops = self.columns, self.network.stations["transit"].sum()
        inner = self.in_transit & (columns.head // max(1, len(self.a)) != DESTINATION)
        nodes, position = np.unique([columns.tail[inner], columns.head[inner]], return_inverse=True)
        tail, head = self.variables("t", np.zeros(len(nodes)), stops - 1, whole=False)[position.reshape(2, -1)]
        self.each(-np.inf, stops - 1, (tail, 1), (head, -1), (self.x[inner], stops))

    def _uniqueness(self) -> None:
        """(13), (14). z is 1 if cars for a destination take a relation. With x whole, it need not be."""
        relations, rest = self.network.relations, self.rest
        wanted = self.network.commodities["destination"][self.commodity] * len(relations) + self.relation
        taken = rest.commodities["destination"] * len(relations) + rest.relation
        pairs, pair = np.unique(np.append(wanted, taken), return_inverse=True)
        z = self.variables("z", np.zeros(len(pairs)), 1, np.isin(pairs, taken), whole=False)
        self._implies(self._leg, z[pair[: len(wanted)]])
        goal, relation = np.divmod(pairs, max(1, len(relations)))
        forks, fork = np.unique(goal * len(self.network.stations) + relations["tail"][relation], return_inverse=True)
        self.rows(len(forks), -np.inf, 1, (fork, z, 1))

    def _changes(self, changes: Changes) -> None:
        """v is 1 for a changed route, and m counts those too many. One that the model rules out changes anyway."""
        routes = (None if path is None else self.variables_of(k, path) for k, path in changes.paths.items())
        kept = [route for route in routes if route is not None]
        v = self.variables("v", np.full(len(kept), changes.price), 1)
        m = self.variables("m", np.array([2 * self.ceiling]), len(changes.paths))
        self.each(1, np.inf, (np.repeat(v, [len(route) for route in kept]), 1), (np.concatenate([v[:0], *kept]), 1))
        most = max(0, changes.most) - (len(changes.paths) - len(kept))
        self.rows(1, -np.inf, most, (np.zeros_like(v), v, 1), (np.zeros_like(m), m, -1))

    def _implies(self, group: Indices, implied: Indices, where: Mask | slice = slice(None)) -> None:
        """For each group of columns, which share their `implied` variable: their x add up to at most that."""
        _, first, row = np.unique(group[where], return_index=True, return_inverse=True)
        self.rows(len(first), -np.inf, 0, (row, self.x[where], 1), (np.arange(len(first)), implied[where][first], -1))

    def _limits(self, most: Floats, terms: list[Entries], excess_cost: Floats | None = None) -> None:
        """A row for each finite limit, in the user's own unit, which may be tiny or huge."""
        rows, variables, factors = map(np.concatenate, zip(*terms, strict=True))
        counts = np.isfinite(most)[rows] & (self.upper[variables] > 0)
        rows, variables, factors = rows[counts], variables[counts], factors[counts]
        largest = np.zeros(len(most))
        np.maximum.at(largest, rows, factors)
        exponent = np.frexp(largest)[1]
        scale = np.ldexp(1.0, np.clip(exponent, *EXPONENTS) - exponent)
        terms = [(rows, variables, factors * scale[rows])]
        # A search may have passed a limit at a price. What stays of its plan is then not held against the model.
        room = np.maximum(most, np.bincount(rows, factors * self.lower[variables], len(most)))
        if excess_cost is not None:
            priced = np.flatnonzero(np.isfinite(excess_cost))
            terms.append((priced, self.variables("e", (excess_cost / scale)[priced], np.inf, whole=False), -1))
            room[priced] = most[priced]
        self.rows(len(most), -np.inf, room * scale, *terms)

    def _riding(self, amount: Floats) -> Floats:
        """The sum on each relation of an amount that the rest's legs have."""
        return np.bincount(self.rest.relation, amount, len(self.network.relations)).astype(float)

    def _stopping(self, amount: Floats) -> Floats:
        """Likewise, in transit at each station."""
        return np.bincount(self._rest_station, amount * self._rest_in_transit, len(self.network.stations)).astype(float)


def added_trains(data: Data) -> Floats:
    """For each column, the trains that its commodity alone adds to those of the rest."""
    relation = data.columns.relation
    load = np.maximum(*(share + rest[relation] for share, rest in _loads(data)))
    return np.maximum(np.maximum(np.ceil(load - 2 * TOLERANCE), 1) - data.rest.trains[relation], 0)


def _loads(data: Data) -> list[tuple[Floats, Floats]]:
    """By length and by weight: the part of a train that each column takes, and the rest's load on each relation."""
    network, columns, rest, loads = data.network, data.columns, data.rest, []
    for size in ("length", "weight"):
        per_size = network.relations[f"per_{size}"]
        share = network.commodities[size][columns.commodity] * per_size[columns.relation]
        loads.append((share, np.bincount(rest.relation, rest.commodities[size], len(per_size)) * per_size))
    return loads


def _entries(factors: csr_array, variables: Indices) -> Entries:
    entries = coo_array(factors)
    return entries.row, variables[entries.col], entries.data

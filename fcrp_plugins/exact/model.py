"""The paper's mixed-integer program. Numbers in brackets are its equations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import coo_array

from fcrp_plugins.core.errors import SolverError
from fcrp_plugins.exact.columns import DESTINATION, Columns
from fcrp_plugins.model.instance import Floats, Indices

NO_LIMIT = 2**29  # the network writes "no limit" as a larger count
SCALED_LIMIT = 2.0**6  # what a limit on hours or cars is scaled to, since HiGHS's tolerances are absolute


def scale_to(size: float, amount: Any) -> Any:
    """The power of two that brings `amount` to about `size`. Multiplying by it rounds nothing."""
    return np.ldexp(size, -np.frexp(amount)[1])


class Changes(NamedTuple):
    """What it takes to depart from a start plan."""

    paths: Mapping[int, Sequence[int] | None]
    """For each commodity that it names, the relations of its route: none if it is unrouted, None if it is no path."""
    price: float
    most: float


@dataclass(frozen=True)
class Data:
    """The network's tables as plain arrays, which another process can take."""

    stations: Any
    relations: Any
    commodities: Any
    columns: Columns
    has_uniqueness: bool
    changes: Changes | None = None


class Model:
    """The program for one network, as rows and variables.

    x is per column, a per commodity left out, n trains and y tracks per relation, z for uniqueness, and v per change.
    """

    def __init__(self, data: Data) -> None:
        self.data = data
        self._variables: list[tuple[str, Floats, Floats, bool]] = []
        self._entries: list[tuple[Indices, Indices, Floats]] = []
        self._sides: list[tuple[Floats, Floats]] = []
        self.relation = data.columns.relation
        commodities, relations = data.commodities, data.relations

        self.travels = commodities["origin"] != commodities["destination"]
        optional = self.travels & ~commodities["required"]
        self.x = self._add("x", data.columns.cost, 1)
        self.a = self._add("a", commodities["penalty"] * optional, optional)
        trains, tracks = self._most_trains_and_tracks()
        self.n = self._add("n", relations["train_cost"], trains)
        self.y = self._add("y", relations["track_cost"], tracks)
        self._flow()
        self._trains_and_tracks(trains)
        self._station_limits()
        self._commodity_limits()
        if data.has_uniqueness:
            self._uniqueness()
        self.unchanged_if: dict[int, Indices] = {}
        """For each v, the variables that are all 1 as long as its commodity keeps its route."""
        if data.changes:
            self._changes(data.changes)

    def variables_of(self, k: int, path: Sequence[int]) -> Indices | None:
        """The variables that are 1 if a commodity takes this path, or none. None if the model rules that out."""
        if not len(path):
            return None if self.data.commodities["required"][k] else self.a[[k]]
        columns, node, taken = self.data.columns, k, []
        for r in path:
            matches = np.flatnonzero(columns.tail[columns.first[r] : columns.first[r + 1]] == node) + columns.first[r]
            if not len(matches):
                return None
            taken.append(matches[0])
            node = columns.head[matches[0]]
        return self.x[taken]

    def _most_trains_and_tracks(self) -> tuple[Floats, Floats]:
        relations = self.data.relations
        load = np.maximum(*(np.bincount(self.relation, share, len(relations)) for share in self._shares()))
        trains = np.minimum(np.where(np.diff(self.data.columns.first), np.floor(load) + 1, 0), relations["most_trains"])
        tracks = np.ceil(trains / relations["per_track"])
        tracks = np.maximum(tracks, np.where(relations["partner"] >= 0, tracks[relations["partner"]], 0))
        return np.maximum(trains, relations["per_track"] * (tracks - 1) + 1), tracks

    def _shares(self) -> list[Floats]:
        """The part of a train that each column takes, by length and by weight."""
        commodities, relations, k = self.data.commodities, self.data.relations, self.data.columns.commodity
        return [commodities[size][k] * relations[f"per_{size}"][self.relation] for size in ("length", "weight")]

    def _flow(self) -> None:
        """(2). A commodity's origin is its node in the first row, and its destination needs no equation."""
        columns, size = self.data.columns, len(self.travels)
        nodes, position = np.unique(np.concatenate([np.arange(size), columns.tail, columns.head]), return_inverse=True)
        origin, tail, head = np.split(position, [size, size + len(self.x)])
        onward = columns.head // max(1, size) != DESTINATION
        supply = np.zeros(len(nodes))
        supply[origin] = self.travels
        self._rows(supply, supply, (origin, self.a, 1), (tail, self.x, 1), (head[onward], self.x[onward], -1))

    def _trains_and_tracks(self, most_trains: Floats) -> None:
        relations, each = self.data.relations, np.arange(len(self.n))
        for share in self._shares():  # (3), (4)
            if share.any():
                self._rows(-np.inf, np.zeros(len(each)), (self.relation, self.x, share), (each, self.n, -1))
        per_track = np.minimum(relations["per_track"], np.maximum(most_trains, 1))
        self._rows(1 - per_track, np.zeros(len(each)), (each, self.n, 1), (each, self.y, -per_track))  # (5)
        # A relation that carries anything has a track. This also makes the relaxation far tighter.
        legs = np.arange(len(self.x))
        self._rows(-np.inf, np.zeros(len(legs)), (legs, self.x, 1), (legs, self.y[self.relation], -1))
        one = np.flatnonzero(relations["partner"] > each)
        pair = np.arange(len(one))
        self._rows(0, np.zeros(len(one)), (pair, self.y[one], 1), (pair, self.y[relations["partner"][one]], -1))  # (17)

    def _station_limits(self) -> None:
        stations, relations, columns = self.data.stations, self.data.relations, self.data.columns
        for kind, variables in (("tracks", self.y), ("trains", self.n)):  # (6), (7), (11), (12)
            for way, end in (("in", "head"), ("out", "tail")):
                limit = stations[f"spare_{kind}_{way}"]
                self._limit(
                    np.where(limit < NO_LIMIT, limit, np.inf), relations[end], variables, np.ones(len(variables))
                )
        cars = self.data.commodities["cars"][columns.commodity] * (columns.tail >= len(self.travels))
        self._scaled_limit(stations["max_cars"], relations["tail"][self.relation], self.x, cars)  # (8)

    def _commodity_limits(self) -> None:
        commodities, k = self.data.commodities, self.data.columns.commodity
        self._scaled_limit(commodities["max_time"], k, self.x, self.data.relations["time"][self.relation])  # (15)
        hops = commodities["max_hops"]
        self._limit(np.where(hops < NO_LIMIT, hops, np.inf), k, self.x, np.ones(len(k)))  # (16)

    def _uniqueness(self) -> None:
        """(13), (14). With x whole, z need not be."""
        destination = self.data.commodities["destination"][self.data.columns.commodity].astype(np.int64)
        pairs, self.z_of_x = np.unique(destination * len(self.n) + self.relation, return_inverse=True)
        self.z, legs = self._add("z", np.zeros(len(pairs)), 1, whole=False), np.arange(len(self.x))
        self._rows(-np.inf, np.zeros(len(legs)), (legs, self.x, 1), (legs, self.z[self.z_of_x], -1))
        goal, relation = np.divmod(pairs, len(self.n))
        forks, fork = np.unique(
            goal * len(self.data.stations) + self.data.relations["tail"][relation], return_inverse=True
        )
        self._rows(-np.inf, np.ones(len(forks)), (fork, self.z, 1))

    def _changes(self, changes: Changes) -> None:
        """A route that the model rules out changes in any case, so it needs no variable and only counts."""
        routes = (None if path is None else self.variables_of(k, path) for k, path in changes.paths.items())
        kept = [route for route in routes if route is not None]
        v = self._add("v", np.full(len(kept), changes.price), 1)
        self.unchanged_if = dict(zip(v.tolist(), kept, strict=True))
        owner, legs = np.repeat(v, [len(route) for route in kept]), np.concatenate([v[:0], *kept])
        self._rows(1, np.full(len(legs), np.inf), (np.arange(len(legs)), owner, 1), (np.arange(len(legs)), legs, 1))
        self._rows(-np.inf, np.array([changes.most - (len(changes.paths) - len(kept))]), (np.zeros_like(v), v, 1))

    @property
    def size(self) -> int:
        return sum(len(cost) for _, cost, _, _ in self._variables)

    def _add(self, letter: str, cost: Floats, upper: Any, whole: bool = True) -> Indices:
        start = self.size
        self._variables.append((letter, cost, np.broadcast_to(upper, len(cost)).astype(float), whole))
        return np.arange(start, self.size)

    def _rows(self, lower: Any, upper: Floats, *terms: tuple[Any, Indices, Any]) -> None:
        start = sum(len(sides) for sides, _ in self._sides)
        self._sides.append((np.broadcast_to(lower, len(upper)), upper))
        for rows, variables, factors in terms:
            self._entries.append((start + rows, variables, np.broadcast_to(factors, len(variables)).astype(float)))

    def _limit(self, limit: Floats, owner: Any, variables: Indices, amount: Floats) -> None:
        """A row for each owner that has a limit."""
        limited = np.isfinite(limit)
        counts = limited[owner] & (amount > 0)
        self._rows(
            -np.inf, limit[limited], ((np.cumsum(limited) - 1)[owner[counts]], variables[counts], amount[counts])
        )

    def _scaled_limit(self, limit: Floats, owner: Any, variables: Indices, amount: Floats) -> None:
        """Likewise for an amount in the user's own unit, which may be tiny or huge."""
        scale = scale_to(SCALED_LIMIT, limit)
        self._limit(limit * scale, owner, variables, amount * scale[owner])

    def to_highs(self, ceiling: float = np.inf, scale: float = 1.0, with_names: bool = False) -> Any:
        """The model in HiGHS, with every cost multiplied by `scale`.

        `ceiling` is a cost that the optimum does not exceed. A variable that alone costs more is fixed at 0, which
        keeps a huge penalty from drowning the other costs.
        """
        rows, variables, factors = map(np.concatenate, zip(*self._entries, strict=True))
        lower, upper = map(np.concatenate, zip(*self._sides, strict=True))
        matrix = coo_array((factors, (rows, variables)), (len(upper), self.size)).tocsc()
        matrix.eliminate_zeros()
        _, costs, uppers, wholes = zip(*self._variables, strict=True)
        integrality = np.repeat(wholes, [len(cost) for cost in costs]).astype(np.int32)
        cost = np.concatenate(costs)
        affordable = cost <= ceiling
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("infinite_cost", np.inf)
        status = highs.passModel(
            *(self.size, len(upper), matrix.nnz, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize, 0.0),
            *(cost * affordable * scale, np.zeros(self.size), np.concatenate(uppers) * affordable, lower, upper),
            *(matrix.indptr, matrix.indices, matrix.data, integrality),
        )
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refuses the model. Its numbers may span too many orders of magnitude.")
        if with_names:
            for variable, name in enumerate(self._names()):
                highs.passColName(variable, name)
        return highs

    def _names(self) -> list[str]:
        legs = zip(self.data.columns.commodity.tolist(), self.relation.tolist(), strict=True)
        names = [f"x{column}_k{k}_r{r}" for column, (k, r) in enumerate(legs)]
        return names + [f"{letter}{row}" for letter, cost, _, _ in self._variables[1:] for row in range(len(cost))]

"""An instance: its tables, validated, and what follows from them alone."""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fcrp_plugins.core.errors import InputError, suggestion
from fcrp_plugins.model.links import Links
from fcrp_plugins.model.schema import ALL_TABLES, COUNTS, NONE, TABLES, Column
from fcrp_plugins.model.slips import slips
from fcrp_plugins.model.tables import (
    Commodities as Commodities,
    Floats as Floats,
    Indices as Indices,
    Mask as Mask,
    Members,
    Relations as Relations,
    Resources,
    Stations as Stations,
    Table as Table,
    with_more_resources,
)
from fcrp_plugins.model.train_counts import uncountable
from fcrp_plugins.model.validation import Flaw, flaws, resource_flaws
from fcrp_plugins.model.variant import Variant

TOLERANCE = 1e-9
MOST_FLAWS_SHOWN = 10
NO_RESOURCES, NO_MEMBERS = Resources(), Members()


class Memberships(NamedTuple):
    """Which rows of one table, relations or stations, belong to which resources."""

    resource: Indices
    member: Indices
    factor: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A network and its demand. Read one with `read_instance`, and vary it with `dataclasses.replace`.

    Every instance is validated as it is made, and a value that the model does not allow raises `InputError`.
    Commodities with 0 cars are moved to `empty_commodities`.
    """

    name: str
    stations: Stations
    relations: Relations
    commodities: Commodities
    default_variant: str = "c"
    ignored_columns: tuple[str, ...] = ()
    """Those in its files that mean nothing to the model."""
    file_warnings: tuple[str, ...] = ()
    """The part of `warnings` that only its files showed, such as an empty cell."""
    empty_commodities: Commodities | None = None
    """Those with 0 cars. They are no part of the problem, but a plan may name them."""
    resources: Resources = NO_RESOURCES
    members: Members = NO_MEMBERS
    links: Links | None = None
    """The physical links that its relations were made from, if any. They serve only to draw the load on them."""

    def __post_init__(self) -> None:
        self._validate()
        has_cars, empty = self.commodities.cars > 0, self.empty_commodities
        if not has_cars.all():
            empty = self.commodities.where(~has_cars)
            object.__setattr__(self, "commodities", self.commodities.where(has_cars))
        elif empty:  # from the instance that this one replaces
            is_back = np.isin(empty.name, self.commodities.name)
            empty = empty.where(~is_back & (np.maximum(empty.origin, empty.destination) < len(self.stations)))
        object.__setattr__(self, "empty_commodities", empty or None)

    def _validate(self) -> None:
        for kind in (Stations, Relations, Commodities, Resources, Members):
            if not isinstance(table := getattr(self, name := kind.__name__.lower()), kind):
                raise InputError(f"{name} is a {type(table).__name__}. Make it with replace(instance.{name}, ...).")
        if not isinstance(self.name, str):
            raise InputError(f"An instance's name cannot be {self.name!r}. Give text.")
        if not len(self.stations):
            raise InputError(f"{self.name}: there is no station. Add one.")
        Variant(self.default_variant)
        tables, shared = (self.stations, self.relations, self.commodities), (self.resources, self.members)
        for finding in (
            flaws(*tables),
            resource_flaws(self.stations, self.relations, *shared),
            uncountable(*tables, *shared),
        ):
            if found := list(islice(finding, MOST_FLAWS_SHOWN)):
                raise InputError("\n".join(f"{self.name}: {_in_python_terms(flaw)}" for flaw in found))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    def with_resource(
        self,
        name: str,
        counts: str,
        *,
        max: float = math.inf,
        excess_cost: float | None = None,
        relations: ArrayLike | None = None,
        stations: ArrayLike | None = None,
    ) -> Self:
        """This instance with one more resource, which counts "cars", "trains", "blocks" or "yards".

        `relations` and `stations` have a factor for each row of their table, with 0 or False for one that is no
        member. Without either, all are members. Without an `excess_cost`, `max` is hard.

            co2 = 0.02 * instance.relations.distance
            capped = instance.with_resource("CO2", "trains", max=900, relations=co2)
        """
        columns: list[Any] = [[name], [counts], [max], [math.inf if excess_cost is None else excess_cost]]
        new = Resources(*columns)
        parts = [NO_MEMBERS._columns()]
        for table, given in (("relations", relations), ("stations", stations)):
            if given is not None:
                parts.append(self._members_of(table, given)._columns())
        its_members = Members(*map(np.concatenate, zip(*parts, strict=True)))
        resources, members = with_more_resources(self.resources, self.members, new, its_members)
        return replace(self, resources=resources, members=members)

    def _members_of(self, table: str, factors: Any) -> Members:
        size = len(getattr(self, table))
        if np.shape(factors) != (size,):
            raise InputError(
                f"{table} has the shape {np.shape(factors)}. Give a factor for each of the {size:,} {table}."
            )
        ends = {"tail": self.relations.tail, "head": self.relations.head}
        cells = ends if table == "relations" else {"station": np.arange(size)}
        everyone = Members(np.zeros(size, np.int64), **cells, factor=factors)
        is_member = everyone.factor != 0
        is_member[:1] |= not is_member.any()  # a resource without members would have them all
        return everyone.where(is_member)

    @cached_property
    def memberships(self) -> dict[str, Memberships]:
        """For "relations" and for "stations". A resource without rows in `members` has them all here."""
        members, found = self.members, {}
        unlisted = np.flatnonzero(np.bincount(members.resource, minlength=len(self.resources)) == 0).tolist()
        is_station = members.station != NONE
        rows = np.where(is_station, members.station, self.relation_between[members.tail, members.head])
        for table, listed in (("relations", ~is_station), ("stations", is_station)):
            size = len(getattr(self, table))
            of_all = np.array([each for each in unlisted if COUNTS[self.resources.counts[each]][0] == table], np.int64)
            found[table] = Memberships(
                np.concatenate([members.resource[listed], np.repeat(of_all, size)]),
                np.concatenate([rows[listed], np.tile(np.arange(size), len(of_all))]),
                np.concatenate([members.factor[listed], np.ones(size * len(of_all))]),
            )
        return found

    @cached_property
    def shortest_distance(self) -> Floats:
        """For each commodity, over all relations and whatever the rules. Infinite where none lead there."""
        from scipy.sparse import csgraph, csr_array  # slow to import, and seldom needed

        relations, commodities = self.relations, self.commodities
        graph = csr_array((relations.distance, (relations.tail, relations.head)), (len(self.stations),) * 2)
        origins, row = np.unique(commodities.origin, return_inverse=True)
        return csgraph.dijkstra(graph, indices=origins)[row, commodities.destination]

    @cached_property
    def max_distance(self) -> Floats:
        """For each commodity, the longest route that its `max_detour` allows."""
        detour = self.commodities.max_detour
        limited = np.isfinite(detour)
        return (
            np.multiply(detour, self.shortest_distance, out=detour.copy(), where=limited) if limited.any() else detour
        )

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Likely slips, each with its fix. They do not keep the instance from being solved."""
        return (*self.file_warnings, *slips(self))

    @cached_property
    def empty_names(self) -> frozenset[str]:
        """The names of the commodities with 0 cars."""
        return frozenset(self.empty_commodities.name if self.empty_commodities else ())

    def __repr__(self) -> str:
        sizes = len(self.stations), len(self.relations), len(self.commodities)
        return "{}: {:,} stations, {:,} relations, {:,} commodities".format(self.name, *sizes)

    @cached_property
    def has_levels(self) -> bool:
        return not np.isnan(self.stations.level).any()

    @cached_property
    def station_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.stations.name)}

    @cached_property
    def commodity_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.commodities.name)}

    @cached_property
    def relation_between(self) -> NDArray[np.int32]:
        """The relation at [tail, head], or -1."""
        table = np.full((len(self.stations),) * 2, -1, np.int32)
        table[self.relations.tail, self.relations.head] = np.arange(len(self.relations))
        table.flags.writeable = False
        return table

    def ruling_levels(self, variant: Variant) -> Floats:
        """The stations' levels, or NaN for each where the variant has no hierarchy rule."""
        return self.stations.level if variant.has("hierarchy") else np.full(len(self.stations), np.nan)

    def commodity_named(self, name: str) -> int:
        """A commodity's row number. Raises `InputError` if there is none of this name."""
        if name in self.empty_names:
            raise InputError(f"{self.name}: {name} has 0 cars, so it is left out of the problem and needs no route.")
        if name not in self.commodity_index:
            fix = suggestion(str(name)[:100], self.commodity_index) if self.commodity_index else "It has none at all."
            raise InputError(f"{self.name}: there is no commodity {name!r}. {fix}")
        return self.commodity_index[name]

    def stops(self, path: Sequence[int]) -> list[str]:
        """The names of the stations along these relations."""
        stations = [self.relations.tail[path[0]], *self.relations.head[list(path)]]
        return [self.stations.name[station] for station in stations]

    def relation_name(self, relation: int) -> str:
        return " → ".join(self.stops([relation]))

    def _meaningful(self, table: str) -> list[Column]:
        """A table's columns, without the additions that change no plan's cost or validity."""
        has_detours = np.isfinite(self.commodities.max_detour).any()

        def matters(column: Column) -> bool:
            is_filled = (getattr(getattr(self, table), column.field) != column.empty).any()
            return bool(is_filled and (has_detours or column.name != "distance"))

        return [column for column in ALL_TABLES[table] if not column.is_addition or matters(column)]

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256()
        for table in ALL_TABLES if len(self.resources) else TABLES:
            for column in self._meaningful(table):
                values = getattr(getattr(self, table), column.field)
                digest.update(column.name.encode() * column.is_addition)
                digest.update(json.dumps(values).encode() if column.is_text else values.tobytes())
        return digest.hexdigest()[:16]

    @cached_property
    def essence(self) -> str:
        """A hash that ignores the order of rows, the coordinates and the names of commodities."""
        digest = hashlib.sha256()
        ranks = {table: np.append(_ranks(getattr(self, table).name), NONE) for table in ("stations", "resources")}
        for table in ALL_TABLES if len(self.resources) else TABLES:
            columns = []
            for column in self._meaningful(table):
                values = getattr(getattr(self, table), column.field)
                digest.update(column.name.encode() * column.is_addition)
                if column.choices:
                    columns += [ranks[table][:-1], [column.choices.index(each) for each in values]]
                elif column.field not in ("name", "lat", "lon"):
                    columns.append(ranks[column.refers_to][values] if column.is_name else values)
            rows = np.nan_to_num(np.array(columns, float))
            digest.update(rows[:, np.lexsort(rows)].tobytes())
        return digest.hexdigest()[:16]


def _ranks(names: Sequence[str]) -> Indices:
    return np.argsort(np.argsort(np.array(names)))


def _in_python_terms(flaw: Flaw) -> str:
    field = next(column.field for column in ALL_TABLES[flaw.table] if column.name == flaw.column)
    return f"{flaw.table}.{field}[{flaw.row}]: {flaw.message.format(flaw.first_row)}"

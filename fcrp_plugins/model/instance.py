"""An instance: three tables, one array per column. "No limit" is infinity."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import compress, islice
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fcrp_plugins.core.errors import InputError, suggestion
from fcrp_plugins.model.schema import TABLES, Column
from fcrp_plugins.model.slips import slips
from fcrp_plugins.model.train_counts import uncountable
from fcrp_plugins.model.validation import Flaw, flaws
from fcrp_plugins.model.variant import Variant

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

TOLERANCE = 1e-9
MOST_FLAWS_SHOWN = 10


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length. Each is copied from the list or array given, and cannot be changed afterwards."""

    def __post_init__(self) -> None:
        table = type(self).__name__.lower()
        for column in TABLES[table]:
            place = f"{table}.{column.field}"
            values = _frozen(getattr(self, column.field), column, place)
            object.__setattr__(self, column.field, values)
            if len(values) != len(self):
                raise InputError(f"{place} has {len(values):,} values for {len(self):,} rows. Give one for each row.")

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy goes through the constructor, so that its columns are frozen too."""
        return type(self), self._columns()

    def _columns(self) -> tuple[Any, ...]:
        return tuple(getattr(self, field.name) for field in fields(self))

    def where(self, chosen: Mask) -> Self:
        """The table of the chosen rows."""
        return type(self)(*(list(compress(column, chosen)) for column in self._columns()))


def _frozen(given: Any, column: Column, place: str) -> Any:
    """A column as the model holds it: a tuple of names, or a read-only array of station numbers or of amounts."""
    if column.field == "name":
        if isinstance(given, str) or not np.iterable(given):
            raise InputError(f"{place} is not a list. Give one name for each row.")
        names = tuple(given)
        if not all(isinstance(name, str) for name in names):
            raise InputError(f"{place} holds values that are not text. Convert them with str().")
        return tuple(map(str, names))
    try:
        if np.iscomplexobj(given) or np.ma.is_masked(given):
            raise ValueError("some are complex or masked")
        values = np.asarray(given, np.float64) + 0.0  # no negative zero
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{place} does not hold plain numbers ({error}). Give one number for each row.") from None
    if values.ndim != 1:
        raise InputError(f"{place} has the shape {values.shape}. Give a flat list, with one number for each row.")
    if column.is_name:
        if not ((values == values.round()) & (abs(values) < 2**31)).all():
            raise InputError(f"{place} holds values that are not row numbers of the stations. Use whole numbers.")
        values = values.astype(np.int64)
    return np.frombuffer(values.tobytes(), values.dtype)


@dataclass(frozen=True, eq=False)
class Stations(Table):
    name: tuple[str, ...]
    level: Floats
    """NaN in a network without levels."""
    track_cost: Floats
    switch_cost: Floats
    max_tracks_in: Floats
    max_tracks_out: Floats
    max_trains_in: Floats
    max_trains_out: Floats
    max_cars: Floats
    lat: Floats
    lon: Floats


@dataclass(frozen=True, eq=False)
class Relations(Table):
    tail: Indices
    head: Indices
    time: Floats
    train_cost: Floats
    max_length: Floats
    max_weight: Floats
    trains_per_track: Floats


@dataclass(frozen=True, eq=False)
class Commodities(Table):
    name: tuple[str, ...]
    origin: Indices
    destination: Indices
    cars: Floats
    length: Floats
    weight: Floats
    car_cost: Floats
    penalty: Floats
    """Infinite for a commodity that must be routed."""
    max_time: Floats
    max_classifications: Floats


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
        tables = self.stations, self.relations, self.commodities
        for table, kind in zip(tables, (Stations, Relations, Commodities), strict=True):
            if not isinstance(table, kind):
                name = kind.__name__.lower()
                raise InputError(f"{name} is a {type(table).__name__}. Make it with replace(instance.{name}, ...).")
        if not isinstance(self.name, str):
            raise InputError(f"An instance's name cannot be {self.name!r}. Give text.")
        if not len(self.stations):
            raise InputError(f"{self.name}: there is no station. Add one.")
        Variant(self.default_variant)
        for find in (flaws, uncountable):
            if found := list(islice(find(*tables), MOST_FLAWS_SHOWN)):
                raise InputError("\n".join(f"{self.name}: {_in_python_terms(flaw)}" for flaw in found))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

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

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256()
        for table in (self.stations, self.relations, self.commodities):
            for field in fields(table):
                column = getattr(table, field.name)
                digest.update(json.dumps(column).encode() if field.name == "name" else column.tobytes())
        return digest.hexdigest()[:16]

    @cached_property
    def essence(self) -> str:
        """A hash that ignores the order of rows, the coordinates and the names of commodities."""
        digest = hashlib.sha256()
        rank = np.argsort(np.argsort(np.array(self.stations.name)))
        for table in (self.stations, self.relations, self.commodities):
            columns = [
                getattr(table, field.name) for field in fields(table) if field.name not in ("name", "lat", "lon")
            ]
            rows = np.nan_to_num(
                np.array([rank[column] if column.dtype.kind == "i" else column for column in columns], float)
            )
            digest.update(rows[:, np.lexsort(rows)].tobytes())
        return digest.hexdigest()[:16]


def _in_python_terms(flaw: Flaw) -> str:
    field = next(column.field for column in TABLES[flaw.table] if column.name == flaw.column)
    return f"{flaw.table}.{field}[{flaw.row}]: {flaw.message.format(flaw.first_row)}"

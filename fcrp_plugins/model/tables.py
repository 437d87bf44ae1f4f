"""An instance's tables, one array per column. "No limit" is infinity."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.model.schema import ALL_TABLES, Column

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

EMPTY: Any = None
"""For a column that is left out: each of its cells is empty."""


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length. Each is copied from the list or array given, and cannot be changed afterwards."""

    def __post_init__(self) -> None:
        table = type(self).__name__.lower()
        for number, column in enumerate(ALL_TABLES[table]):
            place, given = f"{table}.{column.field}", getattr(self, column.field)
            if given is EMPTY and self.__dataclass_fields__[column.field].default is EMPTY:
                given = np.full(len(self), column.empty) if number else []
            elif _is_left_over(given, column) and len(given) != len(self):
                given = np.full(len(self), column.empty)
            values = _frozen(given, column, place)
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
        columns = (np.array(each, object) if isinstance(each, tuple) else each for each in self._columns())
        return type(self)(*(column[np.flatnonzero(chosen)] for column in columns))


def _is_left_over(given: Any, column: Column) -> bool:
    """Whether this is an added column of another table that costs and limits nothing.

    A program that knows only the paper's columns may `replace` them all with more or fewer rows.
    """
    is_frozen = isinstance(given, np.ndarray) and isinstance(given.base, bytes)
    return column.is_addition and is_frozen and (column.name == "distance" or bool((given == column.empty).all()))


def _frozen(given: Any, column: Column, place: str) -> Any:
    """A column as the model holds it: a tuple of names, or a read-only array of station numbers or of amounts."""
    if column.is_text:
        if isinstance(given, str) or not np.iterable(given):
            raise InputError(f"{place} is not a list. Give one name for each row.")
        names = tuple(given)
        if not all(isinstance(name, str) for name in names):
            raise InputError(f"{place} holds values that are not text. Convert them with str().")
        return tuple(map(str, names))
    try:
        if np.iscomplexobj(given) or np.ma.is_masked(given):
            raise ValueError("some are complex or masked")
        values = np.asarray(_without_units(given, column), np.float64) + 0.0  # no negative zero
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{place} does not hold plain numbers ({error}). Give one number for each row.") from None
    if values.ndim != 1:
        raise InputError(f"{place} has the shape {values.shape}. Give a flat list, with one number for each row.")
    if column.is_name:
        if not ((values == values.round()) & (abs(values) < 2**31)).all():
            raise InputError(
                f"{place} holds values that are not row numbers of the {column.refers_to}. Use whole numbers."
            )
        values = values.astype(np.int64)
    return np.frombuffer(values.tobytes(), values.dtype)


def _without_units(given: Any, column: Column) -> Any:
    """Durations become hours. numpy would read them, and dates, as a count of whatever unit they are stored in."""
    values = np.asarray(given)
    if values.dtype.kind == "m" and column.is_time:
        return values / np.timedelta64(1, "h")
    is_mixed = values.dtype.kind == "O" and any(
        isinstance(each, np.timedelta64 | np.datetime64) for each in values.flat
    )
    if values.dtype.kind in "mM" or is_mixed:
        raise ValueError("some are dates or durations")
    return given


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
    transit_cost: Floats = EMPTY
    yard_cost: Floats = EMPTY


@dataclass(frozen=True, eq=False)
class Relations(Table):
    tail: Indices
    head: Indices
    time: Floats
    train_cost: Floats
    max_length: Floats
    max_weight: Floats
    trains_per_track: Floats
    distance: Floats = EMPTY
    cost_per_car: Floats = EMPTY
    block_cost: Floats = EMPTY
    max_trains: Floats = EMPTY
    min_cars: Floats = EMPTY
    shortfall_cost: Floats = EMPTY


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
    max_detour: Floats = EMPTY


@dataclass(frozen=True, eq=False)
class Resources(Table):
    """Limits and prices that several relations or stations share. `Instance.with_resource` adds one."""

    name: tuple[str, ...] = ()
    counts: tuple[str, ...] = ()
    max: Floats = EMPTY
    excess_cost: Floats = EMPTY
    """Infinite where `max` is hard."""


@dataclass(frozen=True, eq=False)
class Members(Table):
    """Each row joins a resource with a relation, by its two ends, or with a station. The unused cells hold -1."""

    resource: Indices = EMPTY
    tail: Indices = EMPTY
    head: Indices = EMPTY
    station: Indices = EMPTY
    factor: Floats = EMPTY


def with_more_resources(
    resources: Resources, members: Members, more: Resources, their_members: Members
) -> tuple[Resources, Members]:
    """The two tables with the rows of two more below them."""
    renumbered = (their_members.resource + len(resources), *their_members._columns()[1:])
    all_resources: list[Any] = [
        [*one, *other] for one, other in zip(resources._columns(), more._columns(), strict=True)
    ]
    all_members: list[Any] = list(map(np.concatenate, zip(members._columns(), renumbered, strict=True)))
    return Resources(*all_resources), Members(*all_members)

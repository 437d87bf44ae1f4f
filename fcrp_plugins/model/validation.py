"""The one validation that every instance passes, whether it was read from files or built in Python."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fcrp_plugins.model.schema import MAX_ROWS, TABLES

if TYPE_CHECKING:
    from fcrp_plugins.model.instance import Commodities, Relations, Stations, Table


class Flaw(NamedTuple):
    table: str
    row: int
    column: str
    message: str
    first_row: int | None = None
    """For a duplicate, the row that it repeats. The message has a `{}` for that row's number."""


def flaws(stations: Stations, relations: Relations, commodities: Commodities) -> Iterator[Flaw]:
    """Each value that the model does not allow. Rows count from 0."""
    yield from station_flaws(stations)
    yield from _out_of_range("relations", relations, len(stations))
    yield from _out_of_range("commodities", commodities, len(stations))
    yield from _duplicates("commodities", "commodity", "commodity", commodities.name)

    known = (relations.tail >= 0) & (relations.head >= 0)
    pairs = np.where(known, relations.tail * len(stations) + relations.head, -1 - np.arange(len(relations)))
    if (np.diff(np.sort(pairs)) == 0).any():
        yield from _duplicates("relations", "to", "relation", pairs.tolist())
    for row in np.flatnonzero(known & (relations.tail == relations.head)).tolist():
        yield Flaw("relations", row, "to", "a relation joins two different stations. Correct or delete the row.")


def station_flaws(stations: Stations) -> Iterator[Flaw]:
    yield from _out_of_range("stations", stations, len(stations))
    for row in np.flatnonzero(np.isnan(stations.level) & ~np.isnan(stations.level).all()).tolist():
        yield Flaw("stations", row, "level", "the level is missing. Give every station a level, or none.")
    yield from _duplicates("stations", "station", "station", stations.name)


def _out_of_range(name: str, table: Table, station_count: int) -> Iterator[Flaw]:
    if len(table) > MAX_ROWS[name]:
        yield Flaw(name, MAX_ROWS[name], TABLES[name][0].name, f"there are more than the limit of {MAX_ROWS[name]:,}.")
    for column in TABLES[name]:
        values = getattr(table, column.field)
        if column.field == "name":
            for row in (row for row, text in enumerate(values) if not text.strip()):
                yield Flaw(name, row, column.name, "the name is empty. Enter a name, or delete the row.")
        elif column.is_name:
            for row in np.flatnonzero((values < 0) | (values >= station_count)).tolist():
                message = f"there is no station number {values[row]}. Use one from 0 to {station_count - 1}."
                yield Flaw(name, row, column.name, message)
        else:
            for row in np.flatnonzero(~column.admits(values)).tolist():
                yield Flaw(name, row, column.name, f"{values[row]:.15g} is out of range. Enter {column.legal}.")


def _duplicates(table: str, column: str, kind: str, keys: Iterable[Hashable]) -> Iterator[Flaw]:
    first: dict[Hashable, int] = {}
    for row, key in enumerate(keys):
        if first.setdefault(key, row) != row and key != "":
            yield Flaw(table, row, column, f"this {kind} is a duplicate of row {{}}. Keep only one.", first[key])

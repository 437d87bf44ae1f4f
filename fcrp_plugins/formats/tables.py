"""From three sheets to an Instance, with every cell validated."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from fcrp_plugins.core.errors import InputError, nearest
from fcrp_plugins.formats.complaints import Complaints
from fcrp_plugins.formats.numbers import decimal_mark, number_in
from fcrp_plugins.formats.schema import TABLES, Column
from fcrp_plugins.formats.sheet import Sheet, Unreadable, locate, name_in
from fcrp_plugins.model.instance import Commodities, Instance, Relations, Stations


def to_instance(name: str, sheets: Mapping[str, Sheet], default_variant: str = "c") -> Instance:
    complaints = Complaints()
    stations, relations, commodities = (_Table(sheets[table], TABLES[table], complaints) for table in TABLES)
    if not (stations.complete and relations.complete and commodities.complete):
        complaints.raise_any()
    if not stations.sheet.rows:
        raise InputError(f"{stations.sheet.source}, row {stations.sheet.header_row + 1}: there is no station. Add one.")

    places = stations.read({})
    stations.refuse_repeats(places["name"], "station")
    unlevelled = [row for row, cell in enumerate(stations.cells.get("level", ())) if name_in(cell) == ""]
    for row in unlevelled if len(unlevelled) < len(places["name"]) else ():
        stations.complain(row, "level", "the cell is empty. Give every station a level, or none.")

    index = {station: number for number, station in enumerate(places["name"]) if station is not None}
    links = relations.read(index)
    pairs = zip(links["tail"].tolist(), links["head"].tolist(), strict=True)
    relations.refuse_repeats((pair if min(pair) >= 0 else None for pair in pairs), "to", "relation")
    for row in np.flatnonzero((links["tail"] == links["head"]) & (links["tail"] >= 0)).tolist():
        relations.complain(row, "to", "a relation joins two different stations. Correct or delete the row.")

    demand = commodities.read(index)
    commodities.refuse_repeats(demand["name"], "commodity")
    complaints.raise_any()
    tables = zip(TABLES, (stations, relations, commodities), strict=True)
    ignored = tuple(f"{title} ({kind})" for kind, table in tables for title in table.ignored)
    return Instance(name, Stations(**places), Relations(**links), Commodities(**demand), default_variant, ignored)


def unknown(kind: str, name: str, known: Iterable[str], fix: str = "Add it, correct it, or delete the row.") -> str:
    match = nearest(name[:100], known)
    return f"there is no {kind} {name[:100]!r}. " + (f"Did you mean {match!r}?" if match else fix)


class _Table:
    def __init__(self, sheet: Sheet, columns: Sequence[Column], complaints: Complaints) -> None:
        self.sheet, self.columns, self.complaints = sheet, columns, complaints
        required = {column.name for column in columns if column.empty is None}
        positions = locate(sheet, [column.name for column in columns], required, complaints)
        self.cells = {name: sheet.cells(position) for name, position in positions.items()}
        self.ignored = [title for at, title in enumerate(sheet.header) if title and at not in positions.values()]
        self.complete = required <= set(positions)

    def read(self, stations: Mapping[str, int]) -> dict[str, Any]:
        """The columns by their names in the Instance."""
        numeric = (set(self.cells.get(column.name, ())) for column in self.columns if not column.is_name)
        mark = self.sheet.decimal_mark or decimal_mark(set().union(*numeric))
        values: dict[str, Any] = {}
        for column in self.columns:
            if column.name not in self.cells:
                values[column.field] = np.full(len(self.sheet.rows), column.empty)
            elif column.field == "name":
                values["name"] = tuple(self._convert(column, _filled_name, None))
            elif column.is_name:
                values[column.field] = np.array(self._convert(column, partial(_station, stations), -1), np.int64)
            else:
                read = partial(number_in, column=column, mark=mark)
                values[column.field] = np.array(self._convert(column, read, 0.0), np.float64)
        return values

    def _convert(self, column: Column, read: Callable[[Any], Any], fallback: Any) -> list[Any]:
        known: dict[Any, Any] = {}  # most cells repeat
        values = []
        for row, cell in enumerate(self.cells[column.name]):
            value = known.get(cell)
            if value is None:
                value = known[cell] = read(cell)
            if isinstance(value, Unreadable):
                self.complain(row, column.name, value.reason)
                value = fallback
            values.append(value)
        return values

    def refuse_repeats(self, keys: Iterable[Hashable], column: str, kind: str = "") -> None:
        first: dict[Hashable, int] = {}
        for row, key in enumerate(keys):
            if key is not None and first.setdefault(key, row) != row:
                earlier = self.sheet.numbers[first[key]]
                self.complain(row, column, f"this {kind or column} is a duplicate of row {earlier}. Keep only one.")

    def complain(self, row: int, column: str, message: str) -> None:
        self.complaints.add(self.sheet.source, self.sheet.numbers[row], column, message)


def _filled_name(cell: Any) -> str | Unreadable:
    return name_in(cell) or Unreadable("the cell is empty. Enter a name, or delete the row.")


def _station(stations: Mapping[str, int], cell: Any) -> int | Unreadable:
    name = _filled_name(cell)
    if isinstance(name, Unreadable):
        return name
    return stations[name] if name in stations else Unreadable(unknown("station", name, stations))

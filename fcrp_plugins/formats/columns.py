"""One table's cells as the model's columns, with errors and warnings that name the user's own rows and titles."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from fcrp_plugins.formats.cells import Duration, Unreadable, is_blank, name_in, text_in
from fcrp_plugins.formats.complaints import Complaints, in_rows
from fcrp_plugins.formats.description import Description
from fcrp_plugins.formats.header import near_miss, positions_of, rename_hint
from fcrp_plugins.formats.names import Names, unknown
from fcrp_plugins.formats.numbers import decimal_mark, number_in, out_of_range, readings
from fcrp_plugins.formats.sheet import Sheet
from fcrp_plugins.formats.totals import without_totals
from fcrp_plugins.model.instance import Floats, Indices
from fcrp_plugins.model.schema import Column
from fcrp_plugins.model.wording import some_of

Values = dict[str, Any]
"""Columns by their names in the Instance."""

_EMPTY_NAME = Unreadable("the cell is empty. Enter a name, or delete the row.")
_HOURS = ("", "-", "h", "hr", "hrs", "hour", "hours", "std", "stunden", "h:mm", "hh:mm")
_SUSPECT_SHARE = {"time": 1, "train_cost": 1, "max_length": 0.5, "max_weight": 0.5, "trains_per_track": 0.5}
"""Up to which share of empty cells a column counts as filled. Else it is half for an amount, a tenth for a limit."""


class TableReader:
    def __init__(self, sheet: Sheet, description: Description, complaints: Complaints) -> None:
        self.sheet, self.description, self.complaints = sheet, description, complaints
        self.positions: dict[str, int] = {}
        self._locate()
        self.ignored = [title for at, title in enumerate(sheet.header) if title and at not in self.positions.values()]
        self.missing = self._report_absent()
        if not self.missing:
            self._drop_units()
            self._warn_of_layout()

    def _locate(self) -> None:
        """The user's titles first, since one of them may be our name for another column."""
        header, titles = self.sheet.header, self.description.titles
        for column in sorted(self.description.columns, key=lambda column: column.name not in titles):
            title = self.description.title_of(column)
            found = positions_of(title, header)
            if column.name in titles:
                found = [at for at in found if header[at] == title] or found
            else:
                found = [at for at in found if at not in self.positions.values()]
            if found:
                self.positions[column.name] = found[0]
            if len(found) > 1:
                self._complain_of_title(header[found[1]], "this column stands twice. Remove or rename one.")

    def _report_absent(self) -> list[str]:
        """Complain of required columns that are absent, and of titles very like an absent one. Give the former."""
        description = self.description
        absent = {column.name: column for column in description.columns if column.name not in self.positions}
        missing = [name for name, column in absent.items() if description.requires(column)]
        for title in self.ignored:
            name = near_miss(title, absent.keys() - description.titles.keys())
            if name and not description.source:
                self._complain_of_title(title, rename_hint(name, absent.pop(name).meaning))
            elif name and name not in missing:
                self.complaints.warnings.append(
                    f"{self.sheet.source}, column {title}: ignored. If it holds {absent[name].meaning}, "
                    f'add {name} = "{title}" to the columns in {description.source}.'
                )
        titles = some_of([title[:60] for title in self.sheet.header if title], 20)
        for name in (name for name in missing if name in absent):
            fix = f'Give its title as {name} = "..." among the columns in {description.source}'
            fix += ", or set matrix = true if the titles are stations" if name == "destination" else ""
            message = f"the column is missing. {fix if description.source else 'Add it'}; the header has: {titles}."
            self._complain_of_title(description.title_of(absent[name]), message)
        return missing

    def _drop_units(self) -> None:
        """A first row with no name and no number, but words like km and EUR, belongs to the header."""
        first = self.sheet.rows[0] if self.sheet.rows else ()
        units = {
            column: text_in(first[at]).strip("[]() ")
            for column in self.description.columns
            if (at := self.positions.get(column.name, len(first))) < len(first)
        }
        has_values = any(unit and (column.is_name or readings(unit)) for column, unit in units.items())
        if has_values or not any(units.values()):
            return
        for column, unit in units.items():
            if column.is_time and unit.casefold().rstrip(".") not in _HOURS:
                self.complain(0, column.name, f"the unit is {unit!r}. Convert the column to hours, and write h here.")
        self.sheet = self.sheet.without({0})

    def _warn_of_layout(self) -> None:
        sheet, warnings = self.sheet, self.complaints.warnings
        warnings += sheet.warnings
        for position in sorted(set(self.positions.values()) & set(sheet.hidden_columns)):
            warnings.append(f"{sheet.source}, column {sheet.header[position]}: hidden, but read. Show it and check it.")

    def drop_totals(self, ends: Sequence[str], is_station: Callable[[str], bool]) -> None:
        positions = [self.positions[name] for name in ends]
        self.sheet = without_totals(self.sheet, positions, is_station, self.complaints.warnings)

    def cells(self, name: str) -> list[Any]:
        return self.sheet.cells(self.positions[name])

    def names(self, name: str, *, may_be_empty: bool = False) -> list[str]:
        """A column of names. An unreadable one is complained of, and given as ""."""
        return self._convert(name, self.cells(name), name_in if may_be_empty else _filled_name, "")

    def rows_named(self, name: str, index: Mapping[str, int]) -> Indices:
        """A column of stations or resources as their numbers, with -1 for one that is empty or complained of."""
        column = next(column for column in self.description.columns if column.name == name)
        known, altered, kind = Names(index), [], column.refers_to.removesuffix("s")

        def number_of(cell: Any) -> int | Unreadable:
            if column.empty is not None and is_blank(cell):
                return -1
            text = _filled_name(cell)
            if isinstance(text, Unreadable):
                return text
            if (station := known.find(text)) is None:
                return Unreadable(unknown(kind, text, index, f"Add it to the {kind}s, or correct it here."))
            if station != text:
                altered.append(f"{text} as {station}")
            return index[station]

        numbers = np.array(self._convert(name, self.cells(name), number_of, -1), np.int64)
        if altered:
            self.complaints.warnings.append(
                f"{self.sheet.source}, column {self.title(name)}: read {some_of(altered, 5)}, as a spreadsheet program "
                "seems to have altered the names. Format the names as text, and write them alike in all tables."
            )
        return numbers

    def amounts(self) -> dict[str, Floats]:
        """The columns of numbers that the file has."""
        columns = [each for each in self.description.columns if each.is_amount and each.name in self.positions]
        cells = {column: self.cells(column.name) for column in columns}
        mark = self.sheet.decimal_mark or decimal_mark(set().union(*cells.values()))
        self._warn_of_short_rows()
        return {column.name: self._amounts(column, cells[column], mark) for column in columns}

    def _amounts(self, column: Column, cells: list[Any], mark: str | None) -> Floats:
        read = partial(number_in, column=column, mark=mark)
        values = np.array(self._convert(column.name, cells, read, column.low), np.float64)
        for row in np.flatnonzero(~column.admits(values)).tolist():
            self.complain(row, column.name, out_of_range(text_in(cells[row]), column).reason)
        self._warn_of_gaps(column, cells, values)
        if column.is_time:
            long = [row for row in np.flatnonzero(values >= 24).tolist() if isinstance(cells[row], Duration)]
            if rows := [row for row in long if cells[row].hides_days]:
                first = cells[rows[0]]
                message = f"shown as {first}, but holds {first.hours:g} hours, and is read so."
                self._warn(rows, column.name, f"{message} Format the column as [h]:mm, and check it.")
        return values

    def _convert(self, name: str, cells: list[Any], read: Callable[[Any], Any], fallback: Any) -> list[Any]:
        """Each distinct cell is read only once, since most repeat."""
        known: dict[Any, Any] = {}
        reasons = {}
        for cell in dict.fromkeys(cells):
            known[cell] = value = read(cell)
            if isinstance(value, Unreadable):
                known[cell], reasons[cell] = fallback, value.reason
                self.complain(cells.index(cell), name, value.reason)  # at once, which ends a hopeless file early
        for row, cell in enumerate(cells if reasons else ()):
            if cell in reasons:
                self.complain(row, name, reasons[cell])
        return list(map(known.__getitem__, cells))

    def _warn_of_gaps(self, column: Column, cells: list[Any], values: Floats) -> None:
        """An empty cell has a meaning, but among filled ones it was more likely forgotten."""
        if column.empty is None or column.name in ("level", "max", "excess_cost", "factor"):
            return
        is_default = np.isnan(values) | (values == column.empty)
        gaps = [row for row in np.flatnonzero(is_default).tolist() if is_blank(cells[row])]
        share = _SUSPECT_SHARE.get(column.name, 0.1 if column.empty == math.inf else 0.5)
        if gaps and not is_default.all() and len(gaps) <= share * len(cells):
            if math.isnan(column.empty):
                effect = "so the report draws no map. Fill it in."
            elif column.empty == math.inf:
                meaning = "the commodity must be routed" if column.name == "penalty" else "there is no limit"
                effect = f"so {meaning}. Fill it in, or write none if that is meant."
            else:
                effect = "and read as 0. Fill it in, with 0 if that is meant."
            self._warn(gaps, column.name, f"empty in a column that is otherwise filled, {effect}")

    def _warn_of_short_rows(self) -> None:
        sheet, short = self.sheet, set(self.sheet.short_rows)
        last = max(self.positions, key=self.positions.__getitem__)
        rows = [row for row, number in enumerate(sheet.numbers if short else ()) if number in short]
        if rows := [row for row in rows if len(sheet.rows[row]) <= self.positions[last]]:
            message = "the row ends before this column, so its last cells are read as empty. Check that none is lost."
            self._warn(rows, last, message)

    def title(self, name: str) -> str:
        return self.sheet.header[self.positions[name]] if name in self.positions else name

    def complain(self, row: int, name: str, message: str) -> None:
        self.complaints.add(self.sheet.source, self.sheet.numbers[row], self.title(name), message)

    def _complain_of_title(self, title: str, message: str) -> None:
        self.complaints.add(self.sheet.source, self.sheet.header_row, title, message)

    def _warn(self, rows: Sequence[int], name: str, message: str) -> None:
        place = in_rows(self.sheet.source, [self.sheet.numbers[row] for row in rows], self.title(name))
        self.complaints.warnings.append(f"{place}: {message}")


def _filled_name(cell: Any) -> str | Unreadable:
    return name_in(cell) or _EMPTY_NAME

"""One table's cells as the model's columns, with errors and warnings that name the user's own rows and titles."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fcrp_plugins.formats.cells import Duration, Unreadable, is_blank, name_in, text_in
from fcrp_plugins.formats.complaints import in_rows
from fcrp_plugins.formats.layout import Layout
from fcrp_plugins.formats.names import Names, altered_names, unknown
from fcrp_plugins.formats.numbers import decimal_mark, meaning_of_none, number_in, out_of_range, scaled
from fcrp_plugins.formats.rows import ColumnCells
from fcrp_plugins.formats.totals import without_totals
from fcrp_plugins.model.schema import NONE, Column
from fcrp_plugins.model.tables import Floats, Indices

Values = dict[str, Any]
"""Columns by their names in the Instance."""

_EMPTY_NAME = Unreadable("the cell is empty. Enter a name, or delete the row.")
_SUSPECT_SHARE = (
    dict.fromkeys(["time", "train_cost", "distance"], 1.0)
    | dict.fromkeys(["max_length", "max_weight", "trains_per_track", "line_trains", "line_cars"], 0.5)
    | dict.fromkeys(["level", "max", "excess_cost", "factor"], 0.0)
)
"""Up to which share of empty cells a column counts as filled. Else it is half for an amount, a tenth for a limit."""


class TableReader(Layout):
    def drop_totals(self, ends: Sequence[str], is_name: Callable[[str], bool]) -> None:
        positions = [self.positions[name] for name in ends if name in self.positions]
        self.sheet = without_totals(self.sheet, positions, is_name, self.complaints.warnings)

    def names(self, name: str, *, may_be_empty: bool = False) -> list[str]:
        """A column of names. An unreadable one is complained of, and given as ""."""
        cells = self.cells(name)
        texts = self._read(name, cells, name_in if may_be_empty else _filled_name, "")
        return ColumnCells(texts, cells.codes).tolist()

    def rows_named(self, name: str, index: Mapping[str, int]) -> Indices:
        """A column of stations or resources as their numbers, with -1 for one that is empty or complained of."""
        column = next(column for column in self.description.columns if column.name == name)
        known, altered, kind = Names(index), {}, column.refers_to.removesuffix("s")

        def number_of(cell: Any) -> int | Unreadable:
            if column.empty is not None and is_blank(cell):
                return NONE
            text = _filled_name(cell)
            if isinstance(text, Unreadable):
                return text
            if (found := known.find(text)) is None:
                return Unreadable(unknown(kind, text, index, f"Add it to the {kind}s, or correct it here."))
            if found != text:
                altered[text] = found
            return index[found]

        cells = self.cells(name)
        numbers = np.array(self._read(name, cells, number_of, NONE), np.int64)[cells.codes]
        if altered:
            self.complaints.warnings.append(f"{self.sheet.source}, column {self.title(name)}: {altered_names(altered)}")
        return numbers

    def amounts(self) -> dict[str, Floats]:
        """The columns of numbers that the file has."""
        self._warn_of_short_rows()
        return {column.name: self._amounts(column) for column in self._amount_columns()}

    def ignore_unless_sound(self, name: str) -> None:
        """Leave out an addition that nothing needs, if there would be anything to complain of."""
        for column in self._amount_columns():
            if column.name == name and column.is_addition:
                values = [self._number_in(cell, column) for cell in self.cells(name).distinct]
                if any(isinstance(each, Unreadable) for each in values) or not column.admits(np.array(values)).all():
                    del self.positions[name]

    def _amount_columns(self) -> list[Column]:
        return [column for column in self.description.columns if column.is_amount and column.name in self.positions]

    @cached_property
    def _decimal_mark(self) -> str | None:
        """A column that may prove to be none of ours has a say only if the others leave the mark open."""

        def shown_by(is_voter: Callable[[Column], bool]) -> str | None:
            voters = filter(is_voter, self._amount_columns())
            return decimal_mark({cell for column in voters for cell in self.cells(column.name).distinct})

        return (
            self.sheet.decimal_mark
            or shown_by(lambda column: not column.is_addition)
            or shown_by(lambda column: column.is_addition and column.name != "distance")
            or shown_by(lambda column: column.name == "distance")
        )

    def _number_in(self, cell: Any, column: Column) -> float | Unreadable:
        value, scale = number_in(cell, column, self._decimal_mark), self.description.scales.get(column.name)
        if scale is None or isinstance(value, Unreadable) or is_blank(cell):
            return value
        if isinstance(cell, Duration) or ":" in str(cell):
            return Unreadable(f"{cell} is in hours already, but scale has a factor for it. Write a plain number.")
        return scaled(value, scale)

    def _amounts(self, column: Column) -> Floats:
        cells, scale = self.cells(column.name), self.description.scales.get(column.name)
        numbers = np.array(self._read(column.name, cells, lambda cell: self._number_in(cell, column), column.low))
        for code in np.flatnonzero(~column.admits(numbers)).tolist():
            shown = text_in(cells.distinct[code]) + ("" if scale is None else f", scaled to {numbers[code]:g},")
            self._complain_of_all(cells, code, column.name, out_of_range(shown, column).reason)
        values = numbers.astype(np.float64)[cells.codes]
        self._warn_of_gaps(column, cells, values)
        if column.is_time and (rows := np.flatnonzero(cells.where(_hides_days)).tolist()):
            message = f"shown as {cells[rows[0]]}, but holds {cells[rows[0]].hours:g} hours, and is read so."
            self.warn(rows, column.name, f"{message} Format the column as [h]:mm, and check it.")
        return values

    def _read(self, name: str, cells: ColumnCells, read: Callable[[Any], Any], fallback: Any) -> list[Any]:
        """The value of each distinct cell."""
        values = []
        for code, cell in enumerate(cells.distinct):
            if isinstance(value := read(cell), Unreadable):
                self._complain_of_all(cells, code, name, value.reason)  # at once, which ends a hopeless file early
            values.append(fallback if isinstance(value, Unreadable) else value)
        return values

    def _complain_of_all(self, cells: ColumnCells, code: int, name: str, message: str) -> None:
        for row in np.flatnonzero(cells.codes == code):
            self.complain(int(row), name, message)

    def _warn_of_gaps(self, column: Column, cells: ColumnCells, values: Floats) -> None:
        """An empty cell has a meaning, but among filled ones it was more likely forgotten."""
        if column.empty is None:
            return
        gaps = np.flatnonzero(cells.where(is_blank))
        share = _SUSPECT_SHARE.get(column.name, 0.1 if column.empty == math.inf else 0.5)
        if 0 < len(gaps) <= share * len(values) and not (np.isnan(values) | (values == column.empty)).all():
            if math.isnan(column.empty):
                effect = "so the report draws no map. Fill it in."
            elif column.empty == math.inf:
                effect = f"so {meaning_of_none(column)}. Fill it in, or write none if that is meant."
            else:
                effect = "and read as 0. Fill it in, with 0 if that is meant."
            self.warn(gaps.tolist(), column.name, f"empty in a column that is otherwise filled, {effect}")

    def _warn_of_short_rows(self) -> None:
        sheet, last = self.sheet, max(self.positions, key=self.positions.__getitem__)
        is_cut = np.isin(sheet.numbers, sheet.short_rows) & (sheet.rows.lengths <= self.positions[last])
        if is_cut.any():
            message = "the row ends before this column, so its last cells are read as empty. Check that none is lost."
            self.warn(np.flatnonzero(is_cut).tolist(), last, message)

    def warn(self, rows: Sequence[int], name: str, message: str) -> None:
        place = in_rows(self.sheet.source, self.sheet.numbers[list(rows)].tolist(), self.title(name))
        self.complaints.warnings.append(f"{place}: {message}")


def _filled_name(cell: Any) -> str | Unreadable:
    return name_in(cell) or _EMPTY_NAME


def _hides_days(cell: Any) -> bool:
    return isinstance(cell, Duration) and cell.hides_days

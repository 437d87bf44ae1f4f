"""A matrix of cars, with origins down its first column and destinations across, read as a list."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import compress

import numpy as np

from fcrp_plugins.core.errors import nearest
from fcrp_plugins.formats.cells import text_in
from fcrp_plugins.formats.columns import TableReader
from fcrp_plugins.formats.complaints import Complaints
from fcrp_plugins.formats.description import Description
from fcrp_plugins.formats.header import Expected, Header
from fcrp_plugins.formats.limits import MAX_ROWS, TITLE_ROWS
from fcrp_plugins.formats.names import Names, unknown
from fcrp_plugins.formats.numbers import is_number
from fcrp_plugins.formats.rows import Cells, Codes, Rows
from fcrp_plugins.formats.sheet import Sheet
from fcrp_plugins.formats.totals import amount, is_bare_total_label, is_mean_label, is_total_label
from fcrp_plugins.model.tables import Floats, Mask
from fcrp_plugins.model.wording import some_of

_NO_CARS = {"", 0, "0", "0.0", "0,0", "-", "–", "—"}
_FIX = "Add it to the stations, or correct it. If it holds totals, call it Total, and if remarks, Remarks."
_REMARKS = re.compile(r"\W*(remarks?|notes?|comments?|(bemerkung|anmerkung|notiz)(en)?|(kommentar|hinweis)e?)\W*", re.I)
_TRANSPOSED = re.compile(r"\W*(to|nach|ziel|destinations?)\s*\\\s*(from|von|start|quelle|origins?)\W*", re.I)


class _Stations:
    """Titles are often set in capitals, so letter case counts only where two stations differ in nothing else."""

    def __init__(self, names: Collection[str]) -> None:
        self.names, exact, uses = names, Names(names), Counter(map(str.casefold, names))
        any_case = {name.casefold(): name for name in names if uses[name.casefold()] == 1}
        self.find = cache(lambda cell: exact.find(text := text_in(cell)) or any_case.get(text.casefold()))

    def column_of_origins(self, rows: Sequence[Cells]) -> int:
        """The first filled column, unless that holds something else, such as regions, and a later one stations."""
        filled = (next((at for at, cell in enumerate(row) if text_in(cell)), len(row)) for row in rows)
        first = min(filled, default=0)
        for at in range(first, max(map(len, rows), default=0)):
            names = [row[at] for row in rows if at < len(row) and self.find(row[at])]
            if names if at == first else sum(not is_number(name) for name in names) > 1:
                return at
        return first


def expected_matrix(stations: Collection[str]) -> Expected:
    most = MAX_ROWS["stations"] + TITLE_ROWS  # with room for totals
    return Expected("commodities", stations, most, most, partial(_find_header, _Stations(stations)))


def _find_header(stations: _Stations, top: Sequence[Cells]) -> Header:
    """Above the first row of cars, the row with the most stations beside the origins."""
    origins = stations.column_of_origins(top[len(top) // 2 :])
    best, most = max(range(len(top)), key=lambda at: len(top[at])), 0
    for at, row in enumerate(top):
        cells = [cell for cell in _beside(row, origins) if text_in(cell)]
        count, has_numbers = len(set(map(stations.find, cells)) - {None}), any(map(is_number, cells))
        if most and origins < len(row) and stations.find(row[origins]) and has_numbers:
            break
        if count > most or (0 < count == most and not has_numbers):
            best, most = at, count
    titles = list(map(text_in, top[best]))
    # Some programs write no cell above the origins. Then each row is one longer than the header.
    if _lacks_corner(stations, titles, origins):
        width = max(at for at, title in enumerate(titles) if title) + 1
        rows = [row for row in top[best + 1 :] if origins < len(row) and stations.find(row[origins])]
        is_longer = bool(rows) and all(len(row) == len(titles) + 1 == width + 1 for row in rows)
        if is_longer or any(width < len(row) and is_number(row[width]) for row in rows):
            titles.insert(origins, "")
    return Header(best, titles)


def _beside(row: Cells, origins: int) -> Cells:
    return [*row[:origins], *row[origins + 1 :]]


def _lacks_corner(stations: _Stations, titles: Sequence[str], origins: int) -> bool:
    """Whether a station that heads no other column stands above the origins."""
    corner = stations.find(titles[origins]) if origins < len(titles) else None
    return corner is not None and corner not in map(stations.find, _beside(titles, origins))


@dataclass(frozen=True)
class _Line:
    """A row or a column of the matrix."""

    label: str
    station: str | None
    row: int
    column: str
    """With `row`, where its label stands."""


class MatrixReader(TableReader):
    """Reads each cell with cars as a row of origin, destination and cars. Messages name the cell in the matrix."""

    def __init__(self, matrix: Sheet, description: Description, complaints: Complaints, stations: Collection[str]):
        self._matrix, self._stations, self.complaints = matrix, _Stations(stations), complaints
        self._remarks: list[str] = []
        self._has_cars = np.array(list(map(_has_cars, matrix.rows.distinct)))
        first = self._stations.column_of_origins([matrix.rows[row] for row in range(min(len(matrix.rows), TITLE_ROWS))])
        self._check_corner(first)

        width = max(first + 1, int(matrix.rows.widths().max(initial=0)))
        find, titles = self._stations.find, [*matrix.header, *[""] * width]
        # What stands before the origins describes them, unless the destinations stand there too.
        positions = [at for at in range(0 if any(map(find, titles[:first])) else first, width) if at != first]
        codes = np.zeros((len(matrix.rows), len(positions)), np.int32)
        for column, at in enumerate(positions):
            codes[:, column] = matrix.rows.codes_at(at)
        columns = [
            _Line(titles[at], find(titles[at]), matrix.header_row, titles[at] or str(at + 1)) for at in positions
        ]
        labels = zip(map(text_in, matrix.cells(first)), matrix.numbers.tolist(), strict=True)
        rows = [_Line(label, find(label), number, str(first + 1)) for label, number in labels]
        is_destination, is_origin = self._check(columns, rows, codes.T), self._check(rows, columns, codes)
        for at in (first, *compress(positions, is_destination)):
            if at in matrix.hidden_columns:
                self.warn_of_title(titles[at] or str(at + 1), "hidden, but read. Show it and check it.")
        for number in matrix.short_rows[:1]:
            complaints.warnings.append(f"{matrix.source}, row {number}: it ends early. Check that no cell is lost.")
        is_listed = self._has_cars[codes] & is_origin[:, None] & is_destination
        super().__init__(self._listed(rows, columns, codes, is_listed), description, complaints)

    @property
    def ignored(self) -> list[str]:
        return self._remarks

    def complain(self, row: int, name: str, message: str) -> None:
        _, destination, _ = self.sheet.rows[row]
        self.complaints.add(self.sheet.source, int(self.sheet.numbers[row]), destination, message)

    def warn_of_title(self, title: str, message: str) -> None:
        self.complaints.warnings.append(f"{self._matrix.source}, column {title}: {message}")

    def _report_absent(self) -> list[str]:
        """The list has just our three titles."""
        return []

    def _check_corner(self, first: int) -> None:
        matrix = self._matrix
        if _lacks_corner(self._stations, matrix.header, first):
            message = (
                f"{matrix.header[first]} stands above the origins. If it is the first destination, move the titles "
                "one cell to the right. Otherwise empty this cell."
            )
            self.complaints.add(matrix.source, matrix.header_row, str(first + 1), message)
            self.complaints.raise_any()
        if first < len(matrix.header) and _TRANSPOSED.fullmatch(matrix.header[first]):
            message = "the rows are read as origins, and the columns as destinations. Transpose the matrix if need be."
            self.warn_of_title(matrix.header[first], message)

    def _listed(self, rows: list[_Line], columns: list[_Line], codes: Codes, is_listed: Mask) -> Sheet:
        matrix, most = self._matrix, MAX_ROWS["commodities"]
        column_of = {line.station: at for at, line in enumerate(columns) if line.station}
        for row, line in enumerate(rows):
            if (at := column_of.get(line.station or "")) is not None:
                is_listed[row, at] &= text_in(matrix.rows.distinct[codes[row, at]]) not in ("x", "X")
        if is_listed.sum() > most:
            line = rows[np.searchsorted(np.cumsum(is_listed.sum(axis=1)), most + 1)]
            message = f"up to here there are more than the limit of {most:,} commodities."
            self.complaints.add(matrix.source, line.row, line.column, message)
            self.complaints.raise_any()
        row_of, at_of = np.nonzero(is_listed)
        cells = zip(row_of.tolist(), at_of.tolist(), codes[is_listed].tolist(), strict=True)
        listed = Rows.of(
            (rows[row].station, columns[at].station, matrix.rows.distinct[code]) for row, at, code in cells
        )
        header, numbers = ["origin", "destination", "cars"], matrix.numbers[row_of]
        return replace(matrix, header=header, numbers=numbers, rows=listed, hidden_columns=(), short_rows=())

    def _check(self, lines: list[_Line], across: list[_Line], codes: Codes) -> Mask:
        """Which of the rows, or of the columns, hold cars. Any other may be empty, or hold totals or remarks."""
        first, is_crossed = dict[str, _Line](), np.array([line.station is not None for line in across], bool)
        for line in lines:
            if line.station and (earlier := first.setdefault(line.station, line)) is not line:
                is_row = earlier.row != line.row
                fault = f"{line.label} is a duplicate of row {earlier.row}" if is_row else "it stands twice"
                self._complain_of(line, f"{fault}. Keep only one.")
        is_station = np.array([first.get(line.station or "") is line for line in lines], bool)
        codes, names = codes[:, is_crossed], [line.station for line in across if line.station]
        others = [at for at, line in enumerate(lines) if not line.station and self._has_cars[codes[at]].any()]
        sums = cache(partial(_Sums, self._matrix.rows.distinct, codes, is_station))
        for at in others:
            cells = [self._matrix.rows.distinct[code] for code in codes[at] if self._has_cars[code]]
            if not self._is_remark(lines[at], cells):
                self._check_total(lines[at], at, sums(), self._has_cars[codes[at]], names)
        return is_station

    def _is_remark(self, line: _Line, cells: Cells) -> bool:
        """Note a line of remarks as left out. One that may hold cars, or is a second header, is none."""
        texts = list(map(text_in, cells))
        is_text = not any(re.match(r"\W{0,2}\d|\?$", text) or self._stations.find(text) for text in texts)
        if not _REMARKS.fullmatch(line.label) and (not is_text or nearest(line.label, self._stations.names, 0.8)):
            return False
        self._remarks.append(line.label[:60] or f"the remarks in row {line.row}, column {line.column}")
        return True

    def _check_total(self, line: _Line, at: int, sums: "_Sums", is_filled: Mask, names: list[str]) -> None:
        label = line.label
        if is_total_label(label):
            wrong = sums.mismatches(at, or_mean=is_mean_label(label)) & is_filled
            if not is_bare_total_label(label) and (is_filled & ~wrong).sum() < 2:
                fix = "If it is a station, add it to the stations. Otherwise call it just Total, or delete it."
                self._warn_of(line, f"{label} is no station, and is left out as a total with all its cars. {fix}")
            elif wrong.any():
                those = some_of([names[each] for each in np.flatnonzero(wrong)])
                self._warn_of(line, f"{label} is not the sum of the cars for {those}. Check those cells, or the total.")
        elif is_filled.sum() < 2 or not sums.is_exact(at, is_filled):
            message = unknown("station", label, self._stations.names, _FIX)
            self._complain_of(line, message if label else "the station is missing. Enter it.")
        elif label:
            self._warn_of(
                line, f"{label} is no station, and its numbers are the sums of the others, so it is left out."
            )

    def _complain_of(self, line: _Line, message: str) -> None:
        self.complaints.add(self._matrix.source, line.row, line.column, message)

    def _warn_of(self, line: _Line, message: str) -> None:
        self.complaints.warnings.append(f"{self._matrix.source}, row {line.row}, column {line.column}: {message}")


class _Sums:
    """What a line of totals could hold, under either decimal mark. `codes` has a row for each line."""

    def __init__(self, cells: Cells, codes: Codes, is_station: Mask) -> None:
        self._values = [np.array([amount(cell, mark) for cell in cells], np.float32)[codes] for mark in ".,"]
        self._is_station = is_station
        self._all = [values[is_station].sum(axis=0, dtype=float) for values in self._values]

    def is_exact(self, at: int, among: Mask) -> bool:
        """Whether a line holds the sums of at least two others."""
        readings = zip(self._values, self._all, strict=True)
        fits = [(values[at] > 0) & np.isclose(values[at], total, 1e-4) for values, total in readings]
        return bool(self._is_station.sum() > 1 and np.any(fits, axis=0)[among].all())

    def mismatches(self, at: int, or_mean: bool) -> Mask:
        """Where a line differs from what it most likely sums up: all stations, or the group before or after it."""
        others = np.r_[-1, np.flatnonzero(~self._is_station), len(self._is_station)]
        before, after = slice(others[others < at][-1] + 1, at), slice(at + 1, others[others > at][0])
        found = []
        for values, total in zip(self._values, self._all, strict=True):
            sums: list[Floats] = [total, *(values[group].sum(axis=0, dtype=float) for group in (before, after))]
            if or_mean:
                lines, filled = self._is_station.sum(), (values[self._is_station] > 0).sum(axis=0)
                sums += [total / np.maximum(count, 1) for count in (lines, lines - 1, filled)]
            # Rounding the cells for display may have moved their sum a little.
            found += [abs(values[at] - each) > np.maximum(1, 0.01 * each) for each in sums]
        return min(found, key=np.count_nonzero)


def _has_cars(cell: object) -> bool:
    return cell not in _NO_CARS and (not isinstance(cell, str) or text_in(cell) not in _NO_CARS)

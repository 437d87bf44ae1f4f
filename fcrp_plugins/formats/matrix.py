"""A matrix of cars, with origins down its first column and destinations across, read as a list."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial

from fcrp_plugins.formats.cells import text_in
from fcrp_plugins.formats.columns import TableReader
from fcrp_plugins.formats.complaints import Complaints
from fcrp_plugins.formats.description import Description
from fcrp_plugins.formats.header import Cells, Expected, Header
from fcrp_plugins.formats.limits import MAX_ROWS, TITLE_ROWS
from fcrp_plugins.formats.names import Names, unknown
from fcrp_plugins.formats.sheet import Sheet
from fcrp_plugins.formats.totals import is_near_sum, is_total_label, sums_up
from fcrp_plugins.model.wording import some_of

_NO_CARS = {"", 0, "0", "0.0", "0,0", "-", "–", "—"}
_FIX = "Add it to the stations, or correct it. If it holds totals, call it Total, and if remarks, delete it."


def expected_matrix(stations: Collection[str]) -> Expected:
    most = MAX_ROWS["stations"] + TITLE_ROWS  # with room for totals
    return Expected("commodities", stations, most, most, partial(_find_header, Names(stations)))


def _find_header(stations: Names, top: Sequence[Cells]) -> Header:
    """The first row with a station to the right of the origins."""
    rows = [list(map(text_in, cells)) for cells in top]
    origins = _first_filled(rows[-1:])
    with_stations = (at for at, row in enumerate(rows) if any(map(stations.find, row[origins + 1 :])))
    at = next(with_stations, max(range(len(rows)), key=lambda at: len(rows[at])))
    return Header(at, rows[at])


def _first_filled(rows: Sequence[Cells]) -> int:
    return min((next((at for at, cell in enumerate(row) if text_in(cell)), len(row)) for row in rows), default=0)


class MatrixReader(TableReader):
    """Reads each cell with cars as a row of origin, destination and cars. Messages name the cell in the matrix."""

    def __init__(self, matrix: Sheet, description: Description, complaints: Complaints, stations: Collection[str]):
        self._matrix, self._stations, self._known, self.complaints = matrix, stations, Names(stations), complaints
        self._first = _first_filled(matrix.rows)
        destinations = self._destinations()
        numbers, rows = list[int](), list[Cells]()
        for row, origin in self._origins(destinations).items():
            cells = matrix.rows[row]
            for at, destination in destinations.items():
                cell = cells[at] if at < len(cells) else ""
                if _has_cars(cell) and not (origin == destination and text_in(cell) in ("x", "X")):
                    numbers.append(matrix.numbers[row])
                    rows.append((origin, destination, cell))
            if len(rows) > MAX_ROWS["commodities"]:
                message = f"up to here there are more than the limit of {MAX_ROWS['commodities']:,} commodities."
                complaints.add(matrix.source, matrix.numbers[row], str(self._first + 1), message)
                complaints.raise_any()
        for number in matrix.short_rows[:1]:
            complaints.warnings.append(f"{matrix.source}, row {number}: it ends early. Check that no cell is lost.")
        header = ["origin", "destination", "cars"]
        listed = replace(matrix, header=header, numbers=numbers, rows=rows, hidden_columns=(), short_rows=())
        super().__init__(listed, description, complaints)

    def _destinations(self) -> dict[int, str]:
        """The station of each column that holds cars and no totals."""
        matrix, found = self._matrix, dict[str, int]()
        for at in range(self._first + 1, max(map(len, matrix.rows), default=0)):
            title = matrix.header[at] if at < len(matrix.header) else ""
            station = self._known.find(title)
            if station in found:
                self.complaints.add(matrix.source, matrix.header_row, title, "it stands twice. Keep only one.")
            elif station:
                found[station] = at
            else:
                lines = [
                    [row[each] if each < len(row) else "" for each in (*found.values(), at)] for row in matrix.rows
                ]
                names = list(map(text_in, matrix.cells(self._first)))
                self._check_totals(lines, names, title, matrix.header_row, title or str(at + 1))
        return {at: station for station, at in found.items()}

    def _origins(self, columns: Mapping[int, str]) -> dict[int, str]:
        """The station of each row that holds no totals."""
        matrix, found, column = self._matrix, dict[str, int](), str(self._first + 1)
        for row, label in enumerate(map(text_in, matrix.cells(self._first))):
            station, number = self._known.find(label), matrix.numbers[row]
            if station in found:
                message = f"{label} is a duplicate of row {matrix.numbers[found[station]]}. Keep only one."
                self.complaints.add(matrix.source, number, column, message)
            elif station:
                found[station] = row
            else:
                lines = [[cells[each] for each in (*found.values(), row)] for cells in map(matrix.cells, columns)]
                self._check_totals(lines, list(columns.values()), label, number, column)
        return {row: station for station, row in found.items()}

    def _check_totals(self, lines: list[list[object]], names: list[str], label: str, row: int, column: str) -> None:
        """A row or column that is no station may be empty, or hold totals. Each line ends in one of its cells."""
        if not is_total_label(label):
            return self._refuse_unless_sums(lines, label, row, column)
        totals = {name: line for name, line in zip(names, lines, strict=True) if _has_cars(line[-1])}
        wrong = [name for name, line in totals.items() if not is_near_sum(line[-1], line[:-1])]
        if 0 < len(wrong) <= len(totals) / 2:  # if most differ, it is a mean or a subtotal
            message = f"{label} is not the sum of the cars for {some_of(wrong)}. Check those cells, or the total."
            self.complaints.warnings.append(f"{self._matrix.source}, row {row}, column {column}: {message}")

    def _refuse_unless_sums(self, lines: list[list[object]], label: str, row: int, column: str) -> None:
        filled = [line for line in lines if _has_cars(line[-1])]
        is_total = len(filled) > 1 and all(sums_up(line[-1], line[:-1]) for line in filled)
        if is_total and label:
            message = f"{label} is no station, and its numbers are the sums of the others, so it is left out."
            self.complaints.warnings.append(f"{self._matrix.source}, row {row}, column {column}: {message}")
        elif filled and not is_total:
            message = unknown("station", label, self._stations, _FIX) if label else "the station is missing. Enter it."
            self.complaints.add(self._matrix.source, row, column, message)

    def complain(self, row: int, name: str, message: str) -> None:
        _, destination, _ = self.sheet.rows[row]
        self.complaints.add(self.sheet.source, self.sheet.numbers[row], destination, message)


def _has_cars(cell: object) -> bool:
    return cell not in _NO_CARS and (not isinstance(cell, str) or text_in(cell) not in _NO_CARS)

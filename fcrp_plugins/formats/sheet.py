"""From the cells of a file to a table: a header, and the rows below it as the user sees them."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple, Self

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.formats.cells import clean as clean
from fcrp_plugins.formats.complaints import in_rows
from fcrp_plugins.formats.header import Cells, Expected
from fcrp_plugins.formats.limits import TITLE_ROWS

Row = tuple[int, Cells]
"""A row's number, as its author sees it, and its cells."""


class Merge(NamedTuple):
    """Merged cells. Rows count from 1 and columns from 0, as everywhere in this package."""

    rows: range
    columns: range


@dataclass
class Grid:
    """All cells of a CSV file or a worksheet. The last three fields are complete once `rows` has been read."""

    source: str
    rows: Iterable[Row]
    filled_rows: int = 0
    """At least so many rows are filled. A quick count lets a huge table be refused before it is read."""
    decimal_mark: str | None = None
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)


@dataclass(frozen=True)
class Sheet:
    source: str
    header_row: int
    header: list[str]
    numbers: list[int]
    rows: list[Cells]
    decimal_mark: str | None = None
    """Where the file's form settles it."""
    warnings: tuple[str, ...] = ()
    hidden_columns: Collection[int] = ()
    short_rows: Sequence[int] = ()
    """The numbers of the lines in a CSV file that end before the others do."""

    def cells(self, position: int) -> list[Any]:
        return [row[position] if position < len(row) else "" for row in self.rows]

    def without(self, rows: Collection[int]) -> Self:
        """The sheet less these of its rows, which count from 0."""
        kept = [row for row in range(len(self.rows)) if row not in rows]
        return replace(self, numbers=[self.numbers[row] for row in kept], rows=[self.rows[row] for row in kept])


def to_sheet(grid: Grid, expected: Expected) -> Sheet:
    """Drop empty rows and whatever stands above the header, and give each merged cell the value that it shows."""
    filled = _filled(grid, expected.most_columns)
    top = list(islice(filled, TITLE_ROWS + 1))
    if not top:
        example = ", ".join(islice(expected.titles, 12))
        raise InputError(f"{grid.source}, row 1: there is no table. Start with a header: {example}.")
    at, titles = expected.find_header([cells for _, cells in top])
    header_row, most = top[at][0], expected.most_rows
    if grid.filled_rows - at - 1 > most:
        raise too_many_rows(grid.source, header_row, most)
    body = top[at + 1 :] + list(islice(filled, most + 1))
    if len(body) > most:
        raise too_many_rows(grid.source, header_row, most)

    numbers, rows = [number for number, _ in body], [cells for _, cells in body]
    for merge in grid.merges:
        _spread(merge, numbers, rows, len(titles))
    hidden = [numbers[row] for span in grid.hidden_rows for row in _rows_in(span, numbers)]
    note = f"{in_rows(grid.source, hidden)}: hidden or filtered out, but read. Delete any that should not count."
    hidden_columns = {position for span in grid.hidden_columns for position in span[: len(titles)]}
    warnings = (note,) if hidden else ()
    return Sheet(grid.source, header_row, titles, numbers, rows, grid.decimal_mark, warnings, hidden_columns)


def too_many_rows(source: str, header_row: int, most: int) -> InputError:
    place = f"{source}, row {header_row + most + 1}"
    return InputError(f"{place}: the table has more than the limit of {most:,} rows. Split the network, or merge rows.")


def _filled(grid: Grid, most_columns: int) -> Iterable[Row]:
    for number, cells in grid.rows:
        if len(cells) > most_columns and any(cell != "" for cell in cells[most_columns:]):
            raise InputError(f"{grid.source}, row {number}: it has more than the limit of {most_columns:,} columns.")
        for cell in cells:
            if not isinstance(cell, str) or clean(cell):
                yield number, cells
                break


def _rows_in(span: range, numbers: list[int]) -> range:
    return range(bisect_left(numbers, span.start), bisect_right(numbers, span.stop - 1))


def _spread(merge: Merge, numbers: list[int], rows: list[Cells], width: int) -> None:
    """A file keeps the value in the first of the merged cells, and may keep stale ones beneath the others."""
    covered, columns = _rows_in(merge.rows, numbers), range(merge.columns.start, min(merge.columns.stop, width))
    if not covered or not columns:
        return
    first = rows[covered[0]] if numbers[covered[0]] == merge.rows.start else ()
    value = first[columns.start] if columns.start < len(first) else ""
    for row in covered:
        cells = [*rows[row], *[""] * (columns.stop - len(rows[row]))]
        cells[columns.start : columns.stop] = [value] * len(columns)
        rows[row] = cells

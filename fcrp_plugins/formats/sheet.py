"""From the cells of a file to a table: a header, and the rows below it as the user sees them."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any, NamedTuple, Self

import numpy as np

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.formats.cells import clean as clean, is_blank
from fcrp_plugins.formats.complaints import in_rows
from fcrp_plugins.formats.header import Expected
from fcrp_plugins.formats.limits import TITLE_ROWS
from fcrp_plugins.formats.rows import Cells, Codes, Row, Rows, packed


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
    packed_below: Callable[[int], tuple[Codes, Rows] | None] = lambda header_row: None
    """May give the rest of `rows` at once, and faster."""
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)


@dataclass(frozen=True)
class Sheet:
    source: str
    header_row: int
    header: list[str]
    numbers: Codes
    """Of the rows, as their author sees them."""
    rows: Rows
    decimal_mark: str | None = None
    """Where the file's form settles it."""
    warnings: tuple[str, ...] = ()
    hidden_columns: Collection[int] = ()
    short_rows: Sequence[int] = ()
    """The numbers of the lines in a CSV file that end before the others do."""

    def __post_init__(self) -> None:
        """Both may be given as lists."""
        object.__setattr__(self, "numbers", np.asarray(self.numbers, np.int32))
        object.__setattr__(self, "rows", self.rows if isinstance(self.rows, Rows) else Rows.of(self.rows))

    def cells(self, position: int) -> list[Any]:
        return self.rows.column(position).tolist()

    def without(self, rows: Collection[int]) -> Self:
        """The sheet less these of its rows, which count from 0."""
        kept = np.ones(len(self.rows), bool)
        kept[list(rows)] = False
        return replace(self, numbers=self.numbers[kept], rows=self.rows.take(kept))


def to_sheet(grid: Grid, expected: Expected) -> Sheet:
    """Drop empty rows and whatever stands above the header, and give each merged cell the value that it shows."""
    lines = iter(grid.rows)
    top = first_filled(lines)
    if not top:
        example = ", ".join(islice(expected.titles, 12))
        raise InputError(f"{grid.source}, row 1: there is no table. Start with a header: {example}.")
    _refuse_wide(grid.source, top, expected.most_columns)
    at, titles = expected.find_header([cells for _, cells in top])
    header_row, most = top[at][0], expected.most_rows
    if grid.filled_rows - at - 1 > most:
        raise too_many_rows(grid.source, header_row, most)
    numbers, rows = grid.packed_below(header_row) or packed(chain(top[at + 1 :], lines), most)
    if len(rows) > most:
        raise too_many_rows(grid.source, header_row, most)
    long = np.flatnonzero(rows.lengths > expected.most_columns).tolist()
    _refuse_wide(grid.source, ((numbers[row], rows[row]) for row in long), expected.most_columns)

    if grid.merges:
        cells = list[Cells](rows)
        for merge in grid.merges:
            _spread(merge, numbers, cells, len(titles))
        rows = Rows.of(cells)
    hidden = [numbers[row] for span in grid.hidden_rows for row in _rows_in(span, numbers)]
    note = f"{in_rows(grid.source, hidden)}: hidden or filtered out, but read. Delete any that should not count."
    hidden_columns = {position for span in grid.hidden_columns for position in span[: len(titles)]}
    warnings = (note,) if hidden else ()
    return Sheet(grid.source, header_row, titles, numbers, rows, grid.decimal_mark, warnings, hidden_columns)


def first_filled(lines: Iterator[Row]) -> list[Row]:
    """The rows among which the header must be."""
    return list(islice((row for row in lines if not all(map(is_blank, row[1]))), TITLE_ROWS + 1))


def too_many_rows(source: str, header_row: int, most: int) -> InputError:
    place = f"{source}, row {header_row + most + 1}"
    return InputError(f"{place}: the table has more than the limit of {most:,} rows. Split the network, or merge rows.")


def _refuse_wide(source: str, rows: Iterable[Row], most_columns: int) -> None:
    for number, cells in rows:
        if any(cell != "" for cell in cells[most_columns:]):
            raise InputError(f"{source}, row {number}: it has more than the limit of {most_columns:,} columns.")


def _rows_in(span: range, numbers: Codes) -> range:
    bounds = np.array([span.start, span.stop]).clip(0, np.iinfo(numbers.dtype).max).astype(numbers.dtype)
    return range(*np.searchsorted(numbers, bounds))


def _spread(merge: Merge, numbers: Codes, rows: list[Cells], width: int) -> None:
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

"""A table's cells in little memory. Most cells repeat, so each distinct one is stored, and later read, only once."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fcrp_plugins.formats.cells import is_blank
from fcrp_plugins.model.tables import Mask

Codes = NDArray[np.signedinteger[Any]]
"""Whole numbers, of 32 bits where there are many."""
Cells = Sequence[Any]
Row = tuple[int, Cells]
"""A row's number, as its author sees it, and its cells."""

_ROWS_AT_ONCE = 128  # more would keep the garbage collector busy


@dataclass(frozen=True)
class ColumnCells:
    """One column: its distinct cells, and for each row the index of its cell among them."""

    distinct: list[Any]
    codes: Codes

    def __getitem__(self, row: int) -> Any:
        return self.distinct[self.codes[row]]

    def tolist(self) -> list[Any]:
        return list(map(self.distinct.__getitem__, self.codes.tolist()))

    def where(self, test: Callable[[Any], object]) -> Mask:
        """For each row, whether its cell passes the test."""
        return np.array([bool(test(cell)) for cell in self.distinct], bool)[self.codes]


@dataclass(frozen=True)
class Rows:
    """Rows of any length. Their cells stand one after the other in `codes`, as indices of `distinct`."""

    distinct: list[Any]
    """The first is the empty cell."""
    codes: Codes
    starts: Codes
    lengths: Codes

    @staticmethod
    def of(rows: Iterable[Cells]) -> "Rows":
        return packed(enumerate(rows), keep_blank=True)[1]

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, row: int) -> list[Any]:
        start = self.starts[row]
        return list(map(self.distinct.__getitem__, self.codes[start : start + self.lengths[row]].tolist()))

    def __iter__(self) -> Iterator[list[Any]]:
        return map(self.__getitem__, range(len(self)))

    def take(self, rows: Mask) -> Self:
        return type(self)(self.distinct, self.codes, self.starts[rows], self.lengths[rows])

    def codes_at(self, position: int) -> Codes:
        """A row that ends before this position has an empty cell there."""
        reaches, codes = self.lengths > position, np.zeros(len(self), np.int32)
        if reaches.all():
            return self.codes[self.starts + position]
        codes[reaches] = self.codes[self.starts[reaches] + position]
        return codes

    def column(self, position: int) -> ColumnCells:
        codes, occurs = self.codes_at(position), np.zeros(len(self.distinct), bool)
        occurs[codes] = True
        distinct = [self.distinct[code] for code in np.flatnonzero(occurs).tolist()]
        return ColumnCells(distinct, (np.cumsum(occurs, dtype=np.int32) - 1)[codes])

    def widths(self) -> Codes:
        """The length of each row without the blank cells at its end."""
        is_filled = np.array([not is_blank(cell) for cell in self.distinct])
        widths, open_rows = self.lengths.copy(), np.flatnonzero(self.lengths)
        while len(open_rows):
            open_rows = open_rows[~is_filled[self.codes[self.starts[open_rows] + widths[open_rows] - 1]]]
            widths[open_rows] -= 1
            open_rows = open_rows[widths[open_rows] > 0]
        return widths


class _Numbering(dict[Any, int]):
    """Numbers each cell as it is first met."""

    def __init__(self) -> None:
        self[""], self.is_filled = 0, bytearray(1)

    def __missing__(self, cell: Any) -> int:
        self.is_filled.append(not is_blank(cell))
        return self.setdefault(cell, len(self))


def packed(rows: Iterator[Row], most: float = np.inf, *, keep_blank: bool = False) -> tuple[Codes, Rows]:
    """The filled rows, and their numbers. It stops soon after `most` of them.

    No line here runs once for each row, since a table may have millions.
    """
    code_of, count = _Numbering(), 0
    parts = [(np.zeros(0, np.int32),) * 3]
    while count <= most and (chunk := list(islice(rows, _ROWS_AT_ONCE))):
        numbers, cells = zip(*chunk, strict=True)
        lengths = np.fromiter(map(len, cells), np.int32, len(cells))
        codes = np.fromiter(map(code_of.__getitem__, chain.from_iterable(cells)), np.int32, lengths.sum())
        row_of_cell, kept = np.repeat(np.arange(len(cells)), lengths), np.full(len(cells), keep_blank)
        kept[row_of_cell[np.frombuffer(code_of.is_filled, bool)[codes]]] = True
        parts.append((np.array(numbers, np.int32)[kept], lengths[kept], codes[kept[row_of_cell]]))
        count += int(kept.sum())
    all_numbers, lengths, codes = map(np.concatenate, zip(*parts, strict=True))
    return all_numbers, Rows(list(code_of), codes, np.cumsum(lengths) - lengths, lengths)

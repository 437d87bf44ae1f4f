"""Errors and likely slips in users' files, gathered so that one run reports many."""

from collections import Counter
from collections.abc import Sequence

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.model.wording import some_of

MOST_SHOWN = 40
MOST_ALIKE = 8  # so that one renamed station does not crowd out the other errors
MOST_COUNTED = 100_000  # cells with an error


class Complaints:
    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._lines: dict[str, tuple[str, int]] = {}  # with the source and the row of each
        self._counts = Counter[tuple[str, str, str]]()
        self._cells: set[tuple[str, int, str]] = set()

    def add(self, source: str, row: int, column: str, message: str) -> None:
        """Note an error. Only a cell's first one counts, since the others follow from it."""
        if (source, row, column) in self._cells:
            return
        if len(self._cells) == MOST_COUNTED:
            self._give_up()
        self._cells.add((source, row, column))
        self._counts[source, column, message] += 1
        if self._counts[source, column, message] <= MOST_ALIKE:
            self.add_line(f"{source}, row {row}, column {column}: {message}", source, row)

    def add_line(self, line: str, source: str = "", row: int = 0) -> None:
        """Note an error as a whole line, as for one that is in no single cell."""
        self._lines[line] = source, row
        if len(self._lines) == MOST_SHOWN:
            self._give_up()

    def _give_up(self) -> None:
        raise InputError(f"{self._text()}\nThere may be more. Fix these, and try again.")

    def raise_any(self) -> None:
        if self._lines:
            raise InputError(self._text())

    def _text(self) -> str:
        repeats = [
            f"{source}, column {column}, in {count - MOST_ALIKE:,} more of its rows: {message}"
            for (source, column, message), count in self._counts.items()
            if count > MOST_ALIKE
        ]
        sources = [source for source, _ in self._lines.values()]
        lines = sorted(self._lines, key=lambda line: (sources.index(self._lines[line][0]), self._lines[line][1]))
        return "\n".join(lines + repeats)


def in_rows(source: str, rows: Sequence[int], column: str = "") -> str:
    """The place of a warning that holds for several rows."""
    numbers = some_of([str(row) for row in rows], MOST_ALIKE)
    return f"{source}, row{'s' * (len(rows) > 1)} {numbers}" + (f", column {column}" if column else "")

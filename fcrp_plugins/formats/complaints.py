"""Errors in users' files, gathered so that one run reports many."""

from collections import Counter

from fcrp_plugins.core.errors import InputError

MOST_SHOWN = 40
MOST_ALIKE = 8  # so that one renamed station does not crowd out the other errors


class Complaints:
    def __init__(self) -> None:
        self._lines: list[str] = []
        self._counts = Counter[tuple[str, str, str]]()

    def add(self, source: str, row: int, column: str, message: str) -> None:
        self._counts[source, column, message] += 1
        if self._counts[source, column, message] <= MOST_ALIKE:
            self._lines.append(f"{source}, row {row}, column {column}: {message}")
        if len(self._lines) == MOST_SHOWN:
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
        return "\n".join(self._lines + repeats)

"""Where a table's header stands, and which of its titles is which column."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

from fcrp_plugins.core.errors import nearest
from fcrp_plugins.formats.cells import fold, text_in
from fcrp_plugins.formats.limits import MAX_COLUMNS
from fcrp_plugins.formats.rows import Cells as Cells


class Header(NamedTuple):
    last_row: int
    """Among the filled rows, from 0."""
    titles: list[str]


@dataclass(frozen=True)
class Expected:
    """The table that a reader looks for."""

    table: str
    titles: Collection[str]
    most_rows: int
    most_columns: int = MAX_COLUMNS
    own_header: Callable[[Sequence[Cells]], Header] | None = None
    """Finds the header among the first filled rows, for a table whose titles alone do not show it."""

    @cached_property
    def _folded(self) -> set[str]:
        return set(map(fold, self.titles))

    def likeness(self, cells: Cells) -> int:
        """How many of the expected titles a row holds."""
        return len({fold(cell) for cell in cells[: self.most_columns] if cell != ""} & self._folded)

    def find_header(self, top: Sequence[Cells]) -> Header:
        """The row with the most expected titles, or two rows if together they have more."""
        if self.own_header:
            return self.own_header(top)
        rows = [list(map(text_in, cells[: self.most_columns])) for cells in top]
        headers = [Header(at, titles) for at, titles in enumerate(rows)]
        headers += [
            Header(at, self._joined(rows[at - 1], rows[at]))
            for at in range(1, len(rows))
            if not any(re.fullmatch(r"[\d.,:]{2,}|0", title) for title in rows[at])  # else it is a row of values
        ]
        best = max(headers, key=lambda header: self.likeness(header.titles))
        if self.likeness(best.titles):
            return best
        return max(headers[: len(rows)], key=lambda header: sum(map(bool, header.titles)))  # foreign titles

    def _joined(self, upper: list[str], lower: list[str]) -> list[str]:
        """A title may stand in either row, or in both, as `max_tracks` above `in` and `out`."""
        titles, group = [], ""
        for above, below in zip_longest(upper, lower, fillvalue=""):
            group = above or group
            readings = [f"{group} {below}", below] if below else [above]
            titles.append(next((each for each in readings if fold(each) in self._folded), f"{above} {below}").strip())
        return titles


def positions_of(title: str, header: Sequence[str]) -> list[int]:
    """The columns with this title, whatever its letter case and spacing."""
    folded = fold(title)
    return [position for position, each in enumerate(header) if fold(each) == folded]


def near_miss(title: str, absent: Collection[str]) -> str | None:
    """The absent column that an unknown title is very like, or short for."""
    bare = fold(re.sub(r"[(\[].*", "", title[:100]))
    by_folded = {fold(name): name for name in absent}
    if match := nearest(bare, by_folded, cutoff=0.8):
        return by_folded[match]
    return next((name for name in sorted(absent) if _abbreviates(bare, name)), None)


def _abbreviates(folded: str, name: str) -> bool:
    """Whether it is the name with only the last word cut short, like `max_class` or `pin`."""
    return fold(name).startswith(folded) and len(folded) >= len(fold(name.rpartition("_")[0])) + 3


def rename_hint(name: str, meaning: str) -> str:
    """A like title may mean something else, so the hint says when it applies."""
    return (
        f"this is not a known column, but very like one. Rename it to {name!r} if it holds {meaning}. "
        "Otherwise give it a quite different title, and it is ignored."
    )

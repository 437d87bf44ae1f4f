"""The answer to a question, as the page shows it on top of a plan. Stations go by name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Self

from fcrp_plugins.model.instance import Stations


@dataclass(frozen=True)
class Lines:
    """Pairs of stations between which something goes, and between which something comes."""

    less: Sequence[tuple[str, str]] = ()
    more: Sequence[tuple[str, str]] = ()

    @classmethod
    def along(cls, old_route: Sequence[str], new_route: Sequence[str]) -> Self:
        return cls(list(pairwise(old_route)), list(pairwise(new_route)))


@dataclass(frozen=True)
class Row:
    """A click on its first cell draws its lines, and names its stations."""

    cells: Sequence[str]
    lines: Lines
    stations: Sequence[str] = ()


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Row]
    note: str = ""
    """A sentence below the title."""


@dataclass(frozen=True)
class Overlay:
    title: str
    conclusion: str
    tables: Sequence[Table]
    lines: Lines = field(default_factory=Lines)
    marked: Mapping[str, str] = field(default_factory=dict)
    """Stations that get a ring, each with a word for its label."""
    other_stations: Stations | None = None
    """Where to look up a station that the plan's network lacks."""

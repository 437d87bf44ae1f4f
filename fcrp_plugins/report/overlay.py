"""The answer to a question, as the page shows it on top of a plan. Stations go by name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from fcrp_plugins.model.checker import Audit
from fcrp_plugins.model.edits import Edit
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.variant import Variant


@dataclass(frozen=True)
class Lines:
    """Pairs of stations between which something goes, and between which something comes."""

    less: Sequence[tuple[str, str]] = ()
    more: Sequence[tuple[str, str]] = ()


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
    tables: Sequence[Table] = ()
    lines: Lines = field(default_factory=Lines)
    marked: Mapping[str, str] = field(default_factory=dict)
    """Stations that get a ring, each with a word for its label."""
    method: str = ""
    """How the conclusion was reached, in small print below it."""


@dataclass(frozen=True)
class Comparison:
    """The earlier plan beside which the page shows its own, with that plan's network and rules."""

    instance: Instance
    audit: Audit
    variant: Variant
    subject: str
    """What is compared, for the line below the title."""
    sides: tuple[str, str]
    """What the page calls the earlier plan and its own."""
    edits: Sequence[Edit] = ()
    """From the earlier network to the page's."""
    noise: float = 0.0
    """A difference in cost within this shows nothing."""

"""The answers as files for people: a page with the map, and tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

from fcrp_plugins.core.csv_text import write_csv
from fcrp_plugins.formats.folder import write_result, write_result_text
from fcrp_plugins.model.edits import Edit
from fcrp_plugins.questions.effect import WhatIf
from fcrp_plugins.questions.side import Side
from fcrp_plugins.report.overlay import Comparison, Lines, Overlay
from fcrp_plugins.report.page import page

LONGEST_TITLE = 90  # letters, beyond which further changes are only counted
SIDES = "Before", "After"
METHOD = (
    "Both networks were searched alike, starting from your plan, so the plan before may be cheaper than yours. "
    "The noise, or the amount to give or take, is how far repeats of that search strayed from the difference."
)


class Changes(Protocol):
    """What `Diff` and `WhatIf` both tell."""

    @property
    def trains(self) -> Sequence[tuple[str, str, int, int]]: ...

    @property
    def rerouted(self) -> Mapping[str, tuple[list[str], list[str]]]: ...

    @property
    def sorting(self) -> Sequence[tuple[str, str, list[str], list[str]]]: ...


def write_changes(changes: Changes, folder: Path) -> list[Path]:
    routes = [[name, *(" → ".join(route) for route in both)] for name, both in changes.rerouted.items()]
    entries = [[station, goal, ", ".join(old), ", ".join(new)] for station, goal, old, new in changes.sorting]
    return [
        write_table(folder / "changed_trains.csv", ["from", "to", "trains_before", "trains_after"], changes.trains),
        write_table(folder / "changed_routes.csv", ["commodity", "route_before", "route_after"], routes),
        write_table(folder / "changed_sorting.csv", ["station", "destination", "next_before", "next_after"], entries),
    ]


def write_effect(effect: WhatIf, edits: Sequence[Edit], before: Side, after: Side, folder: Path) -> list[Path]:
    subject = " against ".join(dict.fromkeys([before.instance.name, after.instance.name]))
    earlier = Comparison(before.instance, before.audit(), before.problem.variant, subject, SIDES, edits, effect.noise)
    overlay = Overlay(_question(effect.edits), effect.conclusion, marked=_marks(edits), method=METHOD)
    return [*write_changes(effect, folder), write_page(folder, after, overlay, earlier)]


def _question(edits: Sequence[str]) -> str:
    if not edits:
        return "What if nothing changes?"
    named = max(count for count in range(1, 4) if count == 1 or len("; ".join(edits[:count])) <= LONGEST_TITLE)
    return f"What if? {'; '.join(edits[:named])}" + f"; and {len(edits) - named:,} more" * (len(edits) > named)


def _marks(edits: Sequence[Edit]) -> dict[str, str]:
    """For each station that was changed by itself, what its label says."""
    marks: dict[str, str] = {}
    for edit in edits:
        if edit.view[:1] == ("yard",):
            marks[edit.subject] = "several changes" if edit.subject in marks else edit.change
    return marks


def lines_of(trains: Sequence[tuple[str, str, int, int]]) -> Lines:
    fewer = [(tail, head) for tail, head, old, new in trains if new < old]
    return Lines(fewer, [(tail, head) for tail, head, old, new in trains if new > old])


def write_table(path: Path, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> Path:
    return write_result(path, lambda temporary: write_csv(temporary, header, rows))


def write_page(folder: Path, side: Side, overlay: Overlay, earlier: Comparison | None = None) -> Path:
    text = page(side.instance, side.audit(), side.problem.variant, None, overlay, earlier)
    return write_result_text(folder / "report.html", text)

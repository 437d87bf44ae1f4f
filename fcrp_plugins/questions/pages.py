"""The answers as files for people: a page with the map, and tables."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fcrp_plugins.core.csv_text import write_csv
from fcrp_plugins.formats.folder import write_result, write_result_text
from fcrp_plugins.questions.effect import WhatIf
from fcrp_plugins.questions.side import Side
from fcrp_plugins.report.overlay import Lines, Overlay, Row, Table
from fcrp_plugins.report.page import page


def write_effect(effect: WhatIf, before: Side, after: Side, folder: Path) -> list[Path]:
    trains = [[tail, head, old, new] for tail, head, old, new in effect.trains]
    routes = [[name, *(" → ".join(route) for route in both)] for name, both in effect.rerouted.items()]
    train_rows = [Row([*map(str, row)], lines_of([each])) for row, each in zip(trains, effect.trains, strict=True)]
    route_rows = [
        Row([cell or "no route" for cell in row], Lines.along(old, new))
        for row, (old, new) in zip(routes, effect.rerouted.values(), strict=True)
    ]
    headers = ["from", "to", "trains_before", "trains_after"], ["commodity", "route_before", "route_after"]
    overlay = Overlay(
        title=f"What if {before.instance.name} became {after.instance.name}",
        conclusion=f"{effect.conclusion} The rest of this page shows the plan after the change.",
        lines=lines_of(effect.trains),
        marked=dict.fromkeys(effect.removed["stations"], "closed"),
        tables=[
            Table("Trains that change", ["From", "To", "Before", "After"], train_rows),
            Table("Routes that change", ["Commodity", "Before", "After"], route_rows),
        ],
        other_stations=before.instance.stations,
    )
    return [
        write_table(folder / "changed_trains.csv", headers[0], trains),
        write_table(folder / "changed_routes.csv", headers[1], routes),
        write_page(folder, after, overlay),
    ]


def lines_of(trains: Sequence[tuple[str, str, int, int]]) -> Lines:
    fewer = [(tail, head) for tail, head, old, new in trains if new < old]
    return Lines(fewer, [(tail, head) for tail, head, old, new in trains if new > old])


def write_table(path: Path, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> Path:
    return write_result(path, lambda temporary: write_csv(temporary, header, rows))


def write_page(folder: Path, side: Side, overlay: Overlay) -> Path:
    text = page(side.instance, side.audit(), side.problem.variant, None, overlay)
    return write_result_text(folder / "report.html", text)

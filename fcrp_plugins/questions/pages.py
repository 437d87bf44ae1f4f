"""The answers as files for people: a page with the map, a table, or a plot."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fcrp_plugins.core.csv_text import write_csv
from fcrp_plugins.formats.folder import write_result, write_result_text
from fcrp_plugins.formats.plans import rounded_cost
from fcrp_plugins.model.wording import money
from fcrp_plugins.problem.fcrp import Fcrp
from fcrp_plugins.questions.bottlenecks import Bottlenecks
from fcrp_plugins.questions.changes import ChangeCurve
from fcrp_plugins.questions.effect import WhatIf, changed_trains
from fcrp_plugins.questions.pair import Pair
from fcrp_plugins.questions.side import Side
from fcrp_plugins.report.overlay import Lines, Overlay, Row, Table
from fcrp_plugins.report.page import page

MOST_MARKED = 10  # stations on the map; more rings would hide the trains


def write_effect(effect: WhatIf, before: Side, after: Side, folder: Path) -> list[Path]:
    trains = [[tail, head, old, new] for tail, head, old, new in effect.trains]
    routes = [[name, *(" → ".join(route) for route in both)] for name, both in effect.rerouted.items()]
    train_rows = [Row([*map(str, row)], _lines([each])) for row, each in zip(trains, effect.trains, strict=True)]
    route_rows = [
        Row([cell or "no route" for cell in row], Lines.along(old, new))
        for row, (old, new) in zip(routes, effect.rerouted.values(), strict=True)
    ]
    headers = ["from", "to", "trains_before", "trains_after"], ["commodity", "route_before", "route_after"]
    overlay = Overlay(
        title=f"What if {before.instance.name} became {after.instance.name}",
        conclusion=f"{effect.conclusion} The rest of this page shows the plan after the change.",
        lines=_lines(effect.trains),
        marked=dict.fromkeys(effect.removed["stations"], "closed"),
        tables=[
            Table("Trains that change", ["From", "To", "Before", "After"], train_rows),
            Table("Routes that change", ["Commodity", "Before", "After"], route_rows),
        ],
        other_stations=before.instance.stations,
    )
    return [
        _write_table(folder / "changed_trains.csv", headers[0], trains),
        _write_table(folder / "changed_routes.csv", headers[1], routes),
        _write_page(folder, after, overlay),
    ]


def write_bottlenecks(found: Bottlenecks, base: Side, pairs: Sequence[Pair], folder: Path) -> list[Path]:
    ranked = list(enumerate(found.limits, 1))
    rows, marked = [], dict[str, str]()
    for (rank, each), pair in zip(ranked, pairs, strict=True):
        if each.saving:
            cells = [f"{rank}. {each.station}", each.limit, money(each.saving), money(each.noise)]
            rows.append(Row(cells, _lines(changed_trains(pair.before, pair.after)), [each.station]))
            if rank <= MOST_MARKED:
                marked[each.station] = ", ".join(filter(None, [marked.get(each.station), f"#{rank}"]))
    overlay = Overlay(
        title=f"Where to invest in {base.instance.name}",
        conclusion=f"{found.conclusion} Click a limit to see which trains would change.",
        marked=marked,
        tables=[Table("What a little more would save", ["Station", "Limit", "Saving", "Noise"], rows)],
    )
    table = [
        [rank, each.station, each.limit, *map(rounded_cost, (each.saving, each.noise, each.before, each.after))]
        for rank, each in ranked
    ]
    header = ["rank", "station", "limit", "saving", "noise", "before", "after"]
    return [_write_table(folder / "bottlenecks.csv", header, table), _write_page(folder, base, overlay)]


def write_curve(curve: ChangeCurve, problem: Fcrp, folder: Path) -> list[Path]:
    from fcrp_plugins.experiments.plots import PLAIN, figure  # slow to import

    def draw(path: Path) -> None:
        with figure(path, 6.5, 4.2) as canvas:
            title = f"{problem.name}, variant {problem.variant}"
            axes = canvas.add_subplot(title=title, xlabel="changed routes", ylabel="cost")
            axes.plot([each.changed for each in curve.points], [each.cost for each in curve.points], "o-", lw=0.8)
            for each in curve.points:
                axes.annotate(str(each.changed), (each.changed, each.cost), (5, 4), textcoords="offset points")
            axes.locator_params("x", integer=True)
            axes.yaxis.set_major_formatter(PLAIN)

    rows = [[each.file_name, each.changed, rounded_cost(each.cost), each.unrouted] for each in curve.points]
    table = _write_table(folder / "changes.csv", ["plan", "changed", "cost", "unrouted"], rows)
    return [table, write_result(folder / "changes.png", draw)]


def _lines(trains: Sequence[tuple[str, str, int, int]]) -> Lines:
    fewer = [(tail, head) for tail, head, old, new in trains if new < old]
    return Lines(fewer, [(tail, head) for tail, head, old, new in trains if new > old])


def _write_table(path: Path, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> Path:
    return write_result(path, lambda temporary: write_csv(temporary, header, rows))


def _write_page(folder: Path, side: Side, overlay: Overlay) -> Path:
    text = page(side.instance, side.audit(), side.problem.variant, None, overlay)
    return write_result_text(folder / "report.html", text)

"""The answer of `bottlenecks` as a page and a table."""

from collections.abc import Sequence
from pathlib import Path

from fcrp_plugins.formats.plans import rounded_cost
from fcrp_plugins.model.terms import STATION_LIMITS
from fcrp_plugins.model.wording import money
from fcrp_plugins.questions.effect import changed_trains
from fcrp_plugins.questions.pages import lines_of, write_page, write_table
from fcrp_plugins.questions.pair import Pair
from fcrp_plugins.questions.savings import NOISE_EXPLAINED, Bottlenecks
from fcrp_plugins.questions.side import Side
from fcrp_plugins.report.overlay import Overlay, Row, Table

MOST_MARKED = 10  # stations on the map; more rings would hide the trains
_OF_STATIONS = {each.rule for each in STATION_LIMITS}


def write_bottlenecks(found: Bottlenecks, base: Side, pairs: Sequence[Pair], folder: Path) -> list[Path]:
    ranked = list(enumerate(found.limits, 1))
    rows, marked = [], dict[str, str]()
    for (rank, each), pair in zip(ranked, pairs, strict=True):
        if each.saving:
            cells = [f"{rank}. {each.station}", each.change, money(each.saving), money(each.noise)]
            rows.append(
                Row(
                    cells,
                    lines_of(changed_trains(pair.before, pair.after)),
                    [each.station],
                )
            )
            if rank <= MOST_MARKED and each.limit in _OF_STATIONS:
                marked[each.station] = ", ".join(filter(None, [marked.get(each.station), f"#{rank}"]))
    overlay = Overlay(
        title=found.headline,
        conclusion=found.details,
        method=found.method + " Click a limit to see which trains would change." * bool(rows),
        marked=marked,
        tables=[
            Table("What a little more would save", ["Limit of", "Raised", "Saving", "Noise"], rows, NOISE_EXPLAINED)
        ],
    )
    table = [
        [
            rank,
            each.station,
            each.limit,
            *map(rounded_cost, (each.saving, each.noise, each.before, each.after)),
            each.change,
        ]
        for rank, each in ranked
    ]
    header = ["rank", "station", "limit", "saving", "noise", "before", "after", "change"]
    return [write_table(folder / "bottlenecks.csv", header, table), write_page(folder, base, overlay)]

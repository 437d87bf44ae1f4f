"""Physical links as relations: one for each ordered pair of stations that they connect, at its shortest distance."""

import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components, dijkstra

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.formats.columns import TableReader, Values
from fcrp_plugins.formats.complaints import in_rows
from fcrp_plugins.formats.description import LINE_CAPACITIES, SUMMED
from fcrp_plugins.formats.junctions import junction_warnings
from fcrp_plugins.formats.limits import MAX_ROWS
from fcrp_plugins.formats.lines import lines_of
from fcrp_plugins.formats.names import Names, altered_names
from fcrp_plugins.formats.numbers import is_number
from fcrp_plugins.model.links import Links, Ways
from fcrp_plugins.model.tables import Floats, Indices, Members, Resources
from fcrp_plugins.model.wording import some_of

WIDE_RATIO = 1.25  # between the two directions of a link
MOSTLY = 0.8  # of the links listed in both directions, if the others may be meant as one-way
MOST_NAMED = 3


class Derived(NamedTuple):
    relations: Values
    """The columns `tail`, `head` and `distance`, and whichever others the links have."""
    links: Links
    resources: Resources
    members: Members


def derive(table: TableReader, stations: Mapping[str, int]) -> Derived:
    nodes, starts, ends = _nodes(table, stations)
    by_row, constants = table.amounts(), table.description.constants
    by_row |= {name: np.full(len(starts), constants[name]) for name in LINE_CAPACITIES if name in constants}
    table.complaints.raise_any()

    tail, head, row = _directed(starts, ends, by_row, len(nodes))
    amounts = {name: values[row] for name, values in by_row.items()}
    links, rival = _with_ties_settled(Links(nodes, tail, head, amounts["distance"], amounts["distance"]), amounts)
    _warn_of_repeats(table, nodes, starts, ends)
    _warn_of_directions(table, links, amounts, row)
    _check_connections(table, links, len(stations))

    del amounts["distance"]
    _warn_of_ties(table, links, rival, len(stations), amounts)
    capacities = {name: amounts.pop(name) for name in LINE_CAPACITIES if name in amounts}
    relations = _relations(links, len(stations), amounts)
    return Derived(relations, *lines_of(links, relations["tail"], relations["head"], capacities, table.sheet.source))


def _nodes(table: TableReader, stations: Mapping[str, int]) -> tuple[tuple[str, ...], Indices, Indices]:
    """The stations and then the junctions, and each row's two ends among them."""
    starts, ends, known = table.names("from"), table.names("to"), Names(stations)
    texts = dict.fromkeys(starts + ends)
    meant = {text: name for text in texts if (name := known.find(text)) not in (None, text)}
    # A spreadsheet that had turned 003 into 3 would have done so in every row.
    meant = {text: name for text, name in meant.items() if name and not (name in texts and is_number(text))}
    if meant:
        table.complaints.warnings.append(f"{table.sheet.source}: {altered_names(meant)}")
    nodes = dict(stations)
    number = {text: nodes.setdefault(meant.get(text, text), len(nodes)) for text in texts}
    start, end = (np.array([number[text] for text in column], np.int64) for column in (starts, ends))
    return tuple(nodes), start, end


def _directed(starts: Indices, ends: Indices, amounts: Values, node_count: int) -> tuple[Indices, Indices, Indices]:
    """Each link's tail, head and row. A row also holds backwards, unless that direction has a row of its own.

    Of parallel rows the shortest counts, and of those the one with the least other values, wherever it stands.
    """
    keys = starts * node_count + ends
    forwards, backwards = np.flatnonzero(starts != ends), np.flatnonzero(~np.isin(ends * node_count + starts, keys))
    tail, head = np.r_[starts[forwards], ends[backwards]], np.r_[ends[forwards], starts[backwards]]
    row = np.r_[forwards, backwards]
    order = np.lexsort([values[row] for values in (*amounts.values(), amounts["distance"])])
    kept = order[np.unique((tail * node_count + head)[order], return_index=True)[1]]
    return tail[kept], head[kept], row[kept]


def _with_ties_settled(links: Links, amounts: Values) -> tuple[Links, Links]:
    """Of equally short ways the quickest counts. After that the names decide, alike for the way there and back.

    The second result has the names decide the opposite, which shows where that choice matters.
    """
    distance, time = links.distance, amounts.get("time", np.zeros(len(links.tail)))
    usual = np.median(distance[distance > 0]) if distance.any() else 1.0
    ends = (sorted((links.nodes[tail], links.nodes[head])) for tail, head in zip(links.tail, links.head, strict=True))
    lot = np.array([zlib.crc32(repr(pair).encode()) for pair in ends]) / 2**31 - 1
    by_time = distance + 1e-6 * usual * time / (time.max(initial=0) or 1)
    one, other = (replace(links, nudged_distance=abs(by_time + sign * 1e-10 * usual * lot)) for sign in (1, -1))
    return one, other


def _warn_of_repeats(table: TableReader, nodes: tuple[str, ...], starts: Indices, ends: Indices) -> None:
    _, first, link, count = np.unique(
        starts * len(nodes) + ends, return_index=True, return_inverse=True, return_counts=True
    )
    if rows := np.flatnonzero(starts == ends).tolist():
        table.warn(rows, "to", f"a link from {nodes[starts[rows[0]]]} to itself is left out. Correct or delete it.")
    if rows := np.flatnonzero((count[link] > 1) & (starts != ends)).tolist():
        repeated = [f"{nodes[starts[row]]} to {nodes[ends[row]]}" for row in rows if first[link[row]] == row]
        table.complaints.warnings.append(
            f"{in_rows(table.sheet.source, table.sheet.numbers[rows].tolist())}: these links are listed more than "
            f"once in the same direction, and only the shortest row of each counts: {some_of(repeated, MOST_NAMED)}. "
            "Delete the duplicates, or merge parallel lines into one row."
        )


def _warn_of_directions(table: TableReader, links: Links, amounts: Values, row: Indices) -> None:
    back, nodes = links.between(links.head, links.tail), links.nodes
    for name, values in amounts.items():
        if len(wide := np.flatnonzero(values / WIDE_RATIO > values[back])):
            examples = [
                f"{nodes[links.tail[link]]} to {nodes[links.head[link]]} has {_shown(values[link])} "
                f"and the way back {_shown(values[back[link]])}"
                for link in wide
            ]
            message = (
                f"{some_of(examples, MOST_NAMED)}. Each row holds for its own direction. Check that this is meant."
            )
            table.warn(np.sort(np.r_[row[wide], row[back[wide]]]).tolist(), name, message)
    is_alone = row == row[back]
    if is_alone.any() and is_alone.mean() <= 1 - MOSTLY:
        message = "most links have a row for each direction, but these have one, which holds both ways. Add the other."
        table.warn(np.unique(row[is_alone]).tolist(), "to", message)


def _shown(value: float) -> str:
    return f"{value:g}" if np.isfinite(value) else "no limit"


def _check_connections(table: TableReader, links: Links, station_count: int) -> None:
    _, part = connected_components(links.graph(links.distance))
    sizes = np.bincount(part[:station_count])
    if (pairs := int((sizes * (sizes - 1)).sum())) > MAX_ROWS["relations"]:
        raise InputError(
            f"{table.sheet.source}: the links connect {pairs:,} pairs of stations, more than the limit of "
            f"{MAX_ROWS['relations']:,} relations. Remove stations from their table, and they become junctions."
        )
    table.complaints.warnings += [
        f"{table.sheet.source}: {warning}" for warning in junction_warnings(links, station_count, part)
    ]


def _relations(links: Links, station_count: int, amounts: Values) -> Values:
    batches = []
    for sources in links.batches(np.arange(station_count)):
        distance = dijkstra(links.graph(links.distance), indices=sources)[:, :station_count]
        cells = row, head = np.nonzero(np.isfinite(distance) & (sources[:, None] != np.arange(station_count)))
        batches.append({"tail": sources[row], "head": head, "distance": distance[cells]})
        if amounts:
            ways = Ways(links, sources)
            batches[-1] |= {name: _along(ways, name, per_link)[cells] for name, per_link in amounts.items()}
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


def _along(ways: Ways, name: str, per_link: Floats) -> Floats:
    return ways.total(per_link) if name in SUMMED or name in LINE_CAPACITIES else ways.least(per_link)


def _warn_of_ties(table: TableReader, links: Links, rival: Links, station_count: int, amounts: Values) -> None:
    # Two ways have the same sum of these marks only if they run over the same links with a capacity.
    marks = np.random.default_rng(0).uniform(1, 2, len(links.tail))
    compared = amounts | {name: marks * np.isfinite(amounts[name]) for name in LINE_CAPACITIES if name in amounts}
    for sources in links.batches(np.arange(station_count)) if compared else ():
        both = Ways(links, sources), Ways(rival, sources)
        if np.array_equal(both[0].last_link, both[1].last_link):
            continue
        for name, per_link in compared.items():
            one, other = (_along(ways, name, per_link)[:, :station_count] for ways in both)
            for row, end in np.argwhere(~np.isclose(one, other, 1e-9, 0)):
                what = "run over different lines" if name in LINE_CAPACITIES else f"differ in {table.title(name)}"
                table.complaints.warnings.append(
                    f"{table.sheet.source}: some stations, such as {links.nodes[sources[row]]} and {links.nodes[end]}, "
                    f"are joined by equally short ways that {what}. Only one of those counts. To choose it, make the "
                    "other a little longer."
                )
                return

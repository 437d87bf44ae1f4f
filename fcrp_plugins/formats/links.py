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
from fcrp_plugins.formats.names import Names, altered_names
from fcrp_plugins.formats.numbers import is_number
from fcrp_plugins.model.links import Links, Ways
from fcrp_plugins.model.tables import Floats, Indices, Members, Resources
from fcrp_plugins.model.wording import some_of

WIDE_RATIO = 1.25  # between the two directions of a link
MOSTLY = 0.8  # of the links listed in both directions, if the others may be meant as one-way
MOST_NAMED = 3


class Derived(NamedTuple):
    links: Links
    relations: Values
    """The columns `tail`, `head` and `distance`, and whichever others the links have."""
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
    capacities = {name: amounts.pop(name) for name in LINE_CAPACITIES if name in amounts}
    relations, link, relation = _relations(table, links, rival, len(stations), amounts, capacities)
    return _with_lines(table, links, relations, capacities, link, relation)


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


def _relations(
    table: TableReader, links: Links, rival: Links, station_count: int, amounts: Values, capacities: Values
) -> tuple[Values, Indices, Indices]:
    """The relations' columns. Then each link with a capacity, beside each relation that runs over it."""
    limits = sum((np.isfinite(values) * 1.0 for values in capacities.values()), np.zeros(len(links.tail)))
    # Two ways have the same sum of these marks only if they use the same links with a capacity.
    marks = limits * np.random.default_rng(0).uniform(1, 2, len(limits))
    compared = amounts | ({"their lines": marks} if limits.any() else {})
    batches, used, relation_count, member_count, ties = [], [(np.zeros(0, np.int32),) * 2], 0, 0, {}
    for sources in links.batches(np.arange(station_count)):
        distance = dijkstra(links.graph(links.distance), indices=sources)[:, :station_count]
        cells = row, head = np.nonzero(np.isfinite(distance) & (sources[:, None] != np.arange(station_count)))
        values = {"tail": sources[row], "head": head, "distance": distance[cells]}
        if compared:
            ways, other_ways = Ways(links, sources), Ways(rival, sources)
            has_ties = not np.array_equal(ways.last_link, other_ways.last_link)
            for name, per_link in compared.items():
                along = Ways.total if name in SUMMED or name not in amounts else Ways.least
                values[name] = along(ways, per_link)[cells]
                if has_ties:
                    for at in np.flatnonzero(~np.isclose(values[name], along(other_ways, per_link)[cells], 1e-9, 0)):
                        ties.setdefault(name, relation_count + at)
                        break
        if limits.any():
            member_count += ways.total(limits)[cells].sum()
            _refuse_too_many(table, "members", member_count)
            way, link = ways.links_on(row, head, among=limits > 0)
            used.append((link, way + relation_count))
        batches.append(values)
        relation_count += len(head)
    relations = {
        name: np.concatenate([each[name] for each in batches]) for name in ("tail", "head", "distance", *amounts)
    }
    for name, relation in ties.items():
        start, end = (links.nodes[relations[end][relation]] for end in ("tail", "head"))
        table.complaints.warnings.append(
            f"{table.sheet.source}: some stations, such as {start} and {end}, are joined by equally short ways that "
            f"differ in {table.title(name)}. Only one of those counts. To choose it, make the other a little longer."
        )
    link, relation = map(np.concatenate, zip(*used, strict=True))
    return relations, link, relation


def _refuse_too_many(table: TableReader, kind: str, count: float) -> None:
    if count > MAX_ROWS[kind]:
        raise InputError(
            f"{table.sheet.source}: the capacities of the links make more than the limit of {MAX_ROWS[kind]:,} {kind}. "
            "Give one only to the links on which it may bind, and write none for the others."
        )


def _with_lines(
    table: TableReader,
    links: Links,
    relations: Values,
    capacities: Mapping[str, Floats],
    link: Indices,
    relation: Indices,
) -> Derived:
    """A resource for each capacity of each link that some relation runs over."""
    by_link = np.lexsort((relation, link))
    link, relation = link[by_link], relation[by_link]
    is_used = np.bincount(link, minlength=len(links.tail)) > 0
    rows, of_link = list[tuple[str, str, float]](), [tuple[str, ...]()] * len(links.tail)
    resource, member = [link[:0]], [link[:0]]
    for column, capacity in capacities.items():
        is_line, counts = is_used & np.isfinite(capacity), LINE_CAPACITIES[column]
        resource.append((len(rows) - 1 + np.cumsum(is_line, dtype=np.int32))[link[is_line[link]]])
        member.append(relation[is_line[link]])
        for line in np.flatnonzero(is_line).tolist():
            name = f"line {links.nodes[links.tail[line]]} to {links.nodes[links.head[line]]} ({counts})"
            rows.append((name, counts, capacity[line]))
            of_link[line] += (name,)
    _refuse_too_many(table, "resources", len(rows))
    tail, head = (relations[end].astype(np.int32)[np.concatenate(member)] for end in ("tail", "head"))
    resources, members = Resources(*zip(*rows, strict=True)), Members(np.concatenate(resource), tail, head)
    return Derived(replace(links, resources=tuple(of_link)), relations, resources, members)

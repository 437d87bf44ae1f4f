"""Physical links as relations: one for each ordered pair of stations that they connect, at its shortest distance."""

import re
import unicodedata
from collections.abc import Iterator, Mapping

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from fcrp_plugins.core.errors import InputError, nearest
from fcrp_plugins.formats.cells import fold
from fcrp_plugins.formats.columns import TableReader, Values
from fcrp_plugins.formats.description import SUMMED
from fcrp_plugins.formats.limits import MAX_ROWS
from fcrp_plugins.formats.names import Names
from fcrp_plugins.model.instance import Floats, Indices, Mask
from fcrp_plugins.model.wording import some_of

LIKE = 0.75  # the share of letters in which two names agree, if one may be a slip for the other
VERY_LIKE = 0.88  # likewise for two junctions, whose names often share a word
MOST_COMPARED = 200  # dead ends, since comparing names is slow
CELLS_AT_ONCE = 4_000_000  # of the table of shortest paths, which has a cell for each station and each end of a link


def relations_from_links(table: TableReader, stations: Mapping[str, int]) -> Values:
    """The columns `tail`, `head` and `distance`, and whichever others the links have."""
    nodes, known = dict(stations), Names(stations)  # the stations, then the junctions
    starts, ends = (
        np.array([nodes.setdefault(known.find(name) or name, len(nodes)) for name in table.names(end)], np.int64)
        for end in ("from", "to")
    )
    amounts = table.amounts()
    table.complaints.raise_any()

    network = _Links(starts, ends, amounts.pop("distance"), len(nodes))
    _, part = connected_components(network.graph)
    sizes = np.bincount(part[: len(stations)])
    if (pairs := int((sizes * (sizes - 1)).sum())) > MAX_ROWS["relations"]:
        raise InputError(
            f"{table.sheet.source}: the links connect {pairs:,} pairs of stations, more than the limit of "
            f"{MAX_ROWS['relations']:,} relations. Remove stations from their table, and they become junctions."
        )
    dead_ends = np.diff(network.graph.indptr) == 1
    names, count = list(nodes), len(stations)
    warnings = [*_gaps(names, count, part), *_misspellings(names, count, dead_ends), *_cuts(names, count, dead_ends)]
    table.complaints.warnings += [f"{table.sheet.source}: {warning}" for warning in warnings]

    step = max(1, CELLS_AT_ONCE // len(nodes))
    batches = [
        network.relations(np.arange(first, min(first + step, len(stations))), len(stations), amounts)
        for first in range(0, len(stations), step)
    ]
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


class _Links:
    """The links in both directions, and of parallel ones only the shortest."""

    def __init__(self, starts: Indices, ends: Indices, distance: Floats, node_count: int) -> None:
        tail, head, row = np.r_[starts, ends], np.r_[ends, starts], np.tile(np.arange(len(starts)), 2)
        by_distance = np.lexsort((row, distance[row]))
        self._keys, first = np.unique((tail * node_count + head)[by_distance], return_index=True)
        kept = by_distance[first]
        self._rows, self._node_count = row[kept], node_count
        self.graph = csr_array((distance[self._rows], (tail[kept], head[kept])), (node_count, node_count))

    def relations(self, sources: Indices, station_count: int, amounts: Mapping[str, Floats]) -> Values:
        """The relations from these stations."""
        distance, previous = dijkstra(self.graph, indices=sources, return_predecessors=True)
        source, head = np.nonzero(previous[:, :station_count] >= 0)
        values = {"tail": sources[source], "head": head, "distance": distance[source, head]}
        for name, per_link in amounts.items():
            values[name] = self._along_paths(previous, per_link, name in SUMMED)[source, head]
        return values

    def _along_paths(self, previous: Indices, per_link: Floats, summed: bool) -> Floats:
        """The sum or the least of a value on each shortest path. Each round doubles the stretch that a node covers."""
        node, reached = np.broadcast_to(np.arange(self._node_count), previous.shape), previous >= 0
        value = np.full(previous.shape, 0.0 if summed else np.inf)
        last_links = np.searchsorted(self._keys, previous[reached].astype(np.int64) * self._node_count + node[reached])
        value[reached] = per_link[self._rows[last_links]]
        back = np.where(reached, previous, node)
        while True:
            value = (np.add if summed else np.minimum)(value, np.take_along_axis(value, back, axis=1))
            further = np.take_along_axis(back, back, axis=1)
            if np.array_equal(further, back):
                return value
            back = further


def _gaps(nodes: list[str], station_count: int, part: Indices) -> Iterator[str]:
    """Warnings of what the links do not connect."""
    main_part = np.bincount(part[:station_count]).argmax()
    if apart := [nodes[station] for station in np.flatnonzero(part[:station_count] != main_part)]:
        match = nearest(apart[0], nodes[station_count : station_count + 10_000], cutoff=LIKE)
        hint = f" The links have a junction {match!r}: correct it if {apart[0]!r} is meant." if match else ""
        yield f"the links do not connect these stations with the others: {some_of(apart)}. Add a link.{hint}"
    if stray := [nodes[node] for node in np.flatnonzero(~np.isin(part, part[:station_count]))]:
        yield f"the links between these junctions connect to no station: {some_of(stray)}. Add a link, or delete them."


def _misspellings(nodes: list[str], station_count: int, dead_ends: Mask) -> Iterator[str]:
    """A misspelt station becomes a junction, mostly one with a single link, and that link is then lost."""
    stations = nodes[:station_count]
    by_letters = {_letters(name): name for name in stations}
    meant = {name: by_letters[_letters(name)] for name in nodes[station_count:] if _letters(name) in by_letters}
    by_first_word = {_letters(re.split(r"[\s(-]", name)[0]): name for name in stations}
    for name in _comparable(nodes, station_count, dead_ends):
        match = nearest(name, [station for station in stations if abs(len(station) - len(name)) <= 1], cutoff=LIKE)
        if match := match or by_first_word.get(_letters(name)):
            meant[name] = match
    if meant:
        pairs = some_of([f"{junction} ({station})" for junction, station in meant.items()])
        yield f"these ends are taken as junctions, but look like stations: {pairs}. If they are, spell them alike."


def _cuts(nodes: list[str], station_count: int, dead_ends: Mask) -> Iterator[str]:
    """A junction that is spelt in two ways becomes two, and the line through it is cut."""
    first, junctions = dict[str, str](), filter(_is_unnumbered, nodes[station_count:])
    twins = {name: twin for name in junctions if (twin := first.setdefault(_letters(name), name)) != name}
    loose = _comparable(nodes, station_count, dead_ends)
    for at, name in enumerate(loose):
        if match := nearest(name, loose[:at], cutoff=VERY_LIKE):
            twins[name] = match
    if twins:
        pairs = some_of([f"{name} ({twin})" for name, twin in twins.items()])
        yield f"these junctions look alike, but are taken as two: {pairs}. If they are one, spell them alike."


def _comparable(nodes: list[str], station_count: int, dead_ends: Mask) -> list[str]:
    """The junctions with a single link."""
    names = (nodes[station_count + node] for node in np.flatnonzero(dead_ends[station_count:])[:MOST_COMPARED])
    return list(filter(_is_unnumbered, names))


def _is_unnumbered(name: str) -> bool:
    """Numbered names are all alike."""
    return not any(map(str.isdigit, name))


def _letters(name: str) -> str:
    """Without accents, letter case, spacing or punctuation."""
    return fold("".join(each for each in unicodedata.normalize("NFD", name) if not unicodedata.combining(each)))

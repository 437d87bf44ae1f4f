"""The physical links that an instance's relations were made from, and the way that each relation takes over them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fcrp_plugins.model.schema import NONE
from fcrp_plugins.model.tables import Floats, Indices, Mask

if TYPE_CHECKING:
    from scipy.sparse import csr_array

CELLS_AT_ONCE = 4_000_000  # of a table of ways, which has a cell for each start and each node


@dataclass(frozen=True, eq=False)
class Links:
    """One entry for each direction of each link, in the order of `tail` and then `head`."""

    nodes: tuple[str, ...]
    """The stations, and then the junctions."""
    tail: Indices
    head: Indices
    distance: Floats
    nudged_distance: Floats
    """Altered by so little that it only decides between equally short ways."""
    resources: tuple[tuple[str, ...], ...] = ()
    """For each link, the names of the resources that stand for its capacity."""

    def used_by(self, starts: Sequence[str], ends: Sequence[str]) -> csr_array:
        """1 at [pair, link] where the way between that pair runs over the link. An unknown name has no way."""
        from scipy.sparse import csr_array  # slow to import

        number = {name: node for node, name in enumerate(self.nodes)}
        start, end = (np.array([number.get(name, NONE) for name in names], np.int64) for names in (starts, ends))
        known = (start != NONE) & (end != NONE)
        pairs, links = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
        for sources in self.batches(np.unique(start[known])):
            asked = np.flatnonzero(known & np.isin(start, sources))
            cells = np.searchsorted(sources, start[asked]), end[asked]
            pair, link = Ways(self, sources).links_on(*cells, among=np.ones(len(self.tail), bool))
            pairs.append(asked[pair])
            links.append(link)
        pair, link = np.concatenate(pairs), np.concatenate(links)
        return csr_array((np.ones(len(pair)), (pair, link)), (len(start), len(self.tail)))

    def batches(self, sources: Indices) -> Iterator[Indices]:
        """As many sources at a time as a table of ways has room for."""
        step = max(1, CELLS_AT_ONCE // len(self.nodes))
        return (sources[first : first + step] for first in range(0, len(sources), step))

    def graph(self, lengths: Floats) -> csr_array:
        from scipy.sparse import csr_array

        return csr_array((lengths, (self.tail, self.head)), (len(self.nodes),) * 2)

    def between(self, tail: Indices, head: Indices) -> Indices:
        """The links with these ends, which must exist."""
        return np.searchsorted(self._keys, tail.astype(np.int64) * len(self.nodes) + head)

    @cached_property
    def _keys(self) -> Indices:
        return self.tail * len(self.nodes) + self.head


class Ways:
    """The shortest ways from some sources to all nodes. Each table has a row for a source, and a column for a node."""

    def __init__(self, links: Links, sources: Indices) -> None:
        from scipy.sparse.csgraph import dijkstra

        _, previous = dijkstra(links.graph(links.nudged_distance), indices=sources, return_predecessors=True)
        self._node, reached = np.broadcast_to(np.arange(len(links.nodes)), previous.shape), previous >= 0
        self._previous = np.where(reached, previous, self._node)
        self.last_link = np.full(previous.shape, NONE)
        self.last_link[reached] = links.between(previous[reached], self._node[reached])

    def total(self, per_link: Floats) -> Floats:
        return self._combined(np.add, np.append(per_link, 0.0))

    def least(self, per_link: Floats) -> Floats:
        return self._combined(np.minimum, np.append(per_link, np.inf))

    def _combined(self, combine: np.ufunc, per_link: Floats) -> Floats:
        """The last value of `per_link` stands for no link."""
        value = per_link[self.last_link]
        for back in _doubling(self._previous):
            value = combine(value, np.take_along_axis(value, back, axis=1))
        return value

    def links_on(self, row: Indices, node: Indices, among: Mask) -> tuple[Indices, Indices]:
        """For the ways in these cells of the table, each of their links that is `among` those asked for, as the way's
        index and the link. The other links are skipped, and take no time."""
        is_asked = np.append(among, False)[self.last_link]
        for back in _doubling(np.where(is_asked, self._node, self._previous)):
            last_asked = back
        way = np.arange(len(row), dtype=np.int32)
        ways, links = [way[:0]], [way[:0]]
        while len(way):
            node = last_asked[row, node]
            goes_on = is_asked[row, node]
            way, row, node = way[goes_on], row[goes_on], node[goes_on]
            ways.append(way)
            links.append(self.last_link[row, node].astype(np.int32))
            node = self._previous[row, node]
        return np.concatenate(ways), np.concatenate(links)


def _doubling(back: Indices) -> Iterator[Indices]:
    """Where one step back leads, then two, four and so on, until no further step leads anywhere."""
    while True:
        yield back
        further = np.take_along_axis(back, back, axis=1)
        if np.array_equal(further, back):
            return
        back = further

"""Shortest paths between all stations, for the router's lower bounds."""

import numpy as np

from fcrp_plugins.compiling.kernels import kernel
from fcrp_plugins.compiling.struct import Records
from fcrp_plugins.model.instance import Floats, Indices
from fcrp_plugins.routing.records import UNREACHABLE


class LeastSums:
    """Over the relations that may run a train, and through yards only. Equal questions are answered once."""

    def __init__(self, stations: Records, relations: Records) -> None:
        self._usable = relations["most_trains"] > 0
        self._cells = relations["head"][self._usable], relations["tail"][self._usable]
        self._yards, self._size = np.flatnonzero(stations["is_yard"]), len(stations)
        self._known: dict[bytes, Floats] = {}

    def of(self, per_leg: Floats, per_stop: Floats | None = None) -> Floats:
        """The least sum along any path, at [to, from]. Its two ends are no stops."""
        stops = np.zeros(self._size) if per_stop is None else per_stop.copy()
        question = per_leg.tobytes() + stops.tobytes()
        if question not in self._known:
            table = np.full((self._size,) * 2, np.inf)
            table[self._cells] = per_leg[self._usable]
            np.fill_diagonal(table, 0)
            _floyd_warshall(table, self._yards, stops)
            self._known[question] = np.minimum(table, UNREACHABLE, out=table)
        return self._known[question]


@kernel
def _floyd_warshall(table: Floats, yards: Indices, per_stop: Floats) -> None:
    for via in yards:
        onward = table[via]
        for row in range(len(table)):
            first, known = table[row, via] + per_stop[via], table[row]
            if first < np.inf and row != via:
                for column in range(len(known)):
                    known[column] = min(known[column], first + onward[column])

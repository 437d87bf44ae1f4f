"""The legs that each commodity could take in an optimal plan."""

from typing import Any

import numpy as np

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.compiling.struct import Ints, Struct
from fcrp_plugins.exact.columns import DESTINATION, ORIGIN, Columns
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.routing.network import UNREACHABLE, Network
from fcrp_plugins.routing.trains import trains_for

ROUNDING = 1e-12  # the checker adds a route's hours in another order
MOST_NODES = np.iinfo(np.int32).max
FEW_NODES = 10_000_000  # so many are always affordable, and more only if as many columns are


class _Candidates(Struct):
    """The commodities by origin and by destination, so that a small yard's relations look at only their own."""

    by_origin: Indices
    first_at_origin: Indices
    by_destination: Indices
    first_at_destination: Indices
    row: Ints
    """A transit station's row in the falling phase; the rising phase has the next."""
    keeps_dear_legs: bool


def build_columns(network: Network, most: int, keep_dear_legs: bool = False) -> Columns | None:
    """None, and quickly, if there would be more than `most`.

    A leg whose hours cost more than the penalty is left out, unless asked for: a start plan may bind a commodity to it.
    """
    commodities, transit = network.commodities, network.stations["transit"]
    phases, edges = 1 + network.has_levels, np.arange(len(transit) + 1)
    by_origin, by_destination = (np.argsort(commodities[end], kind="stable") for end in ("origin", "destination"))
    candidates = _Candidates(
        by_origin=by_origin,
        first_at_origin=np.searchsorted(commodities["origin"][by_origin], edges),
        by_destination=by_destination,
        first_at_destination=np.searchsorted(commodities["destination"][by_destination], edges),
        row=(2 + phases * (np.cumsum(transit) - 1)).astype(np.int32),
        keeps_dear_legs=keep_dear_legs,
    )
    nodes = (2 + phases * int(transit.sum())) * len(commodities)

    def filled(size: int) -> Columns:
        tail, head, commodity = (np.zeros(size, np.int32) for _ in range(3))
        columns = Columns(np.zeros(len(network.relations) + 1, np.int64), commodity, tail, head, np.zeros(size), nodes)
        _fill(network, candidates, columns, most)
        return columns

    size = int(filled(0).first.max()) if nodes <= min(max(most, FEW_NODES), MOST_NODES) else most + 1
    return filled(size) if size <= most else None


@kernel
def _fill(network: Network, candidates: _Candidates, columns: Columns, most: int) -> None:
    """Count the columns, and write them too if `columns` has room."""
    count, size = 0, len(network.commodities)
    for r, relation in enumerate(network.relations):
        tail, head = network.stations[relation.tail], network.stations[relation.head]
        group, start, end = candidates.by_origin, 0, size
        if not tail.transit:
            start, end = candidates.first_at_origin[relation.tail], candidates.first_at_origin[relation.tail + 1]
        elif not head.transit:
            group, first = candidates.by_destination, candidates.first_at_destination
            start, end = first[relation.head], first[relation.head + 1]
        for slot in range(start, end):
            k = slot if end - start == size else group[slot]
            commodity = network.commodities[k]
            if not _is_useful(network, commodity, relation, candidates.keeps_dear_legs):
                continue
            rises = network.has_levels and head.level >= tail.level
            for rising in range(2):
                if not _fits_phase(network, commodity, relation, rising):
                    continue
                if len(columns.cost):
                    from_row = ORIGIN if relation.tail == commodity.origin else candidates.row[relation.tail] + rising
                    last = relation.head == commodity.destination
                    to_row = DESTINATION if last else candidates.row[relation.head] + rises
                    columns.commodity[count], columns.tail[count] = k, from_row * size + k
                    columns.head[count] = to_row * size + k
                    columns.cost[count] = commodity.cars * tail.switch_cost + commodity.cost_per_hour * relation.time
                count += 1
        columns.first[r + 1] = count
        if count > most:
            return


@inlined
def _is_useful(network: Network, commodity: Any, relation: Any, may_be_dear: bool) -> bool:
    """Whether the leg lies on a route within the commodity's limits whose hours cost less than its penalty."""
    origin, destination = commodity.origin, commodity.destination
    if origin == destination or relation.tail == destination or relation.head == origin:
        return False
    legs = 1
    for station, end in ((relation.tail, origin), (relation.head, destination)):
        if station != end:
            legs += 1
            if not network.stations[station].transit or commodity.cars > network.stations[station].max_cars:
                return False
    time = network.least_time[relation.tail, origin] + relation.time + network.least_time[destination, relation.head]
    trains = trains_for(max(commodity.length * relation.per_length, commodity.weight * relation.per_weight))
    return (
        legs <= commodity.max_hops
        and time * (1 - ROUNDING) <= min(commodity.max_time, UNREACHABLE / 2)
        and trains <= relation.most_trains
        and (may_be_dear or commodity.cost_per_hour * time <= commodity.penalty)
    )


@inlined
def _fits_phase(network: Network, commodity: Any, relation: Any, rising: int) -> bool:
    if not network.has_levels:
        return not rising
    here, there = network.stations[relation.tail].level, network.stations[relation.head].level
    if here <= there >= network.stations[commodity.destination].level and relation.head != commodity.destination:
        return False
    if relation.tail == commodity.origin:
        return not rising
    return there > here if rising else here < network.stations[commodity.origin].level

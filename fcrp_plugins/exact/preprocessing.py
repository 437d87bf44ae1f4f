"""The legs that each commodity could take in an optimal plan."""

from typing import Any

import numpy as np

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.compiling.struct import Ints, Records, Struct
from fcrp_plugins.exact.tables import DESTINATION, ORIGIN, UNREACHABLE, Columns, Network
from fcrp_plugins.model.instance import TOLERANCE, Indices

ROUNDING = 1e-12  # the checker adds up a route in another order
MOST_NODES = np.iinfo(np.int32).max
FEW_NODES = 10_000_000  # so many are always affordable, and more only if as many columns are


class _Legs(Struct):
    """The network, with the commodities by origin and by destination: a small yard's relations need only their own."""

    stations: Records
    relations: Records
    commodities: Records
    least: Records
    has_levels: bool
    by_origin: Indices
    first_at_origin: Indices
    by_destination: Indices
    first_at_destination: Indices
    row: Ints
    """A transit station's row in the falling phase; the rising phase has the next."""
    keeps_dear_legs: bool


def build_columns(network: Network, most: int, keep_dear_legs: bool = False) -> Columns | None:
    """None, and quickly, if there would be more than `most`.

    A leg on which a commodity would pay more than its penalty is left out, unless asked for.
    """
    commodities, transit = network.commodities, network.stations["transit"]
    phases, edges = 1 + network.has_levels, np.arange(len(transit) + 1)
    by_origin, by_destination = (np.argsort(commodities[end], kind="stable") for end in ("origin", "destination"))
    legs = _Legs(
        **{name: getattr(network, name) for name in ("stations", "relations", "commodities", "least", "has_levels")},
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
        _fill(legs, columns, most)
        return columns

    size = int(filled(0).first.max()) if nodes <= min(max(most, FEW_NODES), MOST_NODES) else most + 1
    return filled(size) if size <= most else None


@kernel
def _fill(legs: _Legs, columns: Columns, most: int) -> None:
    """Count the columns, and write them too if `columns` has room."""
    count, size = 0, len(legs.commodities)
    for r in range(len(legs.relations)):
        relation = legs.relations[r]
        tail, head = legs.stations[relation.tail], legs.stations[relation.head]
        group, start, end = legs.by_origin, 0, size
        if not tail.transit:
            start, end = legs.first_at_origin[relation.tail], legs.first_at_origin[relation.tail + 1]
        elif not head.transit:
            group, first = legs.by_destination, legs.first_at_destination
            start, end = first[relation.head], first[relation.head + 1]
        for slot in range(start, end):
            k = slot if end - start == size else group[slot]
            commodity = legs.commodities[k]
            phases = _fits_phase(legs, commodity, relation, 0), _fits_phase(legs, commodity, relation, 1)
            if not (phases[0] or phases[1]):
                continue
            if not (_is_on_a_route(legs, commodity, relation) and _has_room(legs, commodity, relation)):
                continue
            rises = legs.has_levels and head.level >= tail.level
            for rising in range(2):
                if not phases[rising]:
                    continue
                if len(columns.cost):
                    is_first, is_last = relation.tail == commodity.origin, relation.head == commodity.destination
                    columns.commodity[count] = k
                    columns.tail[count] = (ORIGIN if is_first else legs.row[relation.tail] + rising) * size + k
                    columns.head[count] = (DESTINATION if is_last else legs.row[relation.head] + rises) * size + k
                    stop = 0.0 if is_first else _dot(commodity.amounts, tail.rates)
                    columns.cost[count] = stop + _dot(commodity.amounts, relation.rates)
                count += 1
        columns.first[r + 1] = count
        if count > most:
            return


@inlined
def _dot(one: Any, other: Any) -> float:
    total = 0.0
    for each in range(len(one)):
        total += one[each] * other[each]
    return total


@inlined
def _has_room(legs: _Legs, commodity: Any, relation: Any) -> bool:
    """Whether the commodity alone fits on the relation, and into the yards where it would stop."""
    origin, destination = commodity.origin, commodity.destination
    if origin == destination or relation.tail == destination or relation.head == origin:
        return False
    for station, end in ((relation.tail, origin), (relation.head, destination)):
        if station != end and not (legs.stations[station].transit and _fits(commodity, legs.stations[station])):
            return False
    load = max(commodity.length * relation.per_length, commodity.weight * relation.per_weight)
    return max(1.0, load - TOLERANCE) <= relation.most_trains and _fits(commodity, relation)


@inlined
def _fits(commodity: Any, place: Any) -> bool:
    fits = True
    for amount in range(len(commodity.amounts)):
        fits &= commodity.amounts[amount] * (1 - ROUNDING) <= place.most[amount]
    return fits


@inlined
def _is_on_a_route(legs: _Legs, commodity: Any, relation: Any) -> bool:
    """Whether the best route with this leg, by each measure alone, keeps the commodity's limits and its penalty."""
    before, after = legs.least[relation.tail, commodity.origin], legs.least[commodity.destination, relation.head]
    for limit in range(len(commodity.limits)):
        span = before.spans[limit] + relation.spans[limit] + after.spans[limit]
        if span * (1 - ROUNDING) > min(commodity.limits[limit], UNREACHABLE / 2):
            return False
    amounts = commodity.amounts
    cost = _dot(amounts, before.rates) + _dot(amounts, relation.rates) + _dot(amounts, after.rates)
    return legs.keeps_dear_legs or cost <= commodity.penalty


@inlined
def _fits_phase(legs: _Legs, commodity: Any, relation: Any, rising: int) -> bool:
    if not legs.has_levels:
        return not rising
    here, there = legs.stations[relation.tail].level, legs.stations[relation.head].level
    if here <= there >= legs.stations[commodity.destination].level and relation.head != commodity.destination:
        return False
    if relation.tail == commodity.origin:
        return not rising
    return there > here if rising else here < legs.stations[commodity.origin].level

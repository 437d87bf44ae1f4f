"""Cutset inequalities: the trains that leave a station must hold all the commodities that start there.

Commodities that fill 2.3 trains need three, though a relaxation would run 2.3. Mixed-integer rounding says so, and
stays valid when a commodity is left out. It gives each commodity a coefficient, and for any set of the station's
relations, the coefficients of their riders exceed their trains by at most the station's allowance.
The same holds for the trains that reach a destination.
"""

import numpy as np

from fcrp_plugins.exact.tables import Network
from fcrp_plugins.model.instance import TOLERANCE, Floats

ENDS = LEAVING, ARRIVING = range(2)


def cutsets(network: Network) -> tuple[Floats, Floats]:
    """Each commodity's coefficient and each station's allowance, with a column for each of the ENDS.

    The allowance is infinite where one train is enough, since the subproblems already know that.
    """
    coefficients, allowances = zip(
        _rounded(network, "origin", "tail"), _rounded(network, "destination", "head"), strict=True
    )
    return np.column_stack(coefficients), np.column_stack(allowances)


def _rounded(network: Network, commodity_end: str, relation_end: str) -> tuple[Floats, Floats]:
    commodities, relations = network.commodities, network.relations
    station, travels = commodities[commodity_end], commodities["origin"] != commodities["destination"]

    def by_station(amount: Floats) -> Floats:
        return np.bincount(station, amount, len(network.stations)).astype(float)

    def in_largest_trains(measure: str) -> Floats:
        per_unit = np.full(len(network.stations), relations[f"per_{measure}"].max(initial=0))
        np.minimum.at(per_unit, relations[relation_end], relations[f"per_{measure}"])
        return commodities[measure] * per_unit[station] * travels

    length, weight = in_largest_trains("length"), in_largest_trains("weight")
    size = np.where((by_station(length) >= by_station(weight))[station], length, weight)
    demand = by_station(size - 2 * TOLERANCE * (1 + size))  # the checker lets each relation run over a little
    trains = np.ceil(demand)
    last_train = demand - (trains - 1)
    coefficient = np.floor(size) + np.minimum(1, size % 1 / last_train[station])
    return coefficient, np.where(trains > 1, by_station(coefficient) - trains, np.inf)

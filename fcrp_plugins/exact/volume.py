"""The volume algorithm: step from the best prices so far along a running average of the slopes."""

import numpy as np

from fcrp_plugins.exact.columns import DESTINATION, Columns
from fcrp_plugins.exact.knapsacks import Arcs, Subproblem, solve_pairs
from fcrp_plugins.exact.pricing import promising, set_first_prices
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.routing.network import UNLIMITED, Network

ROUNDS_PER_SWEEP = 30
WIDEST_MARGIN, NARROWEST_MARGIN = 0.3, 0.02  # of a commodity's first price
FEW_COLUMNS = 30_000  # with about this many or fewer, looking at all costs little
TOLL_PACE = 0.1  # tolls touch many relations at once, so they move more slowly than prices
FRACTIONAL_ROUNDS = 1500  # after these, commodities are packed whole
PATIENCE = 10  # rounds without a gain, after which the step shrinks


class Ascent:
    """Between sweeps over all columns, it looks only at the promising ones, and keeps the prices so close to
    those of the sweep that the others cannot gain."""

    def __init__(self, network: Network, columns: Columns) -> None:
        stations, relations, commodities = network.stations, network.relations, network.commodities
        self._all = Arcs(
            first=columns.first, commodity=columns.commodity, tail=columns.tail, head=columns.head, cost=columns.cost
        )
        self._pairs = np.flatnonzero(relations["partner"] < np.arange(len(relations)))
        self._sub = Subproblem.of(network, columns.nodes)
        self._origins, self._nodes, self._tolls = (
            slice(len(commodities)),
            slice(columns.nodes),
            slice(columns.nodes, None),
        )
        self._rows = columns.nodes // len(commodities)
        self._penalty = commodities["penalty"] * (commodities["origin"] != commodities["destination"])
        counts = [stations[f"spare_{kind}_{way}"] for kind in ("tracks", "trains") for way in ("in", "out")]
        limits = np.column_stack(
            [*(np.where(count < UNLIMITED, count, np.inf) for count in counts), stations["max_cars"]]
        )
        self._limits = np.nan_to_num(limits, posinf=0).ravel()

        set_first_prices(self._sub, self._all)
        self._centre = self._sub.price.copy()
        first = np.minimum(self._centre[self._origins], self._penalty)
        trains = relations["opening_cost"].mean() if len(relations) else 0.0
        self._worth = np.maximum(np.minimum(first, np.quantile(first, 0.95)), 0.05 * trains)
        self._widest = max(WIDEST_MARGIN, FEW_COLUMNS / (len(columns.cost) + 1000))
        self._margin, self._low, self._high = self._widest, self._centre, self._centre
        cars = commodities["cars"]
        pace = np.tile(cars / cars.mean(), (self._rows, 1))
        pace[DESTINATION] = 0
        toll_pace = TOLL_PACE * np.array([1, 1, 1, 1, 0.1 / cars.mean() ** 2]) * np.isfinite(limits)
        self._pace = np.concatenate([pace.ravel(), toll_pace.ravel()])

        self.rounds, self._step, self._failures = 0, 0.1, 0
        self.usage = np.zeros(len(relations))
        """For each relation, how often it has lately had a train: the relaxation's own advice."""
        self.bound = 0.0
        self.sweep()
        self._direction = self._sub.slope.copy()

    def sweep(self) -> None:
        """Evaluate the best prices on all columns. Only that gives a valid bound."""
        if self.rounds == FRACTIONAL_ROUNDS:
            self._sub.whole, self._step = True, max(self._step, 0.02)
        self._sub.price[:] = self._centre
        self._value = self._evaluate(self._all, self._pairs)
        self.bound = max(self.bound, self._value)
        if self.rounds:
            moved = np.abs(self._centre[self._nodes] - (self._low + self._high) / 2)
            at_the_edge = (moved > 0.4 * (self._high - self._low)).sum() / max(1, (moved > 0).sum())
            self._margin *= 1.2 if at_the_edge > 0.002 else 0.85
            self._margin = min(self._widest, max(NARROWEST_MARGIN, self._margin))
        margin = self._margin * self._worth
        self._active = promising(self._sub, self._all, self._pairs, margin)
        self._low, self._high = (self._centre[self._nodes] + np.tile(side * margin, self._rows) for side in (-0.5, 0.5))

    def climb(self) -> None:
        """One round."""
        price, slope, nodes, tolls = self._sub.price, self._sub.slope, self._nodes, self._tolls
        move = self._direction * self._pace
        move[tolls][(self._centre[tolls] <= 0) & (move[tolls] < 0)] = 0
        hoped_gain = 0.1 * max(self._value, self._worth.sum())
        np.multiply(move, self._step * hoped_gain / max(move @ self._direction, 1e-12), out=price)
        price += self._centre
        np.clip(price[nodes], self._low, self._high, out=price[nodes])
        np.maximum(price[tolls], 0, out=price[tolls])

        value = self._evaluate(*self._active)
        if value > self._value:
            self._centre[:], self._value, self._failures = price, value, 0
            self._step = min(2.0, 1.1 * self._step) if slope @ move >= 0 else self._step
        else:
            self._failures += 1
            self._step = self._step if self._failures % PATIENCE else max(1e-7, 0.66 * self._step)

        # The blend that makes the direction shortest, within bounds that narrow as the rounds go by.
        slope -= self._direction
        shortest = -(move[nodes] @ slope[nodes]) / max((slope[nodes] * self._pace[nodes]) @ slope[nodes], 1e-12)
        least = 0.02 / (1 + self.rounds / 1500)
        slope *= min(5 * least, max(least, shortest))
        self._direction += slope
        self.usage += 0.02 * (self._sub.opened - self.usage)
        self.rounds += 1
        if self.rounds % ROUNDS_PER_SWEEP == 0:
            self.sweep()

    def _evaluate(self, arcs: Arcs, pairs: Indices) -> float:
        price, slope = self._sub.price, self._sub.slope
        slope[:] = self._sub.opened[:] = 0
        slope[self._origins], slope[self._tolls] = price[self._origins] < self._penalty, -self._limits
        fixed = np.minimum(price[self._origins], self._penalty).sum() - price[self._tolls] @ self._limits
        return float(fixed + solve_pairs(self._sub, arcs, pairs))

"""The search for the multipliers that give the highest bound."""

import numpy as np

from fcrp_plugins.exact.adam import Adam
from fcrp_plugins.exact.knapsack import PACKED_TRAINS, Knapsack
from fcrp_plugins.exact.network import network_for
from fcrp_plugins.exact.potentials import set_first_potentials
from fcrp_plugins.exact.preprocessing import build_columns
from fcrp_plugins.exact.relaxation import Arcs, Relaxation, Rows
from fcrp_plugins.exact.subproblem import evaluate
from fcrp_plugins.exact.tables import DESTINATION, Columns, Network
from fcrp_plugins.exact.working_set import WorkingSet
from fcrp_plugins.model.instance import Floats, Indices, Instance, Mask
from fcrp_plugins.model.variant import Variant

# The step, as a share of each multiplier's scale. Long steps cover the distance, and short ones settle.
FIRST_STEP = 0.2
HALVING_ROUNDS = 100  # with no known end, the step falls to a half in this many rounds, and to a third in twice as many
SHARE_STEP = 3  # times the step, for the relations' shares, which lie between 0 and 1

# Packing whole commodities raises the bound by up to 2%, but makes a round three times as long. It begins at the
# first of these shares of the budget if enough rounds are done by then, and at the second in any case.
EARLY_PACKING, LATE_PACKING = 0.5, 0.85
ROUNDS_BEFORE_PACKING = 700

# The scales. A commodity's is what it pays for trains, tracks and limits.
TYPICAL_WEIGHT = 0.3  # of the typical scale in each commodity's, since a small one may have to pay for a whole train
LEAST_SCALE = 0.05  # of a typical opening cost or carriage, for where commodities at first pay next to nothing
ROUTE_LIMIT_SCALE = 0.3  # these limits and those on cars touch many columns at once, so they move more slowly
CARS_SCALE = 0.4
STOP_SCALE = 4.0  # a yard that is denied costs a commodity far more than it pays at first
YARDS_SCALE = 8.0  # for each commodity that a yard has on average
CUTSET_SCALE = 0.5
GROWTH = 0.5  # of an inequality's multiplier is added to its scale, so that it can reach even a huge penalty

# The working set. Longer steps change more between two sweeps, so it widens with the step.
MARGIN_PER_STEP, LEAST_MARGIN = 1.2, 0.02  # for columns, in their commodity's scale
REACH_PER_STEP, LEAST_REACH = 1.5, 0.05  # for pairs, in their opening cost

# Between sweeps the multipliers drift, as they exploit the columns that are missing. If the value on the working set
# has come to exceed the true one by too much, the next sweep comes sooner, and else later.
DRIFT_PER_STEP, LEAST_DRIFT = 1.5, 0.003  # in the sum of the commodities' scales
FEWEST_ROUNDS, MOST_ROUNDS = 5, 80
SOONER, LATER = 0.7, 1.3

USAGE_RATE = 0.02  # `usage` remembers about the last fifty rounds
NEAR_PENALTY = 0.9  # a potential that has reached its penalty swings about it by a tenth


class Ascent:
    """Subgradient ascent on the Lagrangian relaxation. Call `climb` again and again, and `sweep` at the end.

    Most rounds look only at a working set of columns. Now and then a sweep looks at all of them, which gives a valid
    bound and a new working set.
    """

    def __init__(self, network: Network, columns: Columns) -> None:
        self.rounds, self.columns = 0, len(columns.cost)
        self.bound = 0.0
        """The best value of any sweep. No feasible plan costs less."""
        self.usage = np.zeros(len(network.relations))
        """For each relation, how often it has lately had a train: the relaxation's own advice."""
        self._relaxation = relaxation = Relaxation.of(network, columns.nodes)
        self._arcs, self._pairs = Arcs.of(columns), _pairs_with_columns(network, columns)
        self._working = WorkingSet(self._arcs, self._pairs)
        self._knapsacks = [Knapsack.empty(2 * len(network.commodities) + 1) for _ in ("out", "back")]
        self._opened = relaxation.relations["opened"]
        self._scale = Rows.zeros(network, columns.nodes)
        self._resource_scale = _resource_scales(network)
        self._adam = Adam(relaxation.multipliers, relaxation.subgradient, self._scale)

        set_first_potentials(relaxation, self._arcs)
        self._carriage = least_carriage(network)
        self._first_payment = self._payment()
        self._least_scale = LEAST_SCALE * max(_typical(network.relations["opening_cost"]), _typical(self._carriage))
        self._step, self._working_value = FIRST_STEP, 0.0
        self._packed_trains: int | None = None
        self._next_sweep, self._interval = 0, float(FEWEST_ROUNDS)
        self.sweep()

    @property
    def nearly_left_out(self) -> Mask:
        """The commodities that pay almost their penalty for being routed, or more."""
        penalty = self._relaxation.commodities["penalty"]
        return self._relaxation.multipliers.flow[: len(penalty)] >= NEAR_PENALTY * penalty

    def climb(self, progress: float | None = None) -> None:
        """One round. Given the share of the budget that is spent, the steps shrink to nothing as it nears 1."""
        if progress is None:
            self._step = FIRST_STEP / (1 + self.rounds / HALVING_ROUNDS)
        else:
            self._step = FIRST_STEP * (1 - progress) ** 2
            if progress >= (EARLY_PACKING if self.rounds >= ROUNDS_BEFORE_PACKING else LATE_PACKING):
                self._packed_trains = PACKED_TRAINS
        self._relaxation.share_step = SHARE_STEP * self._step
        self._adam.step(self._step)
        prices = self._relaxation.multipliers.resource
        np.minimum(prices, self._relaxation.excess_cost, out=prices)
        self.rounds += 1
        if self.rounds >= self._next_sweep:
            self.sweep()
        else:
            self._working_value = self._evaluate(self._working.arcs, self._working.pairs, reach=0.0)
        self.usage += USAGE_RATE * (self._opened - self.usage)

    def sweep(self) -> None:
        """Evaluate the multipliers on all columns, which may raise `bound`."""
        self._relaxation.subgradient.all[:] = 0
        reach = LEAST_REACH + REACH_PER_STEP * self._step
        value = self._evaluate(self._arcs, self._pairs, reach)
        self.bound, scales = max(self.bound, value), self._rescale()
        margin = (LEAST_MARGIN + MARGIN_PER_STEP * self._step) * scales
        self._working.refresh(self._relaxation, reach, margin, packing=self._packed_trains is not None)
        drifted = self._working_value - value > (LEAST_DRIFT + DRIFT_PER_STEP * self._step) * scales.sum()
        self._interval = min(MOST_ROUNDS, max(FEWEST_ROUNDS, self._interval * (SOONER if drifted else LATER)))
        self._next_sweep = self.rounds + round(self._interval)

    def _evaluate(self, arcs: Arcs, pairs: Indices, reach: float) -> float:
        out, back = self._knapsacks
        self._opened[:] = 0
        return evaluate(self._relaxation, arcs, pairs, out, back, self._packed_trains, reach)

    def _payment(self) -> Floats:
        """What each commodity pays beyond its own carriage, at the present potentials."""
        penalty = self._relaxation.commodities["penalty"]
        return np.maximum(np.minimum(self._relaxation.multipliers.flow[: len(penalty)], penalty) - self._carriage, 0)

    def _rescale(self) -> Floats:
        """Fit each multiplier's scale to the present payments, and return the commodities' scales."""
        relaxation, scale, penalty = self._relaxation, self._scale, self._relaxation.commodities["penalty"]
        payment = (self._first_payment + np.maximum(self._first_payment, self._payment())) / 2
        routable = self._first_payment < penalty - self._carriage  # the penalties of the others say nothing of scale
        typical = max(_typical(payment[routable]), self._least_scale) or LEAST_SCALE * _typical(penalty)
        own = (1 - TYPICAL_WEIGHT) * payment + TYPICAL_WEIGHT * typical

        by_row = scale.flow.reshape(-1, len(own))
        by_row[:], by_row[DESTINATION] = own, 0  # a destination's potential stays at 0
        scale.route[:], scale.stop[:] = ROUTE_LIMIT_SCALE * own[:, None], STOP_SCALE * own
        scale.resource[:] = np.minimum(self._resource_scale * typical, relaxation.excess_cost)
        scale.cutset[:] = CUTSET_SCALE * typical
        scale.inequalities[:] += GROWTH * relaxation.multipliers.inequalities
        scale.inequalities[np.isinf(relaxation.limits)] = 0
        return own


def ascent_for(instance: Instance, variant: Variant, most_columns: int) -> Ascent | None:
    """A new ascent. None, and quickly, if it would have more columns than that."""
    network = network_for(instance, variant)
    columns = build_columns(network, most_columns)
    return None if columns is None else Ascent(network, columns)


def least_carriage(network: Network) -> Floats:
    """For each commodity, what its own legs cost at least."""
    commodities = network.commodities
    rates = network.least["rates"][commodities["destination"], commodities["origin"]]
    return np.minimum((commodities["amounts"] * rates).sum(axis=1), commodities["penalty"])


def _resource_scales(network: Network) -> Floats:
    """In what a typical commodity pays."""
    resources = network.resources
    counts_cars = sum(factors.sum(axis=1) for factors in (*resources.riding, *resources.stopping)) > 0
    per_yard = max(1, len(network.commodities) / max(1, network.stations["transit"].sum()))
    return np.select([counts_cars, resources.yards.sum(axis=1) > 0], [CARS_SCALE, YARDS_SCALE * per_yard], 1.0)


def _pairs_with_columns(network: Network, columns: Columns) -> Indices:
    """The later relation of each pair that some commodity could use."""
    used = np.flatnonzero(np.diff(columns.first))
    return np.unique(np.maximum(used, network.relations["partner"][used]))


def _typical(amounts: Floats) -> float:
    """The median of those above 0, or 0."""
    positive = amounts[amounts > 0]
    return float(np.median(positive)) if len(positive) else 0.0

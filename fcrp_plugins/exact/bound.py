"""A lower bound on the cost of every plan, by Lagrangian relaxation."""

import math
import sys
from dataclasses import dataclass

import numpy as np
import psutil

from fcrp_plugins.core.errors import SolverError
from fcrp_plugins.core.interrupts import stopping_gently
from fcrp_plugins.core.loop import Watch
from fcrp_plugins.core.run import Limits, Run
from fcrp_plugins.exact.ascent import Ascent, least_carriage
from fcrp_plugins.exact.merging import merge
from fcrp_plugins.exact.network import least_sums, network_for
from fcrp_plugins.exact.preprocessing import build_columns
from fcrp_plugins.exact.tables import Network
from fcrp_plugins.model.generator import generate
from fcrp_plugins.model.instance import Floats
from fcrp_plugins.model.variant import Variant

BYTES_PER_COLUMN = 60  # for the column, its copy in the working set, and its share of the multipliers
MOST_COLUMNS = 60_000_000  # a sweep over more takes so long that few rounds would fit any usual budget
COLUMNS_PER_SECOND = 4_000_000  # with more, the time would be up before the first sweep
ROUNDING = 1e-9  # taken off the result, so that floating point cannot lift it above an optimum

# Trials of merged commodities, under uniqueness.
TRIALS, TRIAL_SHARE = 3, 0.08  # of the budget each: enough for the potentials to show which groups do not fit
BEARABLE_LOSS = 0.02  # of the bound, at worst; merging gains about as much
LATEST_RESTART = 0.4  # of the budget; a later ascent would not catch up


@dataclass(frozen=True)
class Bound:
    """A proven lower bound, and the work that went into it."""

    value: float
    """No feasible plan costs less. Infinite if there is provably no feasible plan."""
    rounds: int
    seconds: float
    interrupted: bool


def bound_of(network: Network, limits: Limits, watch: Watch | None = None) -> Bound:
    """The bound is valid whenever it stops. It is highest at the end of its budget, and rises with that budget."""
    _compile()
    run = Run(limits)
    alone = _costs_alone(network)
    proof = _Proof(run, float(alone.sum()), network.ceiling, watch)
    with stopping_gently(run) as stop:
        if len(alone):
            ascent = _start_merged(proof, network, alone) if network.has_uniqueness else proof.start(network)
            if ascent:
                proof.ascend(ascent, until=1.0)
    if stop.complaint:
        raise SolverError(stop.complaint)
    value = proof.best * (1 - ROUNDING) if proof.best < network.ceiling else math.inf
    return Bound(value, run.iterations, run.seconds, run.interrupted)


class _Proof:
    """The best bound so far, and the budget that is left to raise it."""

    def __init__(self, run: Run, best: float, ceiling: float, watch: Watch | None) -> None:
        self.best = best
        self._run, self._ceiling, self._watch = run, ceiling, watch
        self._began = self._longest_round = 0.0

    @property
    def progress(self) -> float:
        """Like the run's, but of the time between the set-up and a last sweep.

        It is 1 once the bound passes the ceiling on any plan's cost, since there is then no plan.
        """
        run = self._run
        seconds = (run.limits.time_limit or math.inf) - self._began - self._longest_round
        if seconds <= 0 or run.interrupted or self.best >= self._ceiling:
            return 1.0
        return max(run.iterations / (run.limits.iterations or math.inf), (run.seconds - self._began) / seconds)

    def start(self, network: Network) -> Ascent | None:
        """A new ascent, unless its columns would take too much memory or time."""
        in_memory = psutil.virtual_memory().available / BYTES_PER_COLUMN
        in_time = COLUMNS_PER_SECOND * ((self._run.limits.time_limit or math.inf) - self._run.seconds)
        if (columns := build_columns(network, most=int(max(0, min(MOST_COLUMNS, in_memory, in_time))))) is None:
            return None
        ascent = Ascent(network, columns)
        self.best, self._began = max(self.best, ascent.bound), self._began or self._run.seconds
        return ascent

    def ascend(self, ascent: Ascent, until: float) -> None:
        """Climb up to this progress, and end with a sweep."""
        run, rounds_before = self._run, ascent.rounds
        while (spent := self.progress) < until:
            before = run.seconds
            ascent.climb(spent)
            self.best, self._longest_round = (
                max(self.best, ascent.bound),
                max(self._longest_round, run.seconds - before),
            )
            run.iterations += 1
            if self._watch:
                self._watch(run.progress, self.best)
        if ascent.rounds > rounds_before:
            ascent.sweep()
            self.best = max(self.best, ascent.bound)


def _start_merged(proof: _Proof, network: Network, cost: Floats) -> Ascent | None:
    """An ascent on merged commodities. If it would leave groups out, at their low penalties, it starts anew without."""
    apart = np.zeros(len(cost), bool)
    for trial in range(1, TRIALS + 1):
        merged = merge(network, least_carriage(network), cost, apart)
        if not (ascent := proof.start(merged.network)):
            return None
        proof.ascend(ascent, until=trial * TRIAL_SHARE)
        left_out = ascent.nearly_left_out
        if merged.forgone[left_out].sum() <= BEARABLE_LOSS * proof.best or proof.progress > LATEST_RESTART:
            return ascent
        apart |= left_out[merged.group]
        del ascent  # to free its memory for the next
    return proof.start(network)


def _compile() -> None:
    """On a tiny network, so that loading the kernels takes nothing from the budget."""
    network = network_for(generate(3, 1), Variant.C)
    columns = build_columns(network, most=sys.maxsize)
    assert columns
    Ascent(network, columns).climb(progress=1.0)


def _costs_alone(network: Network) -> Floats:
    """What each commodity costs if it pays for only its share of the trains.

    The sum is a weak bound that needs no columns, so it works at any size.
    """
    stations, relations, commodities = network.stations, network.relations, network.commodities

    def least(amount: np.ndarray) -> np.ndarray:
        return least_sums(amount, stations, relations)[commodities["destination"], commodities["origin"]]

    own = least_carriage(network)
    per_train = relations["train_cost"] + relations["track_cost"] / relations["per_track"]
    shares = [commodities[size] * least(per_train * relations[f"per_{size}"]) for size in ("length", "weight")]
    return max((np.minimum(own + share, commodities["penalty"]) for share in shares), key=lambda costs: costs.sum())

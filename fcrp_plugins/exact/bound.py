"""A lower bound on the cost of every plan, by Lagrangian relaxation."""

import math
from dataclasses import dataclass

import numpy as np
import psutil

from fcrp_plugins.core.interrupts import stopping_gently
from fcrp_plugins.core.loop import Watch
from fcrp_plugins.core.run import Limits, Run
from fcrp_plugins.exact.ascent import Ascent, least_carriage
from fcrp_plugins.exact.merging import merged
from fcrp_plugins.exact.preprocessing import build_columns
from fcrp_plugins.model.generator import generate
from fcrp_plugins.model.instance import Floats
from fcrp_plugins.model.variant import Variant
from fcrp_plugins.routing.network import Network, build_network, least_sums

BYTES_PER_COLUMN = 60  # for the column, its copy in the working set, and its share of the multipliers
MOST_COLUMNS = 60_000_000  # a sweep over more takes so long that few rounds would fit any usual budget
COLUMNS_PER_SECOND = 4_000_000  # with more, the time would be up before the first sweep
ROUNDING = 1e-9  # taken off the result, so that floating point cannot lift it above an optimum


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
    prepare_ascent(packing=True)
    run = Run(limits)
    alone = _costs_alone(network)
    best = float(alone.sum())
    with stopping_gently(run):
        if len(alone):
            relaxed = merged(network, least_carriage(network), alone) if network.has_uniqueness else network
            if columns := build_columns(relaxed, _affordable_columns(limits)):
                best = _ascend(Ascent(relaxed, columns), run, best, network.stand_in, watch)
    value = best * (1 - ROUNDING) if best < network.stand_in else math.inf
    return Bound(value, run.iterations, run.seconds, run.interrupted)


def prepare_ascent(packing: bool = False) -> None:
    """Compile, on a tiny network. Only an ascent that is told its progress comes to `packing` whole commodities."""
    network = build_network(generate(3, 1), Variant.C)
    columns = build_columns(network, most=100)
    assert columns
    Ascent(network, columns).climb(1.0 if packing else None)


def _affordable_columns(limits: Limits) -> int:
    in_memory = psutil.virtual_memory().available / BYTES_PER_COLUMN
    return int(min(MOST_COLUMNS, in_memory, COLUMNS_PER_SECOND * (limits.time_limit or math.inf)))


def _ascend(ascent: Ascent, run: Run, known: float, ceiling: float, watch: Watch | None) -> float:
    """Climb until the budget is spent, or the bound passes the `ceiling` on any plan's cost. Returns the best bound."""
    began, longest_round = run.seconds, 0.0

    def progress() -> float:
        """Like the run's, but of the time between the set-up and a last sweep."""
        by_count = run.iterations / (run.limits.iterations or math.inf)
        seconds = (run.limits.time_limit or math.inf) - began - longest_round
        return max(by_count, (run.seconds - began) / seconds) if seconds > 0 else 1.0

    while (spent := progress()) < 1 and not run.interrupted and ascent.bound < ceiling:
        before = run.seconds
        ascent.climb(spent)
        longest_round = max(longest_round, run.seconds - before)
        run.iterations += 1
        if watch:
            watch(run.progress, max(known, ascent.bound))
    if ascent.rounds:
        ascent.sweep()
    return max(known, ascent.bound)


def _costs_alone(network: Network) -> Floats:
    """What each commodity costs if it pays for only its share of the trains.

    The sum is a weak bound that needs no columns, so it works at any size.
    """
    stations, relations, commodities = network.stations, network.relations, network.commodities

    def least(amount: np.ndarray) -> np.ndarray:
        return least_sums(amount, stations, relations)[commodities["destination"], commodities["origin"]]

    hours = network.least_time[commodities["destination"], commodities["origin"]]
    own = commodities["cost_per_hour"] * hours + commodities["cars"] * least(stations["switch_cost"][relations["tail"]])
    per_train = relations["train_cost"] + relations["track_cost"] / relations["per_track"]
    shares = [commodities[size] * least(per_train * relations[f"per_{size}"]) for size in ("length", "weight")]
    return max((np.minimum(own + share, commodities["penalty"]) for share in shares), key=lambda costs: costs.sum())

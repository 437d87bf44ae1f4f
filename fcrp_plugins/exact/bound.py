"""A lower bound on the cost of every plan, by Lagrangian relaxation."""

import math
from dataclasses import dataclass

import numpy as np
import psutil

from fcrp_plugins.core.interrupts import stopping_gently
from fcrp_plugins.core.loop import Watch
from fcrp_plugins.core.run import Limits, Run
from fcrp_plugins.exact.preprocessing import build_columns
from fcrp_plugins.exact.volume import Ascent
from fcrp_plugins.model.generator import generate
from fcrp_plugins.model.variant import Variant
from fcrp_plugins.routing.network import Network, build_network, least_sums

BYTES_PER_COLUMN = 60
MOST_COLUMNS = 60_000_000
COLUMNS_PER_SECOND = 4_000_000  # with more, the time would be up before the first sweep
ROUNDING = 1e-9  # taken off the result, so that floating point cannot lift it above an optimum


@dataclass(frozen=True)
class Bound:
    value: float
    """No feasible plan costs less. Infinite if there is provably no feasible plan."""
    rounds: int
    seconds: float
    interrupted: bool


def bound_of(network: Network, limits: Limits, watch: Watch | None = None) -> Bound:
    """The bound is valid whenever it stops, and rises with the time that it gets."""
    prepare_ascent()
    run = Run(limits)
    best, ascent = _shared_trains_bound(network), None
    affordable = (
        psutil.virtual_memory().available / BYTES_PER_COLUMN,
        COLUMNS_PER_SECOND * (limits.time_limit or math.inf),
    )
    with stopping_gently(run):
        if len(network.commodities) and (columns := build_columns(network, int(min(MOST_COLUMNS, *affordable)))):
            ascent = Ascent(network, columns)
            while run.progress < 1 and not run.interrupted and ascent.bound < network.stand_in:
                ascent.climb()
                run.iterations += 1
                if watch:
                    watch(run.progress, max(best, ascent.bound))
    best = max(best, ascent.bound if ascent else 0.0)
    return Bound(
        best * (1 - ROUNDING) if best < network.stand_in else math.inf, run.iterations, run.seconds, run.interrupted
    )


def prepare_ascent() -> None:
    """Compile, on a tiny network."""
    network = build_network(generate(3, 1), Variant.C)
    columns = build_columns(network, most=100)
    assert columns
    Ascent(network, columns)


def _shared_trains_bound(network: Network) -> float:
    """Each commodity alone, paying for only its share of the trains. It needs no columns, so it works at any size."""
    stations, relations, commodities = network.stations, network.relations, network.commodities

    def least(amount: np.ndarray) -> np.ndarray:
        return least_sums(amount, stations, relations)[commodities["destination"], commodities["origin"]]

    hours = network.least_time[commodities["destination"], commodities["origin"]]
    own = commodities["cost_per_hour"] * hours + commodities["cars"] * least(stations["switch_cost"][relations["tail"]])
    per_train = relations["train_cost"] + relations["track_cost"] / relations["per_track"]
    shares = [commodities[size] * least(per_train * relations[f"per_{size}"]) for size in ("length", "weight")]
    return max(float(np.minimum(own + share, commodities["penalty"]).sum()) for share in shares)

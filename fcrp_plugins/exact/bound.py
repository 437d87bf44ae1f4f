"""A lower bound on the cost of every plan, by Lagrangian relaxation and the volume algorithm."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import psutil

from fcrp_plugins.core.interrupts import stopping_gently
from fcrp_plugins.core.run import Limits, Run
from fcrp_plugins.exact.knapsacks import Arcs, Subproblem, solve_pairs
from fcrp_plugins.exact.preprocessing import build_columns
from fcrp_plugins.exact.pricing import promising, set_first_prices
from fcrp_plugins.model.instance import Floats, Indices
from fcrp_plugins.routing.network import UNLIMITED, Network, least_sums
from fcrp_plugins.routing.problem import Fcrp, network_of

K=dict(rounds=30,margin=.05,reach=1,box=.5,power=1,blend=.1,minblend=.01,toll=1,target=.1,red=20,shrink=.66,grow=1.1,show=0,step=.1)
BYTES_PER_COLUMN = 40
MOST_COLUMNS = 80_000_000
ROUNDING = 1e-9  # taken off the result, so that floating point cannot lift it above an optimum


@dataclass(frozen=True)
class Bound:
    value: float
    """No feasible plan costs less. Infinite if it proves that there is no feasible plan."""
    rounds: int
    seconds: float
    interrupted: bool


def lower_bound(problem: Fcrp, limits: Limits, watch: Callable[[Run, float], None] = lambda run, value: None) -> Bound:
    network = network_of(problem)
    run = Run(limits)
    best = _shared_trains_bound(network)
    columns = build_columns(network, min(MOST_COLUMNS, psutil.virtual_memory().available // BYTES_PER_COLUMN))
    with stopping_gently(run):
        if columns is not None and problem.size:
            everything = Arcs(first=columns.first, commodity=columns.commodity, tail=columns.tail, head=columns.head, cost=columns.cost)
            ascent = _Ascent(network, everything, columns.nodes)
            while True:
                best = max(best, v:=ascent.sweep())  # only a value over all columns is a bound
                if K["show"] and run.iterations%(K["rounds"]*K["show"])==0: print(run.iterations,round(run.seconds,1),round(v),len(columns.cost),len(ascent.active.cost),len(ascent.active_pairs),ascent.step,ascent.blend)
                watch(run, best)
                if run.progress >= 1 or run.interrupted or best >= network.stand_in:
                    break
                for _ in range(int(K["rounds"])):
                    if run.progress < 1 and not run.interrupted:
                        ascent.climb()
                        run.iterations += 1
    return Bound(best * (1 - ROUNDING) if best < network.stand_in else math.inf, run.iterations, run.seconds, run.interrupted)


def _shared_trains_bound(network: Network) -> float:
    """Each commodity alone, on its fastest route and paying for only its share of the cheapest trains."""
    stations, relations, commodities = network.stations, network.relations, network.commodities
    ends = commodities["destination"], commodities["origin"]
    per_train = (relations["train_cost"] + relations["track_cost"] / relations["per_track"]) * (1 - 2 * ROUNDING)
    shares = [commodities[size] @ np.zeros(len(commodities)) for size in ()]
    own = commodities["cost_per_hour"] * network.least_time[ends] + commodities["cars"] * least_sums(stations["switch_cost"][relations["tail"]], stations, relations)[ends]
    shares = [commodities[size] * least_sums(per_train * relations[f"per_{size}"], stations, relations)[ends] for size in ("length", "weight")]
    return max(float(np.minimum(own + share, commodities["penalty"]).sum()) for share in shares)


class _Ascent:
    """The volume algorithm: step from the best prices so far along a running average of the slopes."""

    def __init__(self, network: Network, arcs: Arcs, nodes: int) -> None:
        self.arcs, self.sub = arcs, Subproblem.of(network, nodes)
        stations, relations, commodities = network.stations, network.relations, network.commodities
        self.size, self.nodes = len(commodities), nodes
        self.pairs = np.flatnonzero(relations["partner"] < np.arange(len(relations)))
        self.penalty = commodities["penalty"] * (commodities["origin"] != commodities["destination"])
        counts = [stations[f"spare_{kind}_{way}"] for kind in ("tracks", "trains") for way in ("in", "out")]
        limits = np.column_stack([*(np.where(count < UNLIMITED, count, np.inf) for count in counts), stations["max_cars"]]).ravel()
        self.limits = np.where(np.isfinite(limits), limits, 0)

        set_first_prices(self.sub, arcs)
        self.centre = self.sub.price.copy()
        worth = np.minimum(self.centre[: self.size], np.quantile(self.centre[: self.size], 0.95))
        self.margin = K["margin"] * worth
        pace = (commodities["cars"] / commodities["cars"].mean()) ** K["power"]
        per_limit = np.tile([1, 1, 1, 1, 0.1 / commodities["cars"].mean() ** 2], len(stations)) * np.isfinite(limits) * K["toll"]
        self.scale = np.concatenate([np.tile(pace, nodes // self.size), per_limit])
        self.scale[self.size : 2 * self.size] = 0
        self.direction: Floats | None = None
        self.step, self.blend, self.failures = K["step"], K["blend"], 0

    def sweep(self) -> float:
        self.sub.price[:] = self.centre
        self.value = self._evaluate(self.arcs, self.pairs)
        if self.direction is None:
            self.direction = self.sub.slope.copy()
        self.active, self.active_pairs = promising(self.sub, self.arcs, self.pairs, self.margin, K["reach"])
        box=np.tile(self.margin*K["box"],self.nodes//self.size)
        self.low,self.high=self.centre[:self.nodes]-box,self.centre[:self.nodes]+box
        return self.value

    def climb(self) -> None:
        price, slope, direction = self.sub.price, self.sub.slope, self.direction
        move = direction * self.scale
        move[self.nodes :][(self.centre[self.nodes :] <= 0) & (move[self.nodes :] < 0)] = 0
        np.multiply(move, self.step * K["target"] * abs(self.value) / max(move @ direction, 1e-12), out=price)
        price += self.centre
        np.clip(price[: self.nodes], self.low, self.high, out=price[: self.nodes])
        np.maximum(price[self.nodes :], 0, out=price[self.nodes :])
        value = self._evaluate(self.active, self.active_pairs)
        if value > self.value:
            self.centre[:], self.value, self.failures = price, value, 0
            if slope @ move >= 0:
                self.step = min(2.0, self.step * K["grow"])
        else:
            self.failures += 1
            if self.failures % K["red"] == 0:
                self.step = max(1e-7, self.step * K["shrink"])
        slope -= direction
        slope[self.nodes :][price[self.nodes :] <= 0] *= 1
        n=self.nodes
        weight = -(move[:n] @ slope[:n]) / max((slope[:n] * self.scale[:n]) @ slope[:n], 1e-12)
        slope *= min(self.blend, max(K["minblend"], weight))
        direction += slope

    def _evaluate(self, arcs: Arcs, pairs: Indices) -> float:
        price, slope = self.sub.price, self.sub.slope
        slope[:] = 0
        slope[: self.size], slope[self.nodes :] = price[: self.size] < self.penalty, -self.limits
        fixed = np.minimum(price[: self.size], self.penalty).sum() - price[self.nodes :] @ self.limits
        return float(fixed + solve_pairs(self.sub, arcs, pairs))

"""The first prices, and the choice of the columns worth looking at between full sweeps."""

import numpy as np

from fcrp_plugins.compiling.kernels import kernel
from fcrp_plugins.exact.knapsacks import CARS, Arcs, Subproblem, gain_of, prices_of, toll
from fcrp_plugins.model.instance import Floats, Indices

MOST_PASSES = 12


def set_first_prices(sub: Subproblem, arcs: Arcs) -> None:
    """Each node's distance to the destination, with trains paid for by the share that a commodity takes."""
    penalty = sub.network.commodities["penalty"]
    by_row = sub.price[: sub.tolls_from].reshape(-1, len(penalty))
    by_row[:], by_row[1] = penalty, 0
    for _ in range(MOST_PASSES):
        if not _relax(sub, arcs):
            break


@kernel
def _relax(sub: Subproblem, arcs: Arcs) -> bool:
    changed = False
    for r, relation in enumerate(sub.network.relations):
        per_train = relation.train_cost + relation.track_cost / relation.per_track
        per_length, per_weight = sub.mix[r] * relation.per_length, (1 - sub.mix[r]) * relation.per_weight
        for column in range(arcs.first[r], arcs.first[r + 1]):
            commodity = sub.network.commodities[arcs.commodity[column]]
            share = commodity.length * per_length + commodity.weight * per_weight
            distance = arcs.cost[column] + share * per_train + sub.price[arcs.head[column]]
            if distance < sub.price[arcs.tail[column]]:
                sub.price[arcs.tail[column]], changed = distance, True
    return changed


def promising(sub: Subproblem, arcs: Arcs, pairs: Indices, margin: Floats) -> tuple[Arcs, Indices]:
    """The columns within `margin` of gaining, on the pairs whose gains could then pay for a train."""
    keep = np.zeros(len(arcs.cost), bool)
    counts = np.zeros(len(arcs.first), np.int64)
    _mark(sub, arcs, pairs, margin, keep, counts)
    chosen, partner = np.flatnonzero(keep), sub.network.relations["partner"][pairs]
    active = Arcs(
        first=np.cumsum(counts), **{name: getattr(arcs, name)[chosen] for name in ("commodity", "tail", "head", "cost")}
    )
    return active, pairs[counts[pairs + 1] + counts[partner + 1] > 0]


@kernel
def _mark(sub: Subproblem, arcs: Arcs, pairs: Indices, margin: Floats, keep: np.ndarray, counts: Indices) -> None:
    for one in pairs:
        sides, surplus = (np.int64(one), np.int64(sub.network.relations[one].partner)), 0.0
        for r in sides:
            if r >= 0:
                train, track = prices_of(sub, sub.network.relations[r])
                surplus -= train + track
                per_car = sub.price[toll(sub, sub.network.relations[r].tail, CARS)]
                for column in range(arcs.first[r], arcs.first[r + 1]):
                    near = gain_of(sub, arcs, column, per_car) + margin[arcs.commodity[column]]
                    keep[column] = near > 0
                    counts[r + 1] += near > 0
                    surplus += max(near, 0.0)
        for r in sides:
            if r >= 0 and surplus < 0:
                counts[r + 1] = 0
                keep[arcs.first[r] : arcs.first[r + 1]] = False

"""The first potentials: shortest paths, on which each commodity pays for a share of the trains."""

import numpy as np

from fcrp_plugins.compiling.kernels import kernel
from fcrp_plugins.exact.relaxation import Arcs, Relaxation, size_of
from fcrp_plugins.exact.tables import DESTINATION, ORIGIN
from fcrp_plugins.model.instance import Floats

PASSES = 5  # of Bellman and Ford's algorithm; good routes have few legs, and any potentials are valid
TOKEN_SIZE = 1e-6  # in trains: commodities without length or weight share a train evenly


def set_first_potentials(relaxation: Relaxation, arcs: Arcs) -> None:
    """Put each node midway between the highest and the lowest potential that keep its commodity's distance.

    Columns off the good routes are then far from any profit, and stay out of the working set.
    """
    penalty = relaxation.commodities["penalty"]
    potential = relaxation.multipliers.flow.reshape(-1, len(penalty))
    to_go, so_far = np.full(potential.shape, np.inf), np.full(potential.shape, np.inf)
    to_go[DESTINATION] = so_far[ORIGIN] = 0
    for _ in range(PASSES):
        _shorten(relaxation, arcs, to_go.ravel(), so_far.ravel())
    distance = np.minimum(to_go[ORIGIN], penalty)
    potential[:] = (np.minimum(to_go, distance) + np.maximum(distance - so_far, 0)) / 2
    potential[DESTINATION] = 0


@kernel
def _shorten(relaxation: Relaxation, arcs: Arcs, to_go: Floats, so_far: Floats) -> None:
    """One pass over all columns. If a relation's columns cannot fill a train, they share its whole cost."""
    for r in range(len(relaxation.relations)):
        relation, load = relaxation.relations[r], 0.0
        for column in range(arcs.first[r], arcs.first[r + 1]):
            load += size_of(relation, relaxation.commodities[arcs.commodity[column]]) + TOKEN_SIZE
            if load >= 1:
                break
        per_size = (relation.train_cost + relation.track_cost / relation.per_track + relation.block_cost) / min(
            1.0, load
        )
        for column in range(arcs.first[r], arcs.first[r + 1]):
            at = np.uint64(column)
            tail, head, k = np.uint32(arcs.tail[at]), np.uint32(arcs.head[at]), np.uint32(arcs.commodity[at])
            cost = arcs.cost[at] + per_size * (size_of(relation, relaxation.commodities[k]) + TOKEN_SIZE)
            to_go[tail] = min(to_go[tail], cost + to_go[head])
            so_far[head] = min(so_far[head], cost + so_far[tail])

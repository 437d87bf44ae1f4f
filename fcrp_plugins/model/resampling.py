"""New synthetic demand on a user's own network."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from fcrp_plugins.model.instance import Instance

ROUNDS = 8
LIKE = 1.4  # two sizes or distances are alike within this factor


def generate_like(instance: Instance, seed: int = 0) -> Instance:
    """Commodities of like size trade destinations at like distances, and their sizes vary.

    Each yard keeps about the traffic that its limits were made for, and the spread of sizes and distances stays.
    The network, its resources and each commodity's other values are kept.
    """
    rng, old, relations = np.random.default_rng(seed), instance.commodities, instance.relations
    lengths = relations.time if relations.time.any() else relations.distance
    graph = csr_array((lengths + 1e-6, (relations.tail, relations.head)), (len(instance.stations),) * 2)
    apart = dijkstra(graph)
    usual, destination = apart[old.origin, old.destination], old.destination.copy()
    for _ in range(ROUNDS):
        by_size = np.argsort(old.cars * rng.uniform(1, LIKE, len(old)))
        one, other = by_size[: len(old) // 2 * 2].reshape(-1, 2).T
        fits = np.ones(len(one), bool)
        for k, partner in ((one, other), (other, one)):
            new = apart[old.origin[k], destination[partner]]
            fits &= (usual[k] / LIKE < new) & (new < usual[k] * LIKE)
        destination[one[fits]], destination[other[fits]] = destination[other[fits]], destination[one[fits]]

    cars = old.cars * rng.lognormal(-0.02, 0.2, len(old))
    cars = np.maximum(1, np.round(cars)) if np.all(old.cars % 1 == 0) else np.maximum(0.001, np.round(cars, 3))
    cars = np.minimum(cars, old.cars.max(initial=0))
    moved = destination != old.destination
    farther = np.divide(apart[old.origin, destination], usual, out=np.ones(len(old)), where=moved)
    demand = replace(
        old,
        destination=destination,
        cars=cars,
        length=np.round(old.length * cars / old.cars, 3),
        weight=np.round(old.weight * cars / old.cars, 3),
        max_time=np.where(moved, np.round(old.max_time * farther, 2), old.max_time),
    )
    return replace(instance, name=f"{instance.name}-like-{seed}", commodities=demand)

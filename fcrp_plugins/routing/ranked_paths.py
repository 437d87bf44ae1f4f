"""A commodity's cheapest few routes, by Yen's algorithm on the router."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from fcrp_plugins.model.instance import Indices
from fcrp_plugins.routing.labels import Router
from fcrp_plugins.routing.paths import path_cost
from fcrp_plugins.routing.pricing import Pricing
from fcrp_plugins.routing.router import shortest_path


class PricedPath(NamedTuple):
    """A route that a commodity could take."""

    price: float
    """What it would add to the running cost, with any price for passing a limit."""
    relations: Indices


def ranked_paths(router: Router, pricing: Pricing, k: int, count: int) -> list[PricedPath]:
    """Every other route follows a known one for some legs, and then leaves it. Each such way is searched once."""
    relations, between = router.plan.relations, router.plan.network.relation_between
    found: list[PricedPath] = []
    candidates: list[tuple[float, list[int], int, list[int]]] = []

    def search(beginning: list[int], avoided: list[int]) -> None:
        others = [exits[(exits >= 0) & (exits != r)] for r in beginning for exits in [between[relations["tail"][r]]]]
        barred = np.concatenate([np.array(avoided, np.int64), *others])
        relations["barred"][barred] += 1
        try:
            if shortest_path(router, pricing, router.plan.network.commodities[k], math.inf):
                price = path_cost(router, pricing, k)
                heapq.heappush(candidates, (price, router.path[: router.hops].tolist(), len(beginning), avoided))
        finally:
            relations["barred"][barred] -= 1

    search([], [])
    while candidates and len(found) < count:
        price, path, fixed, avoided = heapq.heappop(candidates)
        found.append(PricedPath(price, np.array(path, np.int64)))
        for shared in range(fixed, len(path)) if len(found) < count else ():
            search(path[:shared], [*avoided, path[shared]])
    return sorted(found, key=lambda each: each.price)  # the router does not see that a shortfall falls

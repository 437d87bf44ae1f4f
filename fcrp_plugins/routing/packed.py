"""Routes copied out of a working plan. Names are looked up only if someone reads them."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from fcrp_plugins.model.checker import paths_of
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.plan import Plan, Route
from fcrp_plugins.routing.containers import Routes


class PackedRoutes(Mapping[str, Route]):
    def __init__(self, instance: Instance, routes: Routes) -> None:
        self._instance = instance
        self._hops = routes.hops.copy()
        self._legs = routes.legs[: self._hops.max(initial=0)].copy()

    @cached_property
    def _named(self) -> dict[str, Route]:
        stations, commodities = self._instance.stations.name, self._instance.commodities
        heads = self._instance.relations.head[self._legs].T.tolist()
        origins, hops = commodities.origin.tolist(), self._hops.tolist()
        routed = np.flatnonzero((self._hops > 0) | (commodities.origin == commodities.destination)).tolist()
        return {commodities.name[k]: [stations[stop] for stop in (origins[k], *heads[k][: hops[k]])] for k in routed}

    def __getitem__(self, name: str) -> Route:
        return self._named[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._named)

    def __len__(self) -> int:
        return len(self._named)

    def __repr__(self) -> str:
        return repr(self._named)

    def __reduce__(self) -> Any:
        return dict, (self._named,)


def routes_of(plan: Plan, instance: Instance, longest: int) -> Routes:
    """A plan's routes as kernels read them. Each is a path of at most `longest` legs, or this raises ValueError."""
    packed = plan.routes
    if isinstance(packed, PackedRoutes) and packed._instance is instance and len(packed._legs) <= longest:
        return Routes(legs=packed._legs, hops=packed._hops)
    paths, flaws = paths_of(instance, plan)
    for flaw in flaws:
        if flaw.rule == "route":
            raise ValueError(str(flaw))
    routes = Routes.empty(len(instance.commodities), longest)
    for k, path in paths.items():
        if len(path) > longest:
            raise ValueError(f"the route of {instance.commodities.name[k]} has more legs than the rules allow")
        routes.legs[: len(path), k], routes.hops[k] = path, len(path)
    return routes

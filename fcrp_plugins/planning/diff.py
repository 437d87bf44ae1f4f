"""What changes from one plan to another."""

from dataclasses import dataclass

import numpy as np

from fcrp_plugins.model.checker import Audit
from fcrp_plugins.model.instance import Instance


@dataclass(frozen=True)
class Diff:
    rerouted: dict[str, tuple[list[str], list[str]]]
    """The old and the new route by commodity; empty where it is unrouted."""
    trains: list[tuple[str, str, int, int]]
    """From, to, and the old and the new number of trains."""
    costs: dict[str, tuple[float, float]]


def diff(instance: Instance, old: Audit, new: Audit) -> Diff:
    def route(audit: Audit, k: int) -> list[str]:
        return instance.stops(audit.paths[k]) if audit.paths.get(k) else []

    names = enumerate(instance.commodities.name)
    rerouted = {
        name: (route(old, k), route(new, k)) for k, name in names if old.paths.get(k, []) != new.paths.get(k, [])
    }
    trains = []
    for r in np.flatnonzero(old.traffic.trains != new.traffic.trains).tolist():
        tail, head = instance.stops([r])
        trains.append((tail, head, int(old.traffic.trains[r]), int(new.traffic.trains[r])))
    costs = {part: (old.costs[part], new.costs[part]) for part in old.costs}
    return Diff(rerouted, trains, costs | {"total": (old.objective, new.objective)})

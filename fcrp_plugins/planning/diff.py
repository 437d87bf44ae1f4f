"""What changes from one plan to another."""

from dataclasses import dataclass, replace

import numpy as np

from fcrp_plugins.model.checker import check
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.plan import Plan


@dataclass(frozen=True)
class Diff:
    rerouted: dict[str, tuple[list[str], list[str]]]
    """The old and the new route by commodity; empty where it is unrouted."""
    trains: list[tuple[str, str, int, int]]
    """From, to, and the old and the new number of trains."""
    costs: dict[str, tuple[float, float]]
    faults: tuple[list[str], list[str]]
    """A route that is no path in this instance counts for neither trains nor costs."""


def diff(instance: Instance, variant: str, old_plan: Plan, new_plan: Plan) -> Diff:
    """Both at today's costs, whatever their files state."""
    old, new = (check(instance, replace(plan, objective=None), variant) for plan in (old_plan, new_plan))
    names = dict.fromkeys([*instance.commodities.name, *old_plan.routes, *new_plan.routes])
    routes = {name: (list(old_plan.routes.get(name, ())), list(new_plan.routes.get(name, ()))) for name in names}
    rerouted = {name: (before, after) for name, (before, after) in routes.items() if before != after}
    trains = []
    for r in np.flatnonzero(old.traffic.trains != new.traffic.trains).tolist():
        tail, head = instance.stops([r])
        trains.append((tail, head, int(old.traffic.trains[r]), int(new.traffic.trains[r])))
    costs = {part: (old.costs[part], new.costs[part]) for part in old.costs}
    return Diff(rerouted, trains, costs | {"total": (old.objective, new.objective)}, (old.faults, new.faults))

"""The routes that one commodity could take beside the rest of a plan, priced and judged by the checker."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fcrp_plugins.model.checker import Violation, excess_costs, traffic_costs, traffic_violations
from fcrp_plugins.model.instance import TOLERANCE, Instance
from fcrp_plugins.model.traffic import Paths, Traffic, traffic
from fcrp_plugins.model.variant import Variant
from fcrp_plugins.model.wording import money


@dataclass(frozen=True)
class RouteOption:
    """One route that a commodity could take, with the rest of the plan as it is."""

    route: list[str]
    hours: float
    costs: dict[str, float]
    """What the route adds to the plan without this commodity."""
    obstacles: list[Violation]
    """The rules that the route would break. It is legal if there are none."""
    distance: float = 0.0
    excess: dict[str, float] = field(default_factory=dict)
    """What it pays for passing the max of a resource, by the resource's name. These make up `costs["excess"]`."""

    @property
    def cost(self) -> float:
        """The sum of `costs`."""
        return sum(self.costs.values())


@dataclass(frozen=True)
class Explanation:
    """A commodity's route and its alternatives, as `explain` finds them."""

    commodity: str
    penalty: float
    """Infinite if the commodity must be routed."""
    current: RouteOption | None
    """None if it is unrouted."""
    alternatives: list[RouteOption]
    """The fewest obstacles first, then the cheapest."""
    has_hierarchy: bool = True
    """Whether only routes that keep the hierarchy were considered."""
    flaw: str | None = None
    """Why the plan does not lead it to its destination: where it sticks in a sorting table, or its route is no path."""

    @property
    def why_unrouted(self) -> str:
        """The reason in a sentence or two, for a commodity without a route."""
        return f"{self.flaw} {self._hindrance}" if self.flaw else self._hindrance

    @property
    def _hindrance(self) -> str:
        if not self.alternatives:
            rule = " under the hierarchy rule" if self.has_hierarchy else ""
            return f"No chain of relations leads to its destination{rule}."
        best = self.alternatives[0]
        route = " → ".join(best.route)
        if best.obstacles:
            return f"{route} is blocked. " + "; ".join(map(describe, best.obstacles)) + "."
        if self.penalty <= best.cost:
            return (
                f"Its penalty, {money(self.penalty)}, is cheaper than its best route, {route}, at {money(best.cost)}."
            )
        return f"Nothing stops it: {route} is legal, at {money(best.cost)}."


def describe(obstacle: Violation) -> str:
    if obstacle.others:
        return f"{obstacle.subject}: by uniqueness it must follow {', '.join(obstacle.others)}"
    lack = f" (lacks {obstacle.excess:g})" if obstacle.excess else ""
    return f"{obstacle.subject}: {obstacle.detail}{lack}"


def explain_among(instance: Instance, paths: Paths, variant: Variant, k: int, count: int) -> Explanation:
    """As `explain`, for commodity k of a plan whose paths are known."""
    from fcrp_plugins.model.alternatives import Alternatives  # slow to import

    rest = {other: path for other, path in paths.items() if other != k}
    others, relations = traffic(instance, rest, variant), instance.relations
    base, paid = traffic_costs(instance, others), excess_costs(instance, others)
    known = {(each.rule, each.subject): each.excess for each in traffic_violations(instance, others, variant)}

    def option(path: Sequence[int]) -> RouteOption:
        flow = traffic(instance, {**rest, k: path}, variant)
        costs = {part: cost - base[part] for part, cost in traffic_costs(instance, flow).items()}
        broken = traffic_violations(instance, flow, variant)
        new = [each for each in broken if each.excess > known.get((each.rule, each.subject), -math.inf)]
        route = instance.stops(path) if path else [instance.stations.name[instance.commodities.origin[k]]]
        hours, distance = (float(each[list(path)].sum()) for each in (relations.time, relations.distance))
        more = excess_costs(instance, flow) - paid
        excess = {instance.resources.name[row]: float(more[row]) for row in np.flatnonzero(more > TOLERANCE)}
        obstacles = [_with_cause(instance, others, k, path, each) for each in new]
        return RouteOption(route, hours, costs, obstacles, distance, excess)

    search, own = Alternatives(instance, variant, others, k), tuple(paths[k]) if k in paths else None
    found = [path for path in search.paths(count + (k in paths), legal_first=True) if path != own][:count]
    current, options = None if own is None else option(own), list(map(option, found))
    if count > 1:
        dearest = max((each.cost for each in (current, *options) if each), default=0)
        cheap = (option(path) for path in search.paths(count, legal_first=False) if path not in (own, *found))
        options += [each for each in cheap if each.cost < dearest - TOLERANCE]
    options.sort(key=lambda each: (len(each.obstacles), each.cost))
    name, penalty = instance.commodities.name[k], float(instance.commodities.penalty[k])
    has_hierarchy = instance.has_levels and variant.has("hierarchy")
    return Explanation(name, penalty, current, options, has_hierarchy)


def _with_cause(instance: Instance, others: Traffic, k: int, path: Sequence[int], obstacle: Violation) -> Violation:
    """Say why a relation off the route is in the way, or which commodities are."""
    if obstacle.rule == "max_trains" and obstacle.subject not in map(instance.relation_name, path):
        return replace(obstacle, detail=f"for balance it {obstacle.detail}")
    if obstacle.rule != "uniqueness":
        return obstacle
    commodities = instance.commodities
    here = instance.relations.tail[others.relation] == instance.station_index[obstacle.subject]
    blockers = np.sort(
        others.commodity[here & (commodities.destination[others.commodity] == commodities.destination[k])]
    )
    return replace(obstacle, others=tuple(commodities.name[blocker] for blocker in blockers))

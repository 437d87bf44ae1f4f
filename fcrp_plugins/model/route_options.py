"""The routes that one commodity could take beside the rest of a plan, priced and judged by the checker."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fcrp_plugins.model.alternatives import Alternatives
from fcrp_plugins.model.checker import Violation, traffic_costs, traffic_violations
from fcrp_plugins.model.instance import Instance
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

    @property
    def why_unrouted(self) -> str:
        """The reason in a sentence or two, for a commodity without a route."""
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
    rest = {other: path for other, path in paths.items() if other != k}
    others = traffic(instance, rest, variant)
    base = traffic_costs(instance, others)
    known = {(each.rule, each.subject): each.excess for each in traffic_violations(instance, others, variant)}

    def option(path: Sequence[int]) -> RouteOption:
        flow = traffic(instance, {**rest, k: path}, variant)
        costs = {part: cost - base[part] for part, cost in traffic_costs(instance, flow).items()}
        broken = traffic_violations(instance, flow, variant)
        new = [each for each in broken if each.excess > known.get((each.rule, each.subject), -math.inf)]
        route = instance.stops(path) if path else [instance.stations.name[instance.commodities.origin[k]]]
        hours = float(instance.relations.time[list(path)].sum())
        return RouteOption(route, hours, costs, [_with_blockers(instance, others, k, each) for each in new])

    search, own = Alternatives(instance, variant, others, k), tuple(paths[k]) if k in paths else None
    found = [path for path in search.paths(count + (k in paths), legal_first=True) if path != own][:count]
    if count > 1:
        dearest = max((search.cost[list(path)].sum() for path in (own or (), *found)), default=0)
        cheap = search.paths(count, legal_first=False)
        found += [path for path in cheap if path not in (own, *found) and search.cost[list(path)].sum() < dearest]
    options = sorted(map(option, found), key=lambda each: (len(each.obstacles), each.cost))
    name, penalty = instance.commodities.name[k], float(instance.commodities.penalty[k])
    has_hierarchy = instance.has_levels and variant.has("hierarchy")
    return Explanation(name, penalty, None if own is None else option(own), options, has_hierarchy)


def _with_blockers(instance: Instance, others: Traffic, k: int, obstacle: Violation) -> Violation:
    if obstacle.rule != "uniqueness":
        return obstacle
    commodities = instance.commodities
    here = instance.relations.tail[others.relation] == instance.station_index[obstacle.subject]
    blockers = np.sort(
        others.commodity[here & (commodities.destination[others.commodity] == commodities.destination[k])]
    )
    return replace(obstacle, others=tuple(commodities.name[blocker] for blocker in blockers))

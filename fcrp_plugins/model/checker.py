"""The plain checker: a plan's cost and broken rules, worked out from nothing. It shares no code with the search."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.problem import Verdict
from fcrp_plugins.model.instance import TOLERANCE, Floats, Instance
from fcrp_plugins.model.plan import Plan, Route
from fcrp_plugins.model.traffic import Paths, Traffic, balance_partners, station_limits, traffic
from fcrp_plugins.model.variant import Variant


@dataclass(frozen=True)
class Violation:
    rule: str
    """A limit's column name, or resource, route, hierarchy, single_track, balance, uniqueness or objective."""
    subject: str
    """The station, relation, commodity or resource."""
    detail: str
    excess: float = 0.0
    """By how much a limit would have to rise."""
    others: tuple[str, ...] = ()
    """For uniqueness, when one commodity's route is in question: the commodities in its way."""

    def __str__(self) -> str:
        return f"{self.subject}: {self.detail} [{self.rule}]"


@dataclass(frozen=True)
class Audit:
    """All that the checker knows about a plan."""

    paths: Paths
    traffic: Traffic
    costs: dict[str, float]
    violations: list[Violation]
    unrouted: list[str]
    missing: list[str]
    """The unrouted commodities that have no penalty, and so must be routed."""

    @property
    def objective(self) -> float:
        return sum(self.costs.values())

    @property
    def broken_rules(self) -> list[str]:
        """The faults of the routes themselves. A plan whose only fault is the cost that it states has none."""
        repriced = {str(each) for each in self.violations if each.rule == "objective"}
        return [fault for fault in self.faults if fault not in repriced]

    @property
    def faults(self) -> list[str]:
        """The broken rules, and a stated cost that is not the plan's cost in this instance."""
        return [*map(str, self.violations), *(f"{name}: has no penalty, so it must be routed" for name in self.missing)]

    @property
    def verdict(self) -> Verdict:
        trains = int(self.traffic.trains.sum())
        counts = {"trains": trains, "routed": len(self.paths), "unrouted": len(self.unrouted)}
        return Verdict(self.objective, self.costs, counts, [str(each) for each in self.violations], self.missing)


def check(instance: Instance, plan: Plan, variant: str | None = None) -> Audit:
    """Cost and broken rules of a plan. The variant defaults to the plan's own, then to the instance's."""
    rules = variant_for(instance, plan, variant)
    paths, violations = paths_of(instance, plan)
    if rules.has("hierarchy") and instance.has_levels:
        violations += _hierarchy_violations(instance, paths)
    flow = traffic(instance, paths, rules)
    violations += traffic_violations(instance, flow, rules)
    commodities = instance.commodities
    left_out = [k for k, name in enumerate(commodities.name) if not plan.routes.get(name)]
    penalties = commodities.penalty[left_out]
    costs = {**_paper_costs(instance, flow), "penalties": float(penalties[np.isfinite(penalties)].sum())}
    costs |= _added_costs(instance, flow)

    total, same_rules = sum(costs.values()), plan.variant in (None, rules)
    if plan.objective is not None and same_rules and not _same_cost(plan.objective, total):
        violations.append(Violation("objective", "plan", f"states {plan.objective}, but costs {total:.12g}"))
    unrouted = [commodities.name[k] for k in left_out]
    missing = [name for name, penalty in zip(unrouted, penalties, strict=True) if penalty == math.inf]
    return Audit(paths, flow, costs, violations, unrouted, missing)


def variant_for(instance: Instance, plan: Plan, variant: str | None) -> Variant:
    """The variant given, else the plan's own, else the instance's."""
    if not isinstance(instance, Instance) or not isinstance(plan, Plan):
        given = f"{type(instance).__name__} and {type(plan).__name__}"
        raise InputError(f"An Instance and a Plan are needed, not {given}. See read_instance and read_plan.")
    return Variant(variant or plan.variant or instance.default_variant)


def _same_cost(stated: float, cost: float) -> bool:
    """A stated cost may be rounded to three decimals, but in a large unit not so far that it says nothing."""
    rounding = min(1e-3, 1e-4 * cost)
    return math.isclose(stated, cost, rel_tol=1e-7, abs_tol=rounding) or 0 < stated == round(cost, 6)


def traffic_costs(instance: Instance, flow: Traffic) -> dict[str, float]:
    """The parts of the cost, apart from penalties."""
    return _paper_costs(instance, flow) | _added_costs(instance, flow)


def _paper_costs(instance: Instance, flow: Traffic) -> dict[str, float]:
    stations, relations, commodities = instance.stations, instance.relations, instance.commodities
    cost_per_hour = (commodities.cars * commodities.car_cost)[flow.commodity]
    return {
        "trains": float((flow.trains * relations.train_cost).sum()),
        "tracks": float((flow.tracks * stations.track_cost[relations.tail]).sum()),
        "switching": float((flow.cars * stations.switch_cost[relations.tail]).sum()),
        "car_hours": float((cost_per_hour * relations.time[flow.relation]).sum()),
    }


def _added_costs(instance: Instance, flow: Traffic) -> dict[str, float]:
    """Those beyond the paper's model, as far as the instance has them."""
    stations, relations, in_transit = instance.stations, instance.relations, flow.use["max_cars"]
    prices_and_amounts: dict[str, tuple[Floats, np.ndarray]] = {
        "haulage": (relations.cost_per_car, flow.cars),
        "transit": (stations.transit_cost, in_transit),
        "blocks": (relations.block_cost, flow.trains > 0),
        "shortfall": (relations.shortfall_cost, (flow.cars > 0) * np.maximum(0, relations.min_cars - flow.cars)),
        "yards": (stations.yard_cost, in_transit > 0),
        "excess": _priced_excess(instance, flow),
    }
    return {part: float((price * amount).sum()) for part, (price, amount) in prices_and_amounts.items() if price.any()}


def excess_costs(instance: Instance, flow: Traffic) -> Floats:
    """What each resource pays for its use above its max. Together they are the part "excess" of the cost."""
    return np.multiply(*_priced_excess(instance, flow))


def _priced_excess(instance: Instance, flow: Traffic) -> tuple[Floats, Floats]:
    resources = instance.resources
    return np.nan_to_num(resources.excess_cost, posinf=0), np.maximum(0, flow.resource_use - resources.max)


def traffic_violations(instance: Instance, flow: Traffic, variant: Variant) -> Iterator[Violation]:
    stations, relations, commodities = instance.stations, instance.relations, instance.commodities
    for limit in station_limits(variant):
        yield from _over(limit, getattr(stations, limit), flow.use[limit], stations.name.__getitem__)
    yield from _over("max_trains", relations.max_trains, flow.trains, instance.relation_name)
    hard = np.where(np.isinf(instance.resources.excess_cost), instance.resources.max, np.inf)
    yield from _over("resource", hard, flow.resource_use, instance.resources.name.__getitem__, "its max is")
    if variant.has("one_track"):
        for r in np.flatnonzero(flow.tracks > 1).tolist():
            excess = flow.trains[r] - instance.relations.trains_per_track[r]
            detail = f"{flow.trains[r]:g} trains need {flow.tracks[r]:g} tracks, and the variant allows one"
            yield Violation("single_track", instance.relation_name(r), detail, excess)
    size, name_of = len(commodities), commodities.name.__getitem__
    if variant.has("time"):
        hours = np.bincount(flow.commodity, relations.time[flow.relation], size)
        yield from _over("max_time", commodities.max_time, hours, name_of)
    if variant.has("classifications"):
        stops = np.bincount(flow.commodity, minlength=size) - 1
        yield from _over("max_classifications", commodities.max_classifications, stops, name_of)
    distance = np.bincount(flow.commodity, relations.distance[flow.relation], size)
    yield from _over("max_detour", instance.max_distance, distance, name_of, "its max_detour allows a distance of")
    if variant.has("balance"):
        partner = balance_partners(instance)
        for r in np.flatnonzero((partner >= 0) & (flow.tracks < flow.tracks[partner])).tolist():
            detail = f"has no trains_per_track, so it cannot match the {flow.tracks[partner[r]]:g} tracks opposite"
            yield Violation("balance", instance.relation_name(r), detail)
    if variant.has("uniqueness"):
        yield from _forks(instance, flow)


def keeps_hierarchy(levels: Sequence[float]) -> bool:
    """The level falls strictly, stays at most once, then rises strictly."""
    falling = True
    for here, there in pairwise(levels):
        if not falling and there <= here:
            return False
        falling = there < here
    return True


def _hierarchy_violations(instance: Instance, paths: Paths) -> Iterator[Violation]:
    level, head = instance.stations.level.tolist(), instance.relations.head
    for k, path in paths.items():
        levels = [level[instance.commodities.origin.item(k)], *(level[head.item(leg)] for leg in path)]
        if not keeps_hierarchy(levels):
            detail = f"its levels {', '.join(f'{each:g}' for each in levels)} do not fall and then rise"
            yield Violation("hierarchy", instance.commodities.name[k], detail)


def paths_of(instance: Instance, plan: Plan) -> tuple[dict[int, list[int]], list[Violation]]:
    """The relations of each route that is a path, and why the others are none. No variant's rules apply yet."""
    paths, violations = {}, []
    for name, route in plan.routes.items():
        k = instance.commodity_index.get(name)
        if k is None:
            if name not in instance.empty_names:
                violations.append(Violation("route", name, "is not a commodity of this instance"))
        elif not route:
            continue
        elif flaw := _flaw(instance, k, route):
            violations.append(Violation("route", name, flaw))
        else:
            stops = [instance.station_index[station] for station in route]
            paths[k] = [instance.relation_between.item(leg) for leg in pairwise(stops)]
    return paths, violations


def _flaw(instance: Instance, k: int, route: Route) -> str | None:
    """Why the route is not a simple path from the commodity's origin to its destination."""
    index, names = instance.station_index, instance.stations.name
    origin, destination = names[instance.commodities.origin[k]], names[instance.commodities.destination[k]]
    for station in route:
        if station not in index:
            return f"{station} is not a station"
    if (route[0], route[-1]) != (origin, destination):
        return f"runs from {route[0]} to {route[-1]}, not from {origin} to {destination}"
    if len(set(route)) < len(route):
        return "visits a station twice"
    for tail, head in pairwise(route):
        if instance.relation_between[index[tail], index[head]] < 0:
            return f"there is no relation {tail} → {head}"
    return None


def _over(
    limit: str, allowed: Floats, used: np.ndarray, name_of: Callable[[int], str], words: str = ""
) -> Iterator[Violation]:
    for row in np.flatnonzero(used > allowed + TOLERANCE).tolist():
        detail = f"needs {used[row]:.10g}, but {words or f'its {limit} is'} {allowed[row]:.10g}"
        yield Violation(limit, name_of(row), detail, float(used[row] - allowed[row]))


def _forks(instance: Instance, flow: Traffic) -> Iterator[Violation]:
    names, relations = instance.stations.name, instance.relations
    tails, heads = relations.tail[flow.relation].tolist(), relations.head[flow.relation].tolist()
    onward = defaultdict(set)
    for tail, head, goal in zip(tails, heads, instance.commodities.destination[flow.commodity].tolist(), strict=True):
        onward[tail, goal].add(head)
    for (tail, goal), ways in onward.items():
        if len(ways) > 1:
            detail = f"cars for {names[goal]} leave towards {' and '.join(sorted(names[way] for way in ways))}"
            yield Violation("uniqueness", names[tail], detail)

"""A plan as tables for planners: its cost and key figures, its routes and trains, what it uses, and its sorting."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fcrp_plugins.formats.instances import cell_for
from fcrp_plugins.formats.plans import rounded_cost
from fcrp_plugins.model.checker import Audit
from fcrp_plugins.model.figures import (
    detours,
    full_relations,
    key_figures,
    paid_for,
    resource_uses,
    route_distances,
    station_uses,
)
from fcrp_plugins.model.instance import TOLERANCE, Instance
from fcrp_plugins.model.line_load import lines_of
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.model.rule_words import rules_in_words
from fcrp_plugins.model.sorting import Entry, sorting_entries
from fcrp_plugins.model.traffic import station_limits
from fcrp_plugins.model.variant import Variant

MOST_DETOURS = 1000  # a row for every commodity would make the workbook half as slow again to write

Table = tuple[Sequence[str], list[Sequence[Any]]]


def plan_tables(instance: Instance, plan: Plan, audit: Audit, variant: Variant) -> dict[str, Table]:
    """The sheets of the workbook, in their order. Those that the instance has no data for are left out."""
    optional = {
        "detours": detours_table(instance, audit),
        "resource_use": resource_table(instance, audit),
        "line_use": line_table(instance, audit),
    }
    return {
        "cost": cost_table(instance, audit, variant),
        "routes": routes_table(instance, plan, audit),
        "trains": trains_table(instance, audit),
        "station_use": station_table(instance, audit, variant),
        "figures": figures_table(instance, audit, variant),
        **{name: table for name, table in optional.items() if table[1]},
        "sorting": (Entry._fields, [[*way, _cell(cars)] for *way, cars in sorting_entries(instance, plan)]),
    }


def cost_table(instance: Instance, audit: Audit, variant: Variant) -> Table:
    """Each part of the cost, with its share and with what it pays for."""
    pays_for = paid_for(instance, audit) | {"total": f"{instance.name}, variant {variant}"}
    rows: list[Sequence[Any]] = [
        [part.replace("_", " "), rounded_cost(cost), round(100 * cost / (audit.objective or 1), 1), pays_for[part]]
        for part, cost in {**audit.costs, "total": audit.objective}.items()
    ]
    return ["part", "cost", "percent", "for"], rows


def figures_table(instance: Instance, audit: Audit, variant: Variant) -> Table:
    """The key figures, what is full, and the rules in words."""
    rows: list[Sequence[Any]] = [
        [each.name + f" ({each.unit})" * bool(each.unit), _cell(each.value, 3), each.of, each.note]
        for each in key_figures(instance, audit)
    ]
    flow = audit.traffic
    uses = (
        *resource_uses(instance, flow),
        *station_uses(instance, flow, variant),
        *full_relations(instance, flow).values(),
    )
    rows += [[f"full: {each.name}", _cell(each.use), _cell(each.max), each.counts] for each in uses if each.is_full]
    rows += [["rule", None, None, rule] for rule in rules_in_words(instance, audit, variant)]
    return ["figure", "value", "of", "note"], rows


def detours_table(instance: Instance, audit: Audit) -> Table:
    """The commodities whose routes have a distance, the longest detour first."""
    commodities, factors = instance.commodities, detours(instance, audit.traffic)
    distances, rows = route_distances(instance, audit.traffic), list[Sequence[Any]]()
    for k in np.argsort(-factors, kind="stable")[: min(np.isfinite(factors).sum(), MOST_DETOURS)].tolist():
        amounts = commodities.cars[k], distances[k], instance.shortest_distance[k], round(factors[k], 3)
        route = " → ".join(instance.stops(audit.paths[k]))
        rows.append([commodities.name[k], *map(_cell, amounts), _cell(commodities.max_detour[k]), route])
    return ["commodity", "cars", "distance", "shortest", "detour", "max_detour", "route"], rows


def resource_table(instance: Instance, audit: Audit) -> Table:
    rows: list[Sequence[Any]] = []
    for each in resource_uses(instance, audit.traffic):
        share = _cell(100 * each.use / each.max, 1) if 0 < each.max < np.inf else None
        excess = _cell(max(0, each.use - each.max)), rounded_cost(each.cost)
        rows.append([each.name, each.counts, _cell(each.use), _cell(each.max), share, *excess, "yes" * each.is_full])
    return ["resource", "counts", "use", "max", "percent", "excess", "cost", "full"], rows


def line_table(instance: Instance, audit: Audit) -> Table:
    flow, rows = audit.traffic, list[Sequence[Any]]()
    for line in lines_of(instance, flow):
        amounts = line.distance, flow.trains[line.relations].sum(), flow.cars[line.relations].sum()
        rows.append([line.start, line.end, *map(_cell, amounts), ", ".join(line.resources)])
    return ["from", "to", "distance", "trains", "cars", "resources"], rows


def routes_table(instance: Instance, plan: Plan, audit: Audit) -> Table:
    commodities, flow = instance.commodities, audit.traffic
    hours = np.bincount(flow.commodity, instance.relations.time[flow.relation], len(commodities)).round(6).tolist()
    width = max(map(len, plan.routes.values()), default=1) + 1  # one spare, for a longer route
    rows: list[Sequence[Any]] = []
    for k, (name, cars) in enumerate(zip(commodities.name, commodities.cars.tolist(), strict=True)):
        route = plan.routes.get(name, ())
        facts = [cell_for(cars), cell_for(hours[k]) if route else None, "yes" if name in plan.pinned else None]
        rows.append([name, *facts, *route, *[None] * (width - len(route))])
    return ["commodity", "cars", "hours", "pinned", *(f"stop_{stop + 1}" for stop in range(width))], rows


def trains_table(instance: Instance, audit: Audit) -> Table:
    flow = audit.traffic
    rows: list[Sequence[Any]] = []
    for r in np.flatnonzero(flow.trains).tolist():
        amounts = (flow.trains[r], flow.tracks[r], flow.cars[r], flow.length[r], flow.weight[r])
        fill = round(100 * float(flow.load[r] / flow.trains[r]), 1)
        rows.append([*instance.stops([r]), *map(_cell, amounts), cell_for(fill)])
    return ["from", "to", "trains", "tracks", "cars", "length", "weight", "fill_percent"], rows


def station_table(instance: Instance, audit: Audit, variant: Variant) -> Table:
    """A limit that the variant does not enforce stays empty."""
    use, enforced = audit.traffic.use, station_limits(variant)
    rows: list[Sequence[Any]] = []
    for station, name in enumerate(instance.stations.name):
        used = {limit: float(use[limit][station]) for limit in use}
        allowed = {
            limit: float(getattr(instance.stations, limit)[station]) if limit in enforced else np.inf for limit in use
        }
        full = [limit.removeprefix("max_") for limit in use if allowed[limit] - TOLERANCE <= used[limit] > 0]
        pairs = [_cell(amounts[limit]) for limit in use for amounts in (used, allowed)]
        rows.append([name, *pairs, ", ".join(full)])
    return ["station", *(title for limit in use for title in (limit.removeprefix("max_"), limit)), "at_limit"], rows


def _cell(amount: float, digits: int = 6) -> float | None:
    return cell_for(round(float(amount), digits))

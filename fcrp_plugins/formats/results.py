"""A plan as tables for planners: its cost, routes, trains and stations."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fcrp_plugins.formats.instances import cell_for
from fcrp_plugins.formats.plans import rounded_cost
from fcrp_plugins.model.checker import Audit
from fcrp_plugins.model.instance import TOLERANCE, Instance
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.model.traffic import station_limits
from fcrp_plugins.model.variant import Variant

Table = tuple[Sequence[str], list[Sequence[Any]]]


def plan_tables(instance: Instance, plan: Plan, audit: Audit, variant: Variant) -> dict[str, Table]:
    return {
        "routes": routes_table(instance, plan, audit),
        "trains": trains_table(instance, audit),
        "station_use": station_table(instance, audit, variant),
    }


def cost_table(instance: Instance, audit: Audit, variant: Variant) -> Table:
    """Each part of the cost, with its share and with what it pays for."""
    flow = audit.traffic
    pays_for = {
        "trains": f"{flow.trains.sum():,.0f} trains",
        "tracks": f"{flow.tracks.sum():,.0f} classification tracks",
        "switching": f"{flow.cars.sum():,.0f} departures of a car",
        "car_hours": f"{(flow.cars * instance.relations.time).sum():,.0f} car hours",
        "penalties": f"{len(audit.unrouted):,} unrouted commodities",
        "total": f"{instance.name}, variant {variant}",
    }
    rows: list[Sequence[Any]] = [
        [part.replace("_", " "), rounded_cost(cost), round(100 * cost / (audit.objective or 1), 1), pays_for[part]]
        for part, cost in {**audit.costs, "total": audit.objective}.items()
    ]
    return ["part", "cost", "percent", "for"], rows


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
        rows.append([*instance.stops([r]), *(cell_for(round(float(amount), 6)) for amount in amounts), cell_for(fill)])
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
        pairs = [cell_for(round(amounts[limit], 6)) for limit in use for amounts in (used, allowed)]
        rows.append([name, *pairs, ", ".join(full)])
    return ["station", *(title for limit in use for title in (limit.removeprefix("max_"), limit)), "at_limit"], rows

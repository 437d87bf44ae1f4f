"""A checked plan as the page's script reads it: tables, column by column, that refer to each other by row."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fcrp_plugins.formats.instances import cell_for
from fcrp_plugins.model import figures
from fcrp_plugins.model.checker import Audit
from fcrp_plugins.model.instance import Indices, Instance
from fcrp_plugins.model.line_load import Line, lines_of
from fcrp_plugins.model.route_options import explain_among
from fcrp_plugins.model.rule_words import rules_in_words
from fcrp_plugins.model.variant import Variant

SECONDS_FOR_REASONS = 0.4, 4.0  # on small networks and on large; the page points to `fcrp explain` for the rest


def plan_data(instance: Instance, audit: Audit, variant: Variant, with_reasons: bool = True) -> dict[str, Any]:
    """Of the relations, it holds only those that run."""
    stations, relations, commodities, flow = instance.stations, instance.relations, instance.commodities, audit.traffic
    running, row_of = np.flatnonzero(flow.trains), np.cumsum(flow.trains > 0) - 1
    detours, pays_for, lines = (
        figures.detours(instance, flow),
        figures.paid_for(instance, audit),
        lines_of(instance, flow),
    )
    has_distances = bool(relations.distance.any())
    return {
        "variant": variant,
        "rules": rules_in_words(instance, audit, variant),
        "objective": audit.objective,
        "costs": [
            {"name": part.replace("_", " "), "cost": cost, "paysFor": pays_for[part]}
            for part, cost in audit.costs.items()
        ],
        "figures": [figure._asdict() for figure in figures.key_figures(instance, audit)],
        "broken": audit.broken_rules,
        "hasDistances": has_distances,
        "stations": {"name": stations.name, "level": _cells(stations.level), "transit": _cells(flow.use["max_cars"])},
        "relations": {
            "tail": relations.tail[running].tolist(),
            "head": relations.head[running].tolist(),
            **{name: _cells(getattr(flow, name)[running]) for name in ("trains", "tracks", "cars", "load")},
            "hours": _cells(relations.time[running]),
            "distance": _cells(relations.distance[running]),
        },
        "commodities": {
            "name": commodities.name,
            "origin": commodities.origin.tolist(),
            "destination": commodities.destination.tolist(),
            "cars": _cells(commodities.cars),
            "legs": [[row_of.item(r) for r in audit.paths.get(k, ())] for k in range(len(commodities))],
            "detour": _cells(detours),
            "shortest": _cells(instance.shortest_distance if has_distances else detours),
        },
        "detours": figures.longest_detours(detours),
        "unrouted": _unrouted(instance, audit, variant, with_reasons),
        "limits": _limits(figures.station_uses(instance, flow, variant), figures.resource_uses(instance, flow)),
        "fullRelations": row_of[list(figures.full_relations(instance, flow))].tolist(),
        "members": _members(instance, audit, row_of, lines),
        "lines": {
            "from": [line.start for line in lines],
            "to": [line.end for line in lines],
            "trains": _cells([flow.trains[line.relations].sum() for line in lines]),
            "cars": _cells([flow.cars[line.relations].sum() for line in lines]),
            "resources": [line.resources for line in lines],
            "relations": [row_of[line.relations].tolist() for line in lines],
        },
    }


def _cells(amounts: ArrayLike) -> list[float | None]:
    return [cell_for(round(amount, 6)) for amount in np.asarray(amounts, float).tolist()]


def _limits(of_stations: Sequence[figures.Use], of_resources: Sequence[figures.Use]) -> dict[str, list[Any]]:
    uses = [*of_stations, *of_resources]
    return {
        "name": [each.name for each in uses],
        "counts": [each.counts for each in uses],
        "use": _cells([each.use for each in uses]),
        "max": _cells([each.max for each in uses]),
        "cost": [each.cost for each in uses],
        "isFull": [each.is_full for each in uses],
        "isResource": [False] * len(of_stations) + [True] * len(of_resources),
    }


def _members(instance: Instance, audit: Audit, row_of: Indices, lines: Sequence[Line]) -> list[dict[str, Any]]:
    """For each resource, the members that have traffic, with their use of it. A line lists its relations itself."""
    flow, resources = audit.traffic, instance.resources
    found: list[dict[str, Any]] = [{"relations": [], "stations": []} for _ in resources.name]
    is_line = np.isin(resources.name, [name for line in lines for name in line.resources])
    for table, is_busy in (("relations", flow.trains > 0), ("stations", flow.use["max_cars"] > 0)):
        resource, member, factor = instance.memberships[table]
        for at in np.flatnonzero(is_busy[member] & ~is_line[resource] & (factor > 0)).tolist():
            row = row_of[member[at]] if table == "relations" else member[at]
            figure = flow.counted[table][resources.counts[resource[at]]][member[at]]
            found[resource[at]][table].append((int(row), round(float(factor[at] * figure), 6)))
    return found


def _unrouted(instance: Instance, audit: Audit, variant: Variant, with_reasons: bool) -> list[tuple[int, str | None]]:
    """The largest first, with as many reasons as there is time for. A route that is no path carries nothing."""
    commodities = instance.commodities
    deadline = time.monotonic() + with_reasons * SECONDS_FOR_REASONS[len(commodities) > 500]
    flaws = {each.subject: each.detail for each in audit.violations if each.rule == "route"}

    def reason(k: int) -> str | None:
        if flaw := flaws.get(commodities.name[k]):
            return f"Its route in the plan is broken: {flaw}."
        return explain_among(instance, audit.paths, variant, k, 1).why_unrouted if time.monotonic() < deadline else None

    return [(k, reason(k)) for k in np.argsort(-commodities.cars, kind="stable").tolist() if k not in audit.paths]

"""One HTML file that works offline. Users' text reaches it only as JSON, which the script sets as text."""

import json
import re
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from plotly.offline import get_plotlyjs

from fcrp_plugins.core.result import Result
from fcrp_plugins.formats.instances import cell_for
from fcrp_plugins.model.checker import Audit
from fcrp_plugins.model.instance import Floats, Instance
from fcrp_plugins.model.route_options import explain_among
from fcrp_plugins.model.traffic import station_limits
from fcrp_plugins.model.variant import Variant
from fcrp_plugins.report.layout import positions, positions_beside
from fcrp_plugins.report.overlay import Overlay

ASSETS = Path(__file__).parent / "assets"
SCRIPTS = "text.js", "map.js", "overlay.js", "page.js"
SECONDS_FOR_REASONS = 0.4, 4.0  # on small networks and on large; the page points to `fcrp explain` for the rest


def page(
    instance: Instance, audit: Audit, variant: Variant, result: Result | None, overlay: Overlay | None = None
) -> str:
    data = json.dumps(_data(instance, audit, variant, result, overlay), separators=(",", ":"), allow_nan=False)
    parts = {
        "style": (ASSETS / "page.css").read_text(encoding="utf-8"),
        "plotly": get_plotlyjs(),
        "data": data.replace("<", "\\u003c"),
        "script": "\n".join((ASSETS / name).read_text(encoding="utf-8") for name in SCRIPTS),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], (ASSETS / "page.html").read_text(encoding="utf-8"))


def _data(
    instance: Instance, audit: Audit, variant: Variant, result: Result | None, overlay: Overlay | None
) -> dict[str, Any]:
    stations, relations, commodities, flow = instance.stations, instance.relations, instance.commodities, audit.traffic
    running = np.flatnonzero(flow.trains)
    place, is_map = positions(instance, flow)
    position = (np.cumsum(flow.trains > 0) - 1).tolist()
    return {
        "name": instance.name,
        "variant": variant,
        "costs": audit.costs,
        "objective": audit.objective,
        "gap": result and result.gap,
        "bound": result and result.bound,
        "broken": audit.broken_rules,
        "curve": [
            [point.seconds, point.objective]
            for point in (result.curve if result else ())
            if point.objective is not None
        ],
        "isMap": is_map,
        "overlay": overlay and _overlay(overlay, instance, place, is_map),
        "stations": {
            "name": stations.name,
            "level": list(map(cell_for, stations.level.tolist())),
            "x": place[:, 0].round(5).tolist(),
            "y": place[:, 1].round(5).tolist(),
            "limits": {
                limit: [flow.use[limit].round(6).tolist(), list(map(cell_for, getattr(stations, limit).tolist()))]
                for limit in station_limits(variant)
            },
        },
        "trains": {
            "tail": relations.tail[running].tolist(),
            "head": relations.head[running].tolist(),
            "count": flow.trains[running].tolist(),
            "cars": flow.cars[running].round(3).tolist(),
            "load": flow.load[running].round(3).tolist(),
            "hours": relations.time[running].tolist(),
        },
        "commodities": {
            "name": commodities.name,
            "origin": commodities.origin.tolist(),
            "destination": commodities.destination.tolist(),
            "cars": commodities.cars.tolist(),
            "legs": [[position[r] for r in audit.paths.get(k, ())] for k in range(len(commodities))],
        },
        "unrouted": _unrouted(instance, audit, variant, hurry=bool(result and result.interrupted)),
    }


def _overlay(overlay: Overlay, instance: Instance, place: Floats, is_map: bool) -> dict[str, Any]:
    known = overlay.other_stations or instance.stations
    others = known.where(~np.isin(known.name, instance.stations.name))
    x, y = positions_beside(instance, place, is_map, others).round(5).T.tolist()
    content = asdict(replace(overlay, other_stations=None))
    return content | {"marked": list(overlay.marked.items()), "other_stations": {"name": others.name, "x": x, "y": y}}


def _unrouted(instance: Instance, audit: Audit, variant: Variant, hurry: bool) -> list[tuple[int, str | None]]:
    """The largest first, with as many reasons as there is time for."""
    deadline = time.monotonic() + (0 if hurry else SECONDS_FOR_REASONS[len(instance.commodities) > 500])
    left_out = sorted(
        (instance.commodity_index[name] for name in audit.unrouted), key=lambda k: -instance.commodities.cars[k]
    )
    return [
        (k, explain_among(instance, audit.paths, variant, k, 1).why_unrouted if time.monotonic() < deadline else None)
        for k in left_out
    ]

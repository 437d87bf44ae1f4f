"""One HTML file that works offline. Users' text reaches it only as JSON, which the script sets as text."""

import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fcrp_plugins.core.result import Result
from fcrp_plugins.model.checker import Audit
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.variant import Variant
from fcrp_plugins.report.layout import layout
from fcrp_plugins.report.overlay import Comparison, Overlay
from fcrp_plugins.report.plan_data import plan_data

ASSETS = Path(__file__).parent / "assets"
SCRIPTS = (
    *("text", "plans", "tables"),
    *("labels", "map", "gestures", "curve"),
    *("overview", "yard", "choices", "changes", "answer", "search", "page"),
)
"""They form one module, so each may use what those before it define."""


def page(
    instance: Instance,
    audit: Audit,
    variant: Variant,
    result: Result | None = None,
    overlay: Overlay | None = None,
    comparison: Comparison | None = None,
) -> str:
    """The page of a plan, perhaps with the answer to a question on top, and perhaps beside an earlier plan."""
    data = _data(instance, audit, variant, result, overlay, comparison)
    parts = {
        "style": (ASSETS / "page.css").read_text(encoding="utf-8"),
        "data": json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        "script": "\n".join((ASSETS / f"{name}.js").read_text(encoding="utf-8") for name in SCRIPTS),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], (ASSETS / "page.html").read_text(encoding="utf-8"))


def _data(
    instance: Instance,
    audit: Audit,
    variant: Variant,
    result: Result | None,
    overlay: Overlay | None,
    comparison: Comparison | None,
) -> dict[str, Any]:
    places, map_note = layout(instance, audit.traffic, [comparison.instance.stations] if comparison else [])
    x, y = ([round(float(point[axis]), 6) for point in places.values()] for axis in (0, 1))
    validity = "not valid" if audit.broken_rules else "checked against every rule"
    subject = comparison.subject if comparison else instance.name if overlay else ""
    facts = subject, f"variant {variant}", f"{len(instance.stations):,} stations", "" if comparison else validity
    curve = result.curve if result else ()
    return {
        "title": overlay.title if overlay else f"Freight plan for {instance.name}",
        "subtitle": " · ".join(filter(None, facts)),
        "places": {"name": list(places), "x": x, "y": y},
        "mapNote": map_note,
        "plan": plan_data(instance, audit, variant, with_reasons=not (result and result.interrupted)),
        "gap": result and result.gap,
        "bound": result and result.bound,
        "curve": [[point.seconds, point.objective] for point in curve if point.objective is not None],
        "overlay": overlay and asdict(overlay) | {"marked": list(overlay.marked.items())},
        "before": comparison and plan_data(comparison.instance, comparison.audit, comparison.variant, False),
        "sides": comparison.sides if comparison else (),
        "noise": comparison and comparison.noise,
        "edits": [asdict(edit) for edit in comparison.edits] if comparison else (),
    }

"""Plans as `plan.json` and as routes tables."""

import json
import logging
import math
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.formats import workbooks
from fcrp_plugins.formats.cells import clean
from fcrp_plugins.formats.delimited import read_csv, read_text
from fcrp_plugins.formats.folder import is_edited
from fcrp_plugins.formats.routes import ROUTES, Vocabulary, plan_in
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.model.variant import Variant

FORMAT = 1


def plan_json(instance: Instance, plan: Plan, variant: str, objective: float) -> str:
    """One route per line, so that people and `diff` can read it."""

    def dumps(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False)

    names = instance.commodities.name
    routes = ",\n".join(f"  {dumps(name)}: {dumps(list(plan.routes[name]))}" for name in names if plan.routes.get(name))
    unrouted = [name for name in names if not plan.routes.get(name)]
    head = f'"format": {FORMAT}, "variant": "{variant}", "objective": {rounded_cost(objective)}'
    head += f', "instance_digest": "{instance.essence}"'
    return f'{{{head},\n "routes": {{\n{routes}\n }},\n "unrouted": {dumps(unrouted)}}}\n'


def rounded_cost(cost: float) -> float:
    """Without the noise of a long sum: to six decimals, or to ten digits if those are more."""
    return round(cost, 6) if cost >= 1000 else float(f"{cost:.10g}")


def read_plan(path: str | Path, instance: Instance | None = None, *, strict: bool = True) -> Plan:
    """Read `plan.json`, a routes table in CSV or a workbook, or the folder of a result.

    With an `instance`, names that a spreadsheet program has altered are restored, such as 815 to 0815. Any other name
    in a table that the instance lacks raises `InputError`, unless `strict` is off, as for a plan from older data.
    """
    path, vocabulary = Path(path).expanduser(), Vocabulary(instance, strict)
    if path.is_dir():
        _mention_edited_tables(path)
        path /= "plan.json"
    if ".json" in map(str.lower, path.suffixes) and path.suffix.lower() in (".json", ".gz"):
        plan = _from_json(path)
        unrouted = frozenset(vocabulary.restored(dict.fromkeys(plan.unrouted, ())))
        return replace(plan, routes=vocabulary.restored(plan.routes), unrouted=unrouted)
    if path.suffix.lower() in workbooks.SUFFIXES:
        workbook = workbooks.Workbook(path)
        sheet, variant = workbook.sheet(ROUTES, or_the_only_one=True), _stated_variant(workbook)
    else:
        sheet, variant = read_csv(path, ROUTES), None
    for warning in sheet.warnings:
        logging.getLogger(__name__).warning("%s", warning)
    return replace(plan_in(sheet, vocabulary), variant=variant)


def _mention_edited_tables(folder: Path) -> None:
    for table in filter(is_edited, (folder / "routes.csv", folder / "plan.xlsx")):
        message = "%s has been edited, but a folder stands for its plan.json. To use the edits, name that file."
        logging.getLogger(__name__).warning(message, table)


def _stated_variant(workbook: workbooks.Workbook) -> Variant | None:
    """The first sheet of our `plan.xlsx` says which rules its costs are for."""
    for text in workbook.texts("cost"):
        if stated := re.search(r", variant (\S+)$", text):
            with suppress(InputError):
                return Variant(stated[1])
    return None


def _from_json(path: Path) -> Plan:
    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if clean(key) in members:
                raise InputError(f"{path}: {key!r} stands twice. Keep only one.")
            members[clean(key)] = value
        return members

    try:
        content = json.loads(read_text(path), object_pairs_hook=once_each, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, row {error.lineno}, column {error.colno}: {error.msg}. Repair the JSON.") from None
    except RecursionError:
        content = None
    if not isinstance(content, dict) or not isinstance(content.get("routes"), dict):
        raise InputError(f'{path}: not a plan. It needs "routes", with a list of stations for each commodity.')
    if content.get("format", FORMAT) != FORMAT:
        raise InputError(f'{path}: "format" is not the number {FORMAT}. Upgrade fcrp-plugins, or correct it.')
    variant, objective = content.get("variant"), content.get("objective")
    try:
        variant = None if variant is None else Variant(variant)
    except InputError as error:
        raise InputError(f'{path}, "variant": {error}') from None
    if objective is not None and not (isinstance(objective, float) and math.isfinite(objective)):
        raise InputError(f'{path}: "objective" is {objective!r}. Give a number, or remove it.')
    routes = {name: route for name, route in content["routes"].items() if route not in (None, [])}
    for name, route in routes.items():
        if not isinstance(route, list) or not all(isinstance(stop, str) for stop in route):
            raise InputError(f"{path}: the route of {name!r} is not a list of names. Put each station in quotes.")
    routes = {name: [clean(stop) for stop in route] for name, route in routes.items()}
    digest, listed = content.get("instance_digest"), content.get("unrouted")
    listed = [clean(name) for name in listed if isinstance(name, str)] if isinstance(listed, list) else []
    unrouted = frozenset([*listed, *content["routes"]]).difference(routes)
    return Plan(
        routes, variant, objective, instance_digest=digest if isinstance(digest, str) else None, unrouted=unrouted
    )

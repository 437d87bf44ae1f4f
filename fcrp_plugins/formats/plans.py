"""Plans as `plan.json` and as routes tables."""

import json
import math
import re
from functools import cache
from pathlib import Path
from typing import Any

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.formats import workbook
from fcrp_plugins.formats.complaints import Complaints
from fcrp_plugins.formats.delimited import read_csv, read_text
from fcrp_plugins.formats.limits import MAX_ROWS
from fcrp_plugins.formats.sheet import Sheet, Unreadable, clean, fold, locate, name_in
from fcrp_plugins.formats.tables import unknown
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.plan import Plan

FORMAT = 1
_COLUMNS = ("commodity", "pinned", "stop_1", "stop_2")
_YES, _NO = ("yes", "y", "x", "1", "true", "ja", "wahr"), ("", "no", "n", "0", "false", "nein", "falsch")


def plan_json(instance: Instance, plan: Plan, variant: str, objective: float) -> str:
    """One route per line, so that people and `diff` can read it."""

    def dumps(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False)

    names = instance.commodities.name
    routes = ",\n".join(f"  {dumps(name)}: {dumps(list(plan.routes[name]))}" for name in names if plan.routes.get(name))
    unrouted = [name for name in names if not plan.routes.get(name)]
    head = f'"format": {FORMAT}, "variant": "{variant}", "objective": {round(objective, 6)}'
    return f'{{{head},\n "routes": {{\n{routes}\n }},\n "unrouted": {dumps(unrouted)}}}\n'


def read_plan(path: str | Path, instance: Instance | None = None) -> Plan:
    """Read `plan.json`, a routes table, or the folder of a result. A table's names must be those of `instance`."""
    path = Path(path)
    if path.is_dir():
        path /= "plan.json"
    if path.suffix.lower() in workbook.SUFFIXES:
        return _from_table(workbook.read_workbook(path, {"routes": _COLUMNS})["routes"], instance)
    if ".json" in map(str.lower, path.suffixes):
        return _from_json(path)
    return _from_table(read_csv(path, _COLUMNS, MAX_ROWS["routes"]), instance)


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
    if variant not in (None, "a", "b", "c"):
        raise InputError(f'{path}: "variant" is {variant!r}. Use "a", "b" or "c".')
    if objective is not None and not (isinstance(objective, float) and math.isfinite(objective)):
        raise InputError(f'{path}: "objective" is {objective!r}. Give a number, or remove it.')
    routes = {name: route for name, route in content["routes"].items() if route not in (None, [])}
    for name, route in routes.items():
        if not isinstance(route, list) or not all(isinstance(stop, str) for stop in route):
            raise InputError(f"{path}: the route of {name!r} is not a list of names. Put each station in quotes.")
    return Plan({name: [clean(stop) for stop in route] for name, route in routes.items()}, variant, objective)


def _from_table(sheet: Sheet, instance: Instance | None) -> Plan:
    complaints = Complaints()
    numbered = (re.fullmatch(r"stop(\d{1,4})", fold(title)) for title in sheet.header)
    last = max((int(match[1]) for match in numbered if match), default=1)
    stops = [f"stop_{number}" for number in range(1, last + 1)]
    positions = locate(sheet, ["commodity", "pinned", *stops, f"stop_{last + 1}"], ["commodity", "stop_1"], complaints)
    complaints.raise_any()

    @cache  # looking for the nearest name is slow
    def flaw_of(name: str, is_station: bool) -> str:
        if not instance:
            return ""
        kind, known = ("station", instance.station_index) if is_station else ("commodity", instance.commodity_index)
        return "" if name in known else unknown(kind, name, known)

    def text(number: int, cells: Any, column: str) -> str:
        name = name_in(cells[positions[column]]) if positions.get(column, len(cells)) < len(cells) else ""
        if isinstance(name, Unreadable):
            complaints.add(sheet.source, number, column, name.reason)
            return ""
        if name and column != "pinned" and (flaw := flaw_of(name, is_station=column != "commodity")):
            complaints.add(sheet.source, number, column, flaw)
        return name

    routes, pinned, first_row = {}, set(), dict[str, int]()
    for number, cells in zip(sheet.numbers, sheet.rows, strict=True):
        name, pin = text(number, cells, "commodity"), text(number, cells, "pinned").casefold()
        if not name:
            complaints.add(sheet.source, number, "commodity", "the cell is empty. Enter a name, or delete the row.")
        elif first_row.setdefault(name, number) != number:
            complaints.add(sheet.source, number, "commodity", f"a duplicate of row {first_row[name]}. Keep only one.")
        if pin not in _YES + _NO:
            complaints.add(sheet.source, number, "pinned", f"{pin[:60]!r} is unclear. Write yes, or leave it empty.")
        if pin in _YES:
            pinned.add(name)
        untitled = (at for at, title in enumerate(sheet.header + [""] * len(cells)) if not title and at < len(cells))
        for at in untitled:
            if cells[at] != "" and at > positions["stop_1"]:
                complaints.add(sheet.source, number, str(at + 1), f"it has no title. Name it stop_{last + 1}, or note.")
        if route := [stop for column in stops if (stop := text(number, cells, column))]:
            routes[name] = route
    complaints.raise_any()
    return Plan(routes, pinned=frozenset(pinned))

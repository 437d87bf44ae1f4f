"""Plans as `plan.json`, as routes tables and as sorting tables."""

import json
import logging
import math
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.version import VERSION
from fcrp_plugins.formats import workbooks
from fcrp_plugins.formats.cells import clean
from fcrp_plugins.formats.complaints import Complaints
from fcrp_plugins.formats.delimited import read_csv, read_text
from fcrp_plugins.formats.description import home_path
from fcrp_plugins.formats.folder import is_edited, read_record
from fcrp_plugins.formats.header import Expected
from fcrp_plugins.formats.routes import ROUTES, Vocabulary, plan_in
from fcrp_plugins.formats.sheet import Sheet
from fcrp_plugins.formats.sorting import SORTING, entries_in, is_sorting_table, plan_by
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.model.sorting import ways_on
from fcrp_plugins.model.variant import Variant

FORMAT = 1
PLAN_FILES = "plan.json", "routes.csv", "plan.xlsx", "sorting.csv"
"""A folder stands for the first of these that it holds."""
_EITHER = replace(ROUTES, titles=[*ROUTES.titles, *SORTING.titles])


def plan_json(instance: Instance, plan: Plan, variant: str, objective: float) -> str:
    """One route per line, so that people and `diff` can read it."""

    def dumps(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False)

    names = instance.commodities.name
    routes = ",\n".join(f"  {dumps(name)}: {dumps(list(plan.routes[name]))}" for name in names if plan.routes.get(name))
    unrouted = [name for name in names if not plan.routes.get(name)]
    head = f'"format": {FORMAT}, "variant": "{variant}", "objective": {rounded_cost(objective)}'
    head += f', "instance_digest": "{instance.essence}", "version": "{VERSION}"'
    return f'{{{head},\n "routes": {{\n{routes}\n }},\n "unrouted": {dumps(unrouted)}}}\n'


def rounded_cost(cost: float) -> float:
    """Without the noise of a long sum: to six decimals, or to ten digits if those are more."""
    return round(cost, 6) if cost >= 1000 else float(f"{cost:.10g}")


def read_plan(path: str | Path, instance: Instance | None = None, *, strict: bool = True) -> Plan:
    """Read `plan.json`, a routes table or a sorting table in CSV or a workbook, or the folder of a result.

    With an `instance`, names that a spreadsheet program has altered are restored, such as 815 to 0815. Any other name
    in a table that the instance lacks raises `InputError`, unless `strict` is off, as for a plan from older data.

    A sorting table needs the instance, whose commodities follow it. One that meets no entry, or goes in a circle, is
    unrouted, and a warning says where it stuck. Where there are both routes and a sorting table, the routes count.
    """
    path, vocabulary = home_path(path), Vocabulary(instance, strict)
    if path.is_dir():
        path = _plan_file_in(path)
    if ".json" in map(str.lower, path.suffixes) and path.suffix.lower() in (".json", ".gz"):
        plan = _from_json(path)
        unrouted = frozenset(vocabulary.restored(dict.fromkeys(plan.unrouted, ())))
        return replace(plan, routes=vocabulary.restored(plan.routes), unrouted=unrouted)
    workbook = workbooks.Workbook(path) if path.suffix.lower() in workbooks.SUFFIXES else None
    sheet = _plan_sheet(workbook) if workbook else read_csv(path, _EITHER)
    warnings = list(sheet.warnings)
    if is_sorting_table(sheet):
        plan = plan_by(sheet, instance, vocabulary, warnings)
    else:
        plan = plan_in(sheet, vocabulary)
        if workbook and _sorts_otherwise(workbook, plan, instance):
            warnings.append(
                f"{path}: the sheet sorting does not match the routes, and the routes count. "
                "To use the sorting table, delete the sheet routes."
            )
    for warning in warnings:
        logging.getLogger(__name__).warning("%s", warning)
    return replace(plan, variant=_stated_variant(workbook) if workbook else None)


def variant_beside(table: str | Path) -> str | None:
    """A CSV file states no variant, but the `plan.json` that was written with it does."""
    path = home_path(table)
    with suppress(InputError, OSError):
        if path.name in read_record(path.parent):
            return _from_json(path.with_name("plan.json")).variant
    return None


def _plan_file_in(folder: Path) -> Path:
    chosen, *others = [folder / name for name in PLAN_FILES if (folder / name).exists()] or [folder / PLAN_FILES[0]]
    for table in filter(is_edited, others):
        message = "%s has been edited, but the folder stands for its %s. To use the edits, name that file."
        logging.getLogger(__name__).warning(message, table, chosen.name)
    return chosen


def _plan_sheet(workbook: workbooks.Workbook) -> Sheet:
    if _has_sheet(workbook, SORTING) and not _has_sheet(workbook, ROUTES):
        return workbook.sheet(SORTING)
    return workbook.sheet(_EITHER, or_the_only_one=True)


def _has_sheet(workbook: workbooks.Workbook, expected: Expected) -> bool:
    return workbook.has(expected.table)


def _sorts_otherwise(workbook: workbooks.Workbook, plan: Plan, instance: Instance | None) -> bool:
    """Whether a sorting table stands beside these routes, and one of the two has been edited."""
    if not _has_sheet(workbook, SORTING):
        return False
    try:
        rows = entries_in(workbook.sheet(SORTING), Vocabulary(instance, strict=False), Complaints())
        entries = {tuple(names) for _, names in rows}
    except InputError:  # some other table of that name
        return False
    return entries != {(*key, following) for key, ways in ways_on(plan).items() for following in ways}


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

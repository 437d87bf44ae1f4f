"""The two optional tables: resources, and their members.

A planner's folder or workbook may hold something else under these names, such as a staff list. The titles tell.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fcrp_plugins.formats.cells import fold, text_in
from fcrp_plugins.formats.columns import TableReader, Values
from fcrp_plugins.formats.header import Expected
from fcrp_plugins.formats.numbers import is_number
from fcrp_plugins.formats.rows import Cells
from fcrp_plugins.formats.totals import is_bare_total_label
from fcrp_plugins.model.schema import MAX_ROWS, RESOURCE_TABLES
from fcrp_plugins.model.tables import Members, Resources

Glance = Callable[[str], Mapping[str, Sequence[Cells] | None]]
"""For a name, the first filled rows of each file or sheet that is so called, by its place. None if it is damaged."""
_NEEDED = {"resources": "resource and counts", "members": "resource, and from and to or station"}
_MISNAMED = {"resources": ("resource", "ressources", "ressourcen"), "members": ("member", "resourcemembers")}


class Found(NamedTuple):
    tables: list[str]
    """Those that are ours."""
    ignored: list[str]
    warnings: list[str]


def look_for_resources(glance: Glance) -> Found:
    found = Found([], [], [])
    for table in RESOURCE_TABLES:
        candidates, has_resources = glance(table), "resources" in found.tables
        titles = {place: _our_titles(table, rows) for place, rows in candidates.items()}
        if has_resources:  # to overlook their members would make each of them cover the whole network
            is_ours = any(titles.values()) or None in candidates.values()
        else:
            is_ours = not found.ignored and any(_suffice(table, each) for each in titles.values())
        if is_ours:
            found.tables.append(table)
            continue
        found.ignored.extend(candidates)
        found.warnings.extend(
            f"{place}: ignored, since it is no table of {table} that we can read. That has the columns "
            f"{_NEEDED[table]}. If it is something else, give it another name."
            for place, each in titles.items()
            if has_resources or candidates[place] is None or each - {"from", "to", "station"}
        )
        found.warnings.extend(
            f"{place}: ignored. If it holds the {table}, name it {table}."
            for name in _MISNAMED[table]
            for place, rows in glance(name).items()
            if _suffice(table, _our_titles(table, rows))
        )
    if "members" in found.tables:
        found.tables[:] = RESOURCE_TABLES  # so that the lack of resources is an error
    return found


def _suffice(table: str, titles: set[str]) -> bool:
    """Whether so many of our titles make it our table. A staff list may well have from, to and station."""
    return len(titles) > 1 and (table == "resources" or "resource" in titles)


def _our_titles(table: str, rows: Sequence[Cells] | None) -> set[str]:
    ours = {fold(column.name): column.name for column in RESOURCE_TABLES[table]}
    if not rows:
        return set()
    last, titles = Expected(table, list(ours.values()), MAX_ROWS[table]).find_header(rows)
    positions = {ours[fold(title)]: at for at, title in enumerate(titles) if fold(title) in ours}
    if (at := positions.get("counts")) is not None and len(positions) == 2:
        cells = [row[at] for row in rows[last + 1 :] if at < len(row) and text_in(row[at])]
        if cells and all(map(is_number, cells)):  # how many there are of each, as in an inventory
            del positions["counts"]
    return set(positions)


def resources_in(table: TableReader) -> Resources:
    table.drop_totals(["resource", "counts"], lambda name: not is_bare_total_label(name))
    names, amounts = table.names("resource"), table.amounts()
    given = table.description.constants.get("counts")
    counts = [given] * len(names) if given else list(map(fold, table.names("counts")))
    if "max" not in amounts and "max" not in table.description.constants and table.ignored:
        fix = table.adopt(table.ignored[0], "max")
        table.warn_of_title(table.ignored[0], f"ignored, and no resource has a limit. If it holds the limits, {fix}.")
    return Resources(tuple(names), tuple(counts), **amounts, **_constants(table, len(names)))


def members_in(table: TableReader, resources: Resources, stations: Mapping[str, int]) -> Members:
    index = {"resources": {name: row for row, name in enumerate(resources.name)}, "stations": stations}
    named = [column for column in table.description.columns if column.is_name and column.name in table.positions]
    table.drop_totals([column.name for column in named], lambda name: name in stations or name in index["resources"])
    rows: Values = {column.field: table.rows_named(column.name, index[column.refers_to]) for column in named}
    rows |= table.amounts() | _constants(table, len(table.sheet.rows))
    members = Members(**rows)
    table.complaints.raise_any()
    if "factor" in table.positions:
        _warn_of_forgotten_factors(table, members)
    return members


def _constants(table: TableReader, count: int) -> Values:
    return {name: np.full(count, value) for name, value in table.description.constants.items() if name != "counts"}


def _warn_of_forgotten_factors(table: TableReader, members: Members) -> None:
    """Where most members of a resource have a factor such as their kilometres, an empty cell hardly means 1."""
    has_own = np.bincount(members.resource, members.factor != 1) > np.bincount(members.resource) / 2
    is_empty = table.cells("factor").where(lambda cell: not text_in(cell))
    if rows := np.flatnonzero(is_empty & has_own[members.resource]).tolist():
        table.warn(
            rows, "factor", "empty and read as 1, though most members of this resource have another. Fill it in."
        )

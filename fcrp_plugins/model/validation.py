"""The one validation that every instance passes, whether it was read from files or built in Python."""

from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fcrp_plugins.model.schema import ALL_TABLES, COUNTS, MAX_ROWS, NONE
from fcrp_plugins.model.tables import Commodities, Indices, Mask, Members, Relations, Resources, Stations, Table


class Flaw(NamedTuple):
    table: str
    row: int
    column: str
    message: str
    first_row: int | None = None
    """For a duplicate, the row that it repeats. The message has a `{}` for that row's number."""


def flaws(stations: Stations, relations: Relations, commodities: Commodities) -> Iterator[Flaw]:
    """Each value that the model does not allow. Rows count from 0."""
    yield from station_flaws(stations)
    yield from _out_of_range("relations", relations, stations=stations)
    yield from _out_of_range("commodities", commodities, stations=stations)
    yield from _duplicates("commodities", "commodity", "commodity", commodities.name)

    known = (relations.tail >= 0) & (relations.head >= 0)
    yield from _repeated("relations", "to", "relation", relations.tail * len(stations) + relations.head, known)
    for row in np.flatnonzero(known & (relations.tail == relations.head)).tolist():
        yield Flaw("relations", row, "to", "a relation joins two different stations. Correct or delete the row.")


def station_flaws(stations: Stations) -> Iterator[Flaw]:
    yield from _out_of_range("stations", stations)
    for row in np.flatnonzero(np.isnan(stations.level) & ~np.isnan(stations.level).all()).tolist():
        yield Flaw("stations", row, "level", "the level is missing. Give every station a level, or none.")
    yield from _duplicates("stations", "station", "station", stations.name)


def flaws_of_resources_alone(resources: Resources) -> Iterator[Flaw]:
    yield from _out_of_range("resources", resources)
    yield from _duplicates("resources", "resource", "resource", resources.name)


def resource_flaws(stations: Stations, relations: Relations, resources: Resources, members: Members) -> Iterator[Flaw]:
    """As `flaws`, for the two tables of resources. The stations and relations have no flaw."""
    if found := list(flaws_of_resources_alone(resources)):
        yield from found
        return
    unknown = _out_of_range("members", members, stations=stations, resources=resources)
    if first := next(unknown, None):
        yield from (first, *unknown)
        return
    yield from _too_many_members(stations, relations, resources, members)
    if not len(members):
        return

    def each(wrong: Mask, column: str, message: str) -> Iterator[Flaw]:
        return (Flaw("members", row, column, message) for row in np.flatnonzero(wrong).tolist())

    has_tail, has_head, has_station = (cells != NONE for cells in (members.tail, members.head, members.station))
    is_kind = {"relations": has_tail & has_head & ~has_station, "stations": has_station & ~has_tail & ~has_head}
    message = "a member is a relation or a station. Fill in either from and to, or station."
    yield from each(~is_kind["relations"] & ~is_kind["stations"], "station", message)

    exists = np.zeros((len(stations),) * 2, bool)
    exists[relations.tail, relations.head] = True
    message = "there is no such relation. Add it, or links that connect its ends, or delete this row."
    yield from each(is_kind["relations"] & ~exists[members.tail, members.head], "to", message)

    for counts, tables in COUNTS.items():
        counts_this = np.array([given == counts for given in resources.counts])[members.resource]
        for table, column in (("relations", "from"), ("stations", "station")):
            if table not in tables:
                message = f"the resource counts {counts}, so its members are {tables[0]}. Change one or the other."
                yield from each(counts_this & is_kind[table], column, message)

    size = len(stations)
    member = np.where(has_station, members.station * (size + 1), members.tail * size + members.head)
    is_whole = is_kind["stations"] | (is_kind["relations"] & (members.tail != members.head))
    yield from _repeated("members", "resource", "member", members.resource * size**2 + member, is_whole)


def _too_many_members(
    stations: Stations, relations: Relations, resources: Resources, members: Members
) -> Iterator[Flaw]:
    """A resource without a row in `members` has them all, and those count towards the limit too."""
    sizes, most = {"stations": len(stations), "relations": len(relations)}, MAX_ROWS["members"]
    is_unlisted = np.bincount(members.resource, minlength=len(resources)) == 0
    totals = len(members) + np.cumsum(is_unlisted * [sizes[COUNTS[counts][0]] for counts in resources.counts])
    for row in np.flatnonzero(is_unlisted & (totals > most))[:1].tolist():
        message = (
            f"no member is listed for it, so it has all the {COUNTS[resources.counts[row]][0]}. With those there are "
            f"more than the limit of {most:,} members. List its members, or delete the row."
        )
        yield Flaw("resources", row, "resource", message)


def _out_of_range(name: str, table: Table, **referred: Table) -> Iterator[Flaw]:
    columns = ALL_TABLES[name]
    if len(table) > MAX_ROWS[name]:
        yield Flaw(name, MAX_ROWS[name], columns[0].name, f"there are more than the limit of {MAX_ROWS[name]:,}.")
    for column in columns:
        values = getattr(table, column.field)
        if column.choices:
            for row in (row for row, text in enumerate(values) if text not in column.choices):
                yield Flaw(name, row, column.name, f"enter one of {', '.join(column.choices)}.")
        elif column.is_text:
            for row in (row for row, text in enumerate(values) if not text.strip()):
                yield Flaw(name, row, column.name, "the name is empty. Enter a name, or delete the row.")
        elif column.is_name:
            kind, count = column.refers_to.removesuffix("s"), len(referred[column.refers_to])
            for row in np.flatnonzero((values < (column.empty or 0)) | (values >= count)).tolist():
                message = f"there is no {kind} number {values[row]}. Use one from 0 to {count - 1}."
                yield Flaw(name, row, column.name, message)
        else:
            for row in np.flatnonzero(~column.admits(values)).tolist():
                yield Flaw(name, row, column.name, f"{values[row]:.15g} is out of range. Enter {column.legal}.")


def _repeated(table: str, column: str, kind: str, keys: Indices, known: Mask) -> Iterator[Flaw]:
    """As `_duplicates`, among the known rows, and quick for millions of them."""
    keys = np.where(known, keys, -1 - np.arange(len(keys)))
    if (np.diff(np.sort(keys)) == 0).any():
        yield from _duplicates(table, column, kind, keys.tolist())


def _duplicates(table: str, column: str, kind: str, keys: Iterable[Hashable]) -> Iterator[Flaw]:
    first: dict[Hashable, int] = {}
    for row, key in enumerate(keys):
        if first.setdefault(key, row) != row and key != "":
            yield Flaw(table, row, column, f"this {kind} is a duplicate of row {{}}. Keep only one.", first[key])

"""The limits that could be raised, and what "a little more" of each is."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fcrp_plugins.model.instance import TOLERANCE, Floats, Indices, Instance, Mask
from fcrp_plugins.model.leg_effects import resource_totals
from fcrp_plugins.model.terms import AMOUNTS, STATION_LIMITS, Terms
from fcrp_plugins.model.traffic import Traffic

TENTH = 0.1
NO_RESOURCE = -1


class Cell(NamedTuple):
    """One number of an instance, and how much it rises."""

    table: str
    column: str
    row: int
    now: float
    more: float
    resource: int = NO_RESOURCE
    """The row of `Terms.resources` whose max it is."""


class Limit(NamedTuple):
    """Cells that are raised together, such as a station's tracks in and out."""

    subject: str
    kind: str
    cells: tuple[Cell, ...]

    @property
    def title(self) -> str:
        return title_of(self.subject, self.kind)

    @property
    def change(self) -> str:
        return ", ".join(dict.fromkeys(f"{at.column} {at.now:,.8g} → {at.now + at.more:,.8g}" for at in self.cells))


def title_of(subject: str, kind: str) -> str:
    return f"the {'max' if kind == 'resource' else kind} of {subject}"


def raised(instance: Instance, cells: Iterable[Cell]) -> Instance:
    tables: dict[str, dict[str, Floats]] = {}
    for cell in cells:
        columns = tables.setdefault(cell.table, {})
        if cell.column not in columns:
            columns[cell.column] = getattr(getattr(instance, cell.table), cell.column).copy()
        columns[cell.column][cell.row] += cell.more
    changed = {table: replace(getattr(instance, table), **columns) for table, columns in tables.items()}
    return replace(instance, **changed)


def raisable(terms: Terms, flows: Sequence[Traffic]) -> list[Limit]:
    """Every limit of a station or a resource, and those of the relations that one of these plans fills."""
    most = terms.instance.relations.max_trains
    is_full = np.any([flow.trains + 1 > most + TOLERANCE for flow in flows], axis=0)
    return [*_of_resources(terms), *_of_relations(terms, is_full)]


def fullness(limits: Sequence[Limit], flow: Traffic) -> Floats:
    """How much of the increase of each limit a plan uses: 0 where it just fills the limit, and less with room left."""
    totals = resource_totals(flow)

    def share(cell: Cell) -> float:
        used = flow.trains[cell.row] if cell.resource == NO_RESOURCE else totals[cell.resource]
        return float(used - cell.now) / cell.more

    return np.array([max(map(share, limit.cells)) for limit in limits])


def _of_resources(terms: Terms) -> list[Limit]:
    """The stations' limits that the variant enforces, and the instance's own resources."""
    instance, resources, own = terms.instance, terms.resources, len(STATION_LIMITS)
    cells: dict[tuple[str, str], list[Cell]] = {}
    for resource, more in enumerate(_a_little_more(terms).tolist()):
        if not 0 < more < np.inf:
            continue
        (column, subject), now = terms.resource_name(resource), float(resources.max[resource])
        if (row := resource - own * len(instance.stations)) >= 0:
            kind, cell = "resource", Cell("resources", "max", row, now, more, resource)
        else:
            kind = STATION_LIMITS[resource % own].rule
            cell = Cell("stations", column, resource // own, now, more, resource)
        cells.setdefault((subject, kind), []).append(cell)
    return [Limit(*name, tuple(each)) for name, each in cells.items()]


def _of_relations(terms: Terms, is_full: Mask) -> Iterator[Limit]:
    """Their `max_trains`. Under balance a train runs back, so two full directions are raised together."""
    instance, most = terms.instance, terms.instance.relations.max_trains
    relations = np.flatnonzero(is_full)
    partner = terms.partner[relations]
    for r in np.unique(np.where(partner >= 0, np.minimum(relations, partner), relations)).tolist():
        rows = [row for row in (r, int(terms.partner[r])) if row >= 0 and is_full[row]]
        cells = tuple(Cell("relations", "max_trains", row, float(most[row]), 1.0) for row in rows)
        name = (" ↔ " if len(rows) > 1 else " → ").join(instance.stops(rows[:1]))
        yield Limit(name, "max_trains", cells)


def _a_little_more(terms: Terms) -> Floats:
    """For each resource: one more of what it counts, or a tenth where that comes in all sizes. 0 if it cannot bind."""
    resources = terms.resources
    least, most = np.full(len(resources.max), np.inf), np.zeros(len(resources.max))
    for resource, _, factor in (resources.relations, resources.stations):
        np.minimum.at(least, resource, factor)
        np.maximum.at(most, resource, factor)
    tenth = TENTH * resources.max
    more = np.where(least == most, most, np.maximum(least, tenth))
    return np.where(most > 0, np.where(np.isin(resources.counts, list(AMOUNTS)), tenth, more), 0)


def stations_of(terms: Terms, limit: Limit) -> Indices:
    """Where a limit applies."""
    cell = limit.cells[0]
    if cell.table == "stations":
        return np.array([cell.row])
    members = terms.resources.relations, terms.resources.stations
    relations, stations = (each.member[each.resource == cell.resource] for each in members)
    if cell.table == "relations":
        relations = np.array([cell.row])
    ends = terms.instance.relations.tail[relations], terms.instance.relations.head[relations]
    return np.unique(np.concatenate([stations, *ends]))

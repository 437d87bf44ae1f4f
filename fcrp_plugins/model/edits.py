"""What was changed from one instance to another, in the words of their tables. Rows are matched by name."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fcrp_plugins.model.instance import Floats, Indices, Instance
from fcrp_plugins.model.schema import ALL_TABLES, Column
from fcrp_plugins.model.variant import RULES, Variant
from fcrp_plugins.model.wording import some_of

MOST_LISTED = 8  # rows with the same kind of change; more are summed up as one edit
MOST_DETAILS = 20_000  # of such an edit
KINDS = {"stations": "yard", "relations": "relation", "commodities": "commodity", "resources": "resource"}


@dataclass(frozen=True)
class Edit:
    subject: str
    change: str
    view: tuple[str, ...] = ()
    """For a single row: one of `KINDS`, then its name or its two ends."""
    details: Sequence["Edit"] = ()
    """For many rows: the edit of each."""

    def __str__(self) -> str:
        return f"{self.subject}: {self.change}"


def edits(old: Instance, new: Instance, old_variant: Variant, new_variant: Variant) -> list[Edit]:
    """Coordinates are left out, as are the relations and members that come or go with a station."""
    found = [
        Edit(f"rule {rule}", "added" if new_variant.has(rule) else "dropped")
        for rule in RULES
        if old_variant.has(rule) != new_variant.has(rule)
    ]
    for table in KINDS:
        found += _Matched(old, new, table).edits()
    return found + _grouped(*_member_edits(old, new), "resources", "their members change")


def _rows_in(names: Sequence[str], others: Sequence[str]) -> Indices:
    """The row of each name among the others, or -1."""
    rows = {name: row for row, name in enumerate(others)}
    return np.array([rows.get(name, -1) for name in names], np.int64)


def _counterparts(one: Instance, other: Instance, table: str) -> Indices:
    """For each row, its row in the other instance, or -1. A relation that has lost one of its ends gets -2."""
    if table != "relations":
        return _rows_in(getattr(one, table).name, getattr(other, table).name)
    station = _counterparts(one, other, "stations")
    tail, head = station[one.relations.tail], station[one.relations.head]
    return np.where((tail >= 0) & (head >= 0), other.relation_between[tail, head], -2)


def _edit(instance: Instance, table: str, row: int, change: str) -> Edit:
    names = instance.stops([row]) if table == "relations" else [getattr(instance, table).name[row]]
    return Edit(" → ".join(names), change, (KINDS[table], *names))


def _grouped(rows: Sequence[int] | Indices, edit: Callable[[int], Edit], noun: str, summary: str) -> list[Edit]:
    details = [edit(row) for row in rows[:MOST_DETAILS]]
    return details if len(rows) <= MOST_LISTED else [Edit(f"{len(rows):,} {noun}", summary, details=details)]


class _Matched:
    """One table of both instances."""

    def __init__(self, old: Instance, new: Instance, table: str) -> None:
        self.old, self.new, self.table = old, new, table
        self.new_rows = _counterparts(old, new, table)

    def edits(self) -> Iterator[Edit]:
        old, new, table = self.old, self.new, self.table
        gone, added = np.flatnonzero(self.new_rows == -1), np.flatnonzero(_counterparts(new, old, table) == -1)
        yield from _grouped(gone, lambda row: _edit(old, table, row, "removed"), table, "removed")
        yield from _grouped(added, lambda row: _edit(new, table, row, self._introduction(row)), table, "added")
        for column in ALL_TABLES[table]:
            if column.field not in ("name", "tail", "head", "lat", "lon"):
                yield from self._of_column(column)

    def _introduction(self, row: int) -> str:
        if self.table != "resources":
            return "added"
        resources = self.new.resources
        amounts = {"max": resources.max[row], "excess_cost": resources.excess_cost[row]}
        given = [f"{name} {_text(value)}" for name, value in amounts.items() if value < np.inf]
        return some_of(["added", f"counts {resources.counts[row]}", *given])

    def _values(self, instance: Instance, column: Column) -> np.ndarray:
        values = np.asarray(getattr(getattr(instance, self.table), column.field))
        return np.asarray(instance.stations.name)[values] if column.is_name else values

    def _of_column(self, column: Column) -> list[Edit]:
        rows = np.flatnonzero(self.new_rows >= 0)
        before, after = self._values(self.old, column)[rows], self._values(self.new, column)[self.new_rows[rows]]
        is_amount = not (column.is_name or column.is_text)
        is_same = np.isclose(before, after, 1e-12, 0, equal_nan=True) if is_amount else before == after
        rows, before, after = rows[~is_same], before[~is_same], after[~is_same]

        def edit(at: int) -> Edit:
            return _edit(self.old, self.table, rows[at], f"{column.name} {_text(before[at])} → {_text(after[at])}")

        summary = _summary(before, after) if is_amount and len(rows) else "changes"
        return _grouped(range(len(rows)), edit, self.table, f"{column.name} {summary}")


def _text(value: float | str) -> str:
    return str(value) if isinstance(value, str) else f"{value:,.10g}" if np.isfinite(value) else "none"


def _summary(before: Floats, after: Floats) -> str:
    """How many amounts have changed, as simply as is true."""
    if len(np.unique(after)) == 1:
        return f"{_text(before[0])} → {_text(after[0])}" if len(np.unique(before)) == 1 else f"→ {_text(after[0])}"
    if not np.isfinite([before, after]).all():
        return "changes"
    if np.allclose(after - before, after[0] - before[0], 1e-9, 0):
        return f"{after[0] - before[0]:+,.6g}"
    if not before.all():
        return f"{_text(round(before.mean(), 2))} → {_text(round(after.mean(), 2))} on average"
    low, high = (f"{100 * (ratio - 1):+.3g}%" for ratio in ((after / before).min(), (after / before).max()))
    return low if low == high else f"{low} to {high}"


def _member_edits(old: Instance, new: Instance) -> tuple[Indices, Callable[[int], Edit]]:
    """The rows of the old resources whose members differ, and the edit of each. Only shared rows are compared."""
    resource_rows, count = _counterparts(old, new, "resources"), len(new.resources)
    totals = {word: np.zeros(count + 1, np.int64) for word in ("removed", "added", "with another factor")}
    for table in ("relations", "stations") if (resource_rows >= 0).any() else ():
        rows, size = _counterparts(old, new, table), len(getattr(new, table))
        (resource, member, factor), now = old.memberships[table], new.memberships[table]
        was_shared = (resource_rows[resource] >= 0) & (rows[member] >= 0)
        is_shared = _counterparts(new, old, table)[now.member] >= 0
        before = (resource_rows[resource] * size + rows[member])[was_shared]
        after = (now.resource * size + now.member)[is_shared]
        both, at_before, at_after = np.intersect1d(before, after, assume_unique=True, return_indices=True)
        reweighted = both[factor[was_shared][at_before] != now.factor[is_shared][at_after]]
        differences = np.delete(before, at_before), np.delete(after, at_after), reweighted
        for total, keys in zip(totals.values(), differences, strict=True):
            total += np.bincount(keys // size, minlength=count + 1)

    def edit(row: int) -> Edit:
        counts = {word: total[resource_rows[row]] for word, total in totals.items()}
        change = ", ".join(f"{number:,} {word}" for word, number in counts.items() if number)
        return _edit(old, "resources", row, f"members: {change}")

    return np.flatnonzero(sum(totals.values())[resource_rows]), edit  # type: ignore[index]

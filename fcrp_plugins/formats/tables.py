"""From sheets to an Instance."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.formats.cells import text_in
from fcrp_plugins.formats.columns import TableReader, Values
from fcrp_plugins.formats.complaints import Complaints, in_rows
from fcrp_plugins.formats.description import Description, offer
from fcrp_plugins.formats.header import Expected, near_miss
from fcrp_plugins.formats.limits import MAX_ROWS
from fcrp_plugins.formats.matrix import MatrixReader, expected_matrix
from fcrp_plugins.formats.names import unknown as unknown
from fcrp_plugins.formats.resources import members_in, resources_in
from fcrp_plugins.formats.sheet import Sheet
from fcrp_plugins.formats.totals import is_bare_total_label, last_row_sums_up
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.schema import TABLES
from fcrp_plugins.model.tables import Commodities, Members, Relations, Resources, Stations, with_more_resources
from fcrp_plugins.model.train_counts import uncountable
from fcrp_plugins.model.validation import Flaw, flaws, flaws_of_resources_alone, resource_flaws, station_flaws
from fcrp_plugins.model.wording import some_of

if TYPE_CHECKING:
    from fcrp_plugins.formats.links import Derived

ENDS = ("from", "to")


def our_own(tables: Iterable[str]) -> dict[str, Description]:
    return {table: Description(table) for table in tables}


def to_instance(name: str, sheets: Mapping[str, Sheet], default_variant: str = "c") -> Instance:
    """The instance in sheets that have our own titles."""
    return InstanceReader(lambda expected: sheets[expected.table], our_own(sheets)).read(name, default_variant)


class InstanceReader:
    """Reads the sheets that `fetch` gives. `source` is their folder or workbook, if their titles should be ours."""

    def __init__(
        self, fetch: Callable[[Expected], Sheet], descriptions: Mapping[str, Description], source: Path | None = None
    ) -> None:
        self._fetch, self._descriptions, self._complaints = fetch, descriptions, Complaints()
        self._derived: Derived | None = None
        listed = [description for description in descriptions.values() if not description.matrix]
        sheets = [fetch(_expected(description)) for description in listed]
        self._tables = {
            description.table: TableReader(sheet, description, self._complaints)
            for description, sheet in zip(listed, sheets, strict=True)
        }
        missing = {name: table.missing for name, table in self._tables.items()}
        if any(missing.values()):
            if source and any(missing[table] for table in TABLES):
                self._complaints.add_line(offer(dict(zip(self._tables, sheets, strict=True)), missing, source))
            self._complaints.raise_any()

    def read(
        self, name: str, default_variant: str = "c", ignored: Sequence[str] = (), warnings: Sequence[str] = ()
    ) -> Instance:
        """`ignored` and `warnings` are those that came up in finding the tables."""
        stations = self._stations()
        if self._descriptions["relations"].links:
            self._refuse(station_flaws(stations))  # the shortest paths need each station once
        index = {station: row for row, station in enumerate(stations.name) if station}
        tables = stations, self._relations(index), self._commodities(index)
        self._check_detours(tables[2])
        self._refuse(flaws(*tables))
        resources, members = self._resources(stations, tables[1], index)
        self._refuse(uncountable(*tables, resources, members))
        columns = [f"{title} ({kind})" for kind, table in self._tables.items() for title in table.ignored]
        self._tables.clear()  # millions of members should not be held twice
        return Instance(
            name,
            *tables,
            default_variant,
            ignored_columns=(*columns, *ignored),
            file_warnings=(*self._complaints.warnings, *warnings),
            resources=resources,
            members=members,
            links=self._derived.links if self._derived else None,
        )

    @cached_property
    def _linked(self) -> set[str]:
        """The names in the relations, but for those of a row of totals, which lacks a second one."""
        tails, heads = (self._tables["relations"].cells(end) for end in ENDS)
        names = [[text_in(cell) for cell in cells.distinct] for cells in (tails, heads)]
        codes = np.divmod(np.unique(tails.codes.astype(np.int64) * len(names[1]) + heads.codes), len(names[1]))
        pairs = ((names[0][tail], names[1][head]) for tail, head in zip(*codes, strict=True))
        return {name for pair in pairs if all(pair) and pair[0] != pair[1] for name in pair}

    def _stations(self) -> Stations:
        table = self._tables["stations"]
        table.drop_totals(["station"], lambda name: name in self._linked)
        sheet = table.sheet
        if not sheet.rows:
            raise InputError(f"{sheet.source}, row {sheet.header_row + 1}: there is no station. Add one.")
        names = table.names("station")
        if last_row_sums_up(sheet, [table.positions["station"]]) and names[-1] not in self._linked:
            message = f"{names[-1]} is read as a station, but has no relation. Delete the row if it holds totals."
            self._complaints.warnings.append(f"{in_rows(sheet.source, sheet.numbers[-1:].tolist())}: {message}")
        return Stations(**self._completed("stations", {"name": names, **table.amounts()}, len(names)))

    def _relations(self, stations: Mapping[str, int]) -> Relations:
        table = self._tables["relations"]
        if table.description.links:
            from fcrp_plugins.formats.links import derive  # scipy is slow to import

            table.drop_totals(ENDS, lambda name: name in stations or self._is_junction(name))
            self._derived = derive(table, stations)
            values = self._derived.relations
        else:
            table.drop_totals(ENDS, stations.__contains__)
            if not self._has_detours():
                table.ignore_unless_sound("distance")
            values = {"tail": table.rows_named("from", stations), "head": table.rows_named("to", stations)}
            values |= table.amounts()
        return Relations(**self._completed("relations", values, len(values["tail"]), rates_per="distance"))

    def _is_junction(self, name: str) -> bool:
        return name in self._linked and not is_bare_total_label(name)

    def _has_detours(self) -> bool:
        description, table = self._descriptions["commodities"], self._tables.get("commodities")
        is_given = np.isfinite({**description.constants, **description.rates}.get("max_detour", np.inf))
        return bool(is_given or (table and table.has_numbers("max_detour")))

    def _check_detours(self, commodities: Commodities) -> None:
        table, rows = self._tables["relations"], np.flatnonzero(np.isfinite(commodities.max_detour))
        if len(rows) and not (table.has_numbers("distance") or "distance" in table.description.constants):
            fix = f"Give {table.sheet.source} one column distance, with numbers, or remove max_detour."
            if like := next((title for title in table.ignored if near_miss(title, ["distance"])), None):
                fix += f" If {like!r} holds them, {table.adopt(like, 'distance')}."
            self._note(Flaw("commodities", rows[0], "max_detour", f"a detour needs the relations' distances. {fix}"))

    def _resources(
        self, stations: Stations, relations: Relations, index: Mapping[str, int]
    ) -> tuple[Resources, Members]:
        """Those of the two tables, and then the lines."""
        tables, lines = self._tables, self._derived
        if "resources" not in tables:
            return (lines.resources, lines.members) if lines else (Resources(), Members())
        resources = resources_in(tables["resources"])
        self._refuse(flaws_of_resources_alone(resources))
        members = members_in(tables["members"], resources, index) if "members" in tables else Members()
        self._refuse(resource_flaws(stations, relations, resources, members))
        if not lines:
            return resources, members
        for row in np.flatnonzero(np.isin(resources.name, lines.resources.name)).tolist():
            tables["resources"].complain(row, "resource", "a link's capacity has this name already. Choose another.")
        self._complaints.raise_any()
        return with_more_resources(resources, members, lines.resources, lines.members)

    def _commodities(self, stations: Mapping[str, int]) -> Commodities:
        description = self._descriptions["commodities"]
        if description.matrix:
            matrix = self._fetch(expected_matrix(stations))
            self._tables["commodities"] = MatrixReader(matrix, description, self._complaints, stations)
        table = self._tables["commodities"]
        table.drop_totals(["origin", "destination"], stations.__contains__)
        values: Values = {end: table.rows_named(end, stations) for end in ("origin", "destination")}
        count = len(table.sheet.rows)
        has_names = "commodity" in table.positions
        values["name"] = table.names("commodity", may_be_empty=bool(description.source)) if has_names else [""] * count
        if description.source:
            values["name"] = self._named(values, {row: name for name, row in stations.items()})
        commodities = Commodities(**self._completed("commodities", values | table.amounts(), count, rates_per="cars"))
        if description.matrix and not commodities.cars.all():  # cells like 0.00
            self._complaints.raise_any()
            table.sheet = table.sheet.without(set(np.flatnonzero(commodities.cars == 0).tolist()))
            return commodities.where(commodities.cars > 0)
        return commodities

    def _named(self, values: Values, stations: Mapping[int, str]) -> list[str]:
        """Call each commodity without a name after its ends, and number those that would get the same."""
        names, uses, numbered = list(values["name"]), Counter[str](values["name"]), []
        for row, ends in enumerate(zip(values["origin"].tolist(), values["destination"].tolist(), strict=True)):
            if not names[row]:
                name = f"{stations.get(ends[0])} to {stations.get(ends[1])}"
                uses[name] += 1
                names[row] = name if uses[name] == 1 else f"{name} ({uses[name]})"
                numbered += [names[row]] if uses[name] > 1 else []
        if numbered:
            self._complaints.warnings.append(
                f"{self._tables['commodities'].sheet.source}: several rows have the same ends and no name. Each is a "
                f"commodity of its own: {some_of(numbered, 5)}. Delete any that is there by mistake."
            )
        return names

    def _completed(self, table: str, values: Values, count: int, rates_per: str = "") -> Values:
        """Add the constants, the amounts per distance or car, and the defaults of the columns that are still absent."""
        description = self._descriptions[table]
        values = dict(values)
        for name, constant in description.constants.items():
            values[name] = values.get(name, 0.0) + np.full(count, constant)
        for name, rate in description.rates.items():
            values[name] = values.get(name, 0.0) + rate * values[rates_per]
        return {each.field: values.get(each.field, np.full(count, each.empty)) for each in TABLES[table]}

    def _refuse(self, found: Iterable[Flaw]) -> None:
        """Raise the errors so far, together with the model's own, each at its place in the user's files."""
        for flaw in found:
            self._note(flaw)
        self._complaints.raise_any()

    def _note(self, flaw: Flaw) -> None:
        table, description = self._tables[flaw.table], self._descriptions[flaw.table]
        if flaw.column in {*description.constants, *description.rates} or description.links:
            self._complaints.add_line(f"{description.source} {flaw.column}: {flaw.message}")
        elif flaw.first_row is None:
            table.complain(flaw.row, flaw.column, flaw.message)
        else:
            table.complain(flaw.row, flaw.column, flaw.message.format(table.sheet.numbers[flaw.first_row]))


def _expected(description: Description) -> Expected:
    most_rows = MAX_ROWS["links" if description.links else description.table]
    return Expected(description.table, list(map(description.title_of, description.columns)), most_rows)

"""From three sheets to an Instance."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path

import numpy as np

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.formats.cells import text_in
from fcrp_plugins.formats.columns import TableReader, Values
from fcrp_plugins.formats.complaints import Complaints, in_rows
from fcrp_plugins.formats.description import Description, offer
from fcrp_plugins.formats.header import Expected
from fcrp_plugins.formats.limits import MAX_ROWS
from fcrp_plugins.formats.matrix import MatrixReader, expected_matrix
from fcrp_plugins.formats.names import unknown as unknown
from fcrp_plugins.formats.resources import members_in, resources_in
from fcrp_plugins.formats.sheet import Sheet
from fcrp_plugins.formats.totals import last_row_sums_up
from fcrp_plugins.model.instance import Commodities, Instance, Relations, Stations
from fcrp_plugins.model.schema import TABLES
from fcrp_plugins.model.tables import Members, Resources
from fcrp_plugins.model.train_counts import uncountable
from fcrp_plugins.model.validation import Flaw, flaws, resource_flaws, station_flaws
from fcrp_plugins.model.wording import some_of

ENDS = ("from", "to")
OUR_OWN = {table: Description(table) for table in TABLES}


def to_instance(name: str, sheets: Mapping[str, Sheet], default_variant: str = "c") -> Instance:
    """The instance in three sheets that have our own titles."""
    return InstanceReader(lambda expected: sheets[expected.table]).read(name, default_variant)


class InstanceReader:
    """Reads the sheets that `fetch` gives. `source` is their folder or workbook, if their titles should be ours."""

    def __init__(
        self,
        fetch: Callable[[Expected], Sheet],
        descriptions: Mapping[str, Description] = OUR_OWN,
        source: Path | None = None,
    ) -> None:
        self._fetch, self._descriptions, self._complaints = fetch, descriptions, Complaints()
        listed = [description for description in descriptions.values() if not description.matrix]
        sheets = [fetch(_expected(description)) for description in listed]
        self._tables = {
            description.table: TableReader(sheet, description, self._complaints)
            for description, sheet in zip(listed, sheets, strict=True)
        }
        missing = {name: table.missing for name, table in self._tables.items()}
        if any(missing.values()):
            if source:
                self._complaints.add_line(offer(dict(zip(self._tables, sheets, strict=True)), missing, source))
            self._complaints.raise_any()

    def read(self, name: str, default_variant: str = "c") -> Instance:
        stations = self._stations()
        if self._descriptions["relations"].links:
            self._refuse(station_flaws(stations))  # the shortest paths need each station once
        index = {station: row for row, station in enumerate(stations.name) if station}
        tables = stations, self._relations(index), self._commodities(index)
        self._refuse(flaws(*tables))
        self._refuse(uncountable(*tables))
        resources = resources_in(self._tables["resources"]) if "resources" in self._tables else Resources()
        members = members_in(self._tables["members"], resources, index) if "members" in self._tables else Members()
        self._complaints.raise_any()
        self._refuse(resource_flaws(stations, tables[1], resources, members))
        ignored = tuple(f"{title} ({kind})" for kind, table in self._tables.items() for title in table.ignored)
        return Instance(
            name, *tables, default_variant, ignored, tuple(self._complaints.warnings), None, resources, members
        )

    def _stations(self) -> Stations:
        table, relations = self._tables["stations"], self._tables["relations"]

        @cache
        def linked() -> set[str]:
            """The names in the relations, but for those of a row of totals, which lacks a second one."""
            pairs = [(text_in(tail), text_in(head)) for tail, head in zip(*map(relations.cells, ENDS), strict=True)]
            return {name for pair in pairs if all(pair) and pair[0] != pair[1] for name in pair}

        table.drop_totals(["station"], lambda name: name in linked())
        sheet = table.sheet
        if not sheet.rows:
            raise InputError(f"{sheet.source}, row {sheet.header_row + 1}: there is no station. Add one.")
        names = table.names("station")
        if last_row_sums_up(sheet, [table.positions["station"]]) and names[-1] not in linked():
            message = f"{names[-1]} is read as a station, but has no relation. Delete the row if it holds totals."
            self._complaints.warnings.append(f"{in_rows(sheet.source, sheet.numbers[-1:])}: {message}")
        return Stations(**self._completed("stations", {"name": names, **table.amounts()}, len(names)))

    def _relations(self, stations: Mapping[str, int]) -> Relations:
        table = self._tables["relations"]
        table.drop_totals(ENDS, stations.__contains__)
        if table.description.links:
            from fcrp_plugins.formats.links import relations_from_links  # scipy is slow to import

            values = relations_from_links(table, stations)
        else:
            values = {"tail": table.rows_named("from", stations), "head": table.rows_named("to", stations)}
            values |= table.amounts()
        return Relations(**self._completed("relations", values, len(values["tail"]), rates_per="distance"))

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
            table, description = self._tables[flaw.table], self._descriptions[flaw.table]
            if flaw.column in {*description.constants, *description.rates} or description.links:
                self._complaints.add_line(f"{description.source} {flaw.column}: {flaw.message}")
            elif flaw.first_row is None:
                table.complain(flaw.row, flaw.column, flaw.message)
            else:
                table.complain(flaw.row, flaw.column, flaw.message.format(table.sheet.numbers[flaw.first_row]))
        self._complaints.raise_any()


def _expected(description: Description) -> Expected:
    most_rows = MAX_ROWS["links" if description.links else description.table]
    return Expected(description.table, list(map(description.title_of, description.columns)), most_rows)

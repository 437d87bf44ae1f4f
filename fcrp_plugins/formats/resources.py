"""The two optional tables: resources, and their members."""

from collections.abc import Mapping

from fcrp_plugins.formats.cells import fold
from fcrp_plugins.formats.columns import TableReader
from fcrp_plugins.model.tables import Members, Resources


def resources_in(table: TableReader) -> Resources:
    counts = [fold(word) for word in table.names("counts")]
    return Resources(table.names("resource"), counts, **table.amounts())


def members_in(table: TableReader, resources: Resources, stations: Mapping[str, int]) -> Members:
    index = {"resources": {name: row for row, name in enumerate(resources.name)}, "stations": stations}
    named = [column for column in table.description.columns if column.is_name and column.name in table.positions]
    rows = {column.field: table.rows_named(column.name, index[column.refers_to]) for column in named}
    return Members(**rows, **table.amounts())

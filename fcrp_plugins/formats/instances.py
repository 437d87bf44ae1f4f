"""Reading and writing instances."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any

from fcrp_plugins.core.csv_text import write_csv
from fcrp_plugins.core.errors import InputError, nearest
from fcrp_plugins.core.files import atomic
from fcrp_plugins.formats import workbooks
from fcrp_plugins.formats.canad import read_dow
from fcrp_plugins.formats.cells import fold
from fcrp_plugins.formats.delimited import read_csv
from fcrp_plugins.formats.description import Description, read_descriptions
from fcrp_plugins.formats.header import Expected
from fcrp_plugins.formats.sheet import Sheet
from fcrp_plugins.formats.tables import InstanceReader, to_instance
from fcrp_plugins.formats.workbooks.writer import write_workbook
from fcrp_plugins.model.instance import Instance, Table
from fcrp_plugins.model.schema import ALL_TABLES, TABLES, Column

NETWORKS = Path(__file__).parents[1] / "networks"
_OWN_TABLES = "For tables with other names or titles, name a TOML file that describes them."
NOT_WRITTEN = (".csv", ".tsv", ".gz", ".xls", ".xlsm", ".ods", ".dow", ".toml", ".json")
_TEXT_FILE = re.compile(r"(.*?)\s*\.(csv|tsv|txt)(\.gz)?", re.IGNORECASE)


def bundled_networks() -> list[str]:
    return sorted((path.name for path in NETWORKS.iterdir() if path.is_dir()), key=lambda name: (len(name), name))


def read_instance(source: str | Path, folder: str | Path = Path()) -> Instance:
    """Read a folder of three CSV files, a workbook, a TOML file that describes other tables, or a `.dow` file.

    `source` is a path from `folder`, or the name of a bundled network such as "de-338". What is wrong raises
    `InputError`, with file, row and column. What is only likely to be wrong is listed in the instance's `warnings`.
    """
    path = Path(folder) / Path(source).expanduser()
    if not path.exists() and str(source) in bundled_networks():
        path = NETWORKS / source
    if path.is_dir():
        tables = [table for table in ALL_TABLES if table in TABLES or any(path.glob(f"{table}.csv*"))]
        ours = {table: Description(table) for table in tables}
        reader = InstanceReader(lambda expected: read_csv(_file(path, expected.table), expected), ours, path)
        return reader.read(path.resolve().name)
    if not path.exists():
        match = nearest(str(source), bundled_networks())
        fix = f"Did you mean {match!r}?" if match else "Check the path."
        raise InputError(f"{path}: no such file or folder. {fix} Bundled networks: {', '.join(bundled_networks())}.")
    if path.suffix.lower() in workbooks.SUFFIXES:
        return InstanceReader(workbooks.Workbook(path).sheet, source=path).read(path.stem)
    if path.suffix.lower() == ".toml":
        return _described(read_descriptions(path)).read(path.stem)
    if path.name.lower().endswith((".dow", ".dow.gz")):
        return to_instance(path.name[: path.name.lower().rindex(".dow")], read_dow(path), default_variant="a")
    raise InputError(
        f"{path}: not an instance. Name the folder of the three CSV files, a workbook or a .dow file. {_OWN_TABLES}"
    )


def _described(descriptions: Mapping[str, Description]) -> InstanceReader:
    workbook = cache(workbooks.Workbook)  # it may hold several of the tables

    def fetch(expected: Expected) -> Sheet:
        description = descriptions[expected.table]
        file, source = description.file, description.source
        if not file.is_file():
            raise InputError(f"{source} file: there is no file {file}. Give a path from the TOML file's folder.")
        if file.suffix.lower() in workbooks.SUFFIXES:
            return workbook(file).sheet(expected, description.sheet, or_the_only_one=True)
        if description.sheet:
            raise InputError(f"{source} sheet: {file} is no workbook, so it has no sheets. Remove this setting.")
        return read_csv(file, expected)

    return InstanceReader(fetch, descriptions)


def _file(folder: Path, table: str) -> Path:
    matches = sorted(
        path
        for path in folder.iterdir()
        if (parts := _TEXT_FILE.fullmatch(path.name)) and fold(parts[1]) == table and path.name[0] not in ".~"
    )
    matches = [path for path in matches if ".csv" in path.name.lower()] or matches
    if not matches:
        raise InputError(
            f"{folder}: {table}.csv is missing. Add it; an instance has {', '.join(TABLES)}. {_OWN_TABLES}"
        )
    if len(matches) > 1:
        raise InputError(f"{folder}: both {matches[0].name} and {matches[1].name} could hold the {table}. Remove one.")
    return matches[0]


def write_instance(instance: Instance, path: str | Path) -> None:
    """Write the three tables: as a workbook if `path` ends in .xlsx, and otherwise as CSV files in that folder."""
    path = Path(path).expanduser()
    tables = {table: ([column.name for column in columns], _rows(instance, table)) for table, columns in TABLES.items()}
    if path.suffix.lower() == ".xlsx":
        write_workbook(path, tables)
    elif path.suffix.lower() in NOT_WRITTEN:
        raise InputError(f"{path}: this kind of file is not written. Name a folder, or an .xlsx file.")
    else:
        with ExitStack() as stack:  # no table takes its place before all three are written
            for table, (header, rows) in tables.items():
                write_csv(stack.enter_context(atomic(path / f"{table}.csv")), header, rows, for_excel=False)


def _rows(instance: Instance, table: str) -> Iterator[tuple[Any, ...]]:
    parts = [getattr(instance, table), instance.empty_commodities if table == "commodities" else None]
    for part in filter(None, parts):
        yield from zip(*(_cells(instance, part, column) for column in TABLES[table]), strict=True)


def _cells(instance: Instance, table: Table, column: Column) -> list[Any]:
    values = getattr(table, column.field)
    if column.field == "name":
        return list(values)
    if column.is_name:
        return [instance.stations.name[station] for station in values.tolist()]
    return [cell_for(value) for value in values.tolist()]


def cell_for(number: float) -> float | None:
    """A number as a table shows it: empty for "no limit", and without a needless ".0"."""
    return None if not math.isfinite(number) else int(number) if number == int(number) and number < 1e15 else number

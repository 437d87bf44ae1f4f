"""Reading and writing instances."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from fcrp_plugins.core.csv_text import write_csv
from fcrp_plugins.core.errors import InputError, nearest
from fcrp_plugins.core.files import atomic
from fcrp_plugins.formats import workbooks
from fcrp_plugins.formats.canad import read_dow
from fcrp_plugins.formats.cells import fold
from fcrp_plugins.formats.delimited import first_rows, read_csv
from fcrp_plugins.formats.description import home_path, read_descriptions
from fcrp_plugins.formats.header import Expected
from fcrp_plugins.formats.resources import Glance, look_for_resources
from fcrp_plugins.formats.rows import Cells
from fcrp_plugins.formats.sheet import Sheet
from fcrp_plugins.formats.tables import InstanceReader, our_own, to_instance
from fcrp_plugins.formats.workbooks.writer import refuse_long, write_workbook
from fcrp_plugins.model.instance import Instance, Table
from fcrp_plugins.model.schema import ALL_TABLES, TABLES, Column

NETWORKS = Path(__file__).parents[1] / "networks"
_OWN_TABLES = "For tables with other names or titles, name a TOML file that describes them."
NOT_WRITTEN = (".csv", ".tsv", ".gz", ".xls", ".xlsm", ".ods", ".dow", ".toml", ".json")
_TEXT_FILE = re.compile(r"(.*?)\s*\.(csv|tsv|txt)(\.gz)?", re.IGNORECASE)
_ROWS_AT_ONCE = 50_000


def bundled_networks() -> list[str]:
    return sorted((path.name for path in NETWORKS.iterdir() if path.is_dir()), key=lambda name: (len(name), name))


def read_instance(source: str | Path, folder: str | Path = Path()) -> Instance:
    """Read a folder of CSV files, a workbook, a TOML file that describes other tables, or a `.dow` file.

    `source` is a path from `folder`, or the name of a bundled network such as "de-338". What is wrong raises
    `InputError`, with file, row and column. What is only likely to be wrong is listed in the instance's `warnings`.
    """
    path = Path(folder) / home_path(source)
    if not path.exists() and str(source) in bundled_networks():
        path = NETWORKS / source
    if path.is_dir():
        return _read_our_own(path, path.resolve().name, partial(_sheet_in, path), partial(_glance, path))
    if not path.exists():
        match = nearest(str(source), bundled_networks())
        fix = f"Did you mean {match!r}?" if match else "Check the path."
        raise InputError(f"{path}: no such file or folder. {fix} Bundled networks: {', '.join(bundled_networks())}.")
    if path.suffix.lower() in workbooks.SUFFIXES:
        workbook = workbooks.Workbook(path)
        return _read_our_own(path, path.stem, workbook.sheet, workbook.first_rows)
    if path.suffix.lower() == ".toml":
        return _read_described(path)
    if path.name.lower().endswith((".dow", ".dow.gz")):
        return to_instance(path.name[: path.name.lower().rindex(".dow")], read_dow(path), default_variant="a")
    raise InputError(
        f"{path}: not an instance. Name the folder of the three CSV files, a workbook or a .dow file. {_OWN_TABLES}"
    )


def _read_our_own(source: Path, name: str, fetch: Callable[[Expected], Sheet], glance: Glance) -> Instance:
    found = look_for_resources(glance)
    reader = InstanceReader(fetch, our_own([*TABLES, *found.tables]), source)
    return reader.read(name, ignored=found.ignored, warnings=found.warnings)


def _read_described(path: Path) -> Instance:
    descriptions, workbook = read_descriptions(path), cache(workbooks.Workbook)  # it may hold several of the tables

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

    reader, relations, beside = InstanceReader(fetch, descriptions), descriptions["relations"].file, list[str]()
    if relations.suffix.lower() in workbooks.SUFFIXES:
        beside = look_for_resources(workbook(relations).first_rows).tables
    elif relations in _files(relations.parent, "relations"):
        beside = look_for_resources(partial(_glance, relations.parent)).tables
    warnings = [
        f"{path}: the table of {table} that goes with {relations} is not read. Add a section [{table}] if it should be."
        for table in beside
        if table not in descriptions
    ]
    return reader.read(path.stem, warnings=warnings)


def _files(folder: Path, table: str) -> list[Path]:
    """Those that are named after the table."""
    matches = sorted(
        path
        for path in folder.iterdir()
        if (parts := _TEXT_FILE.fullmatch(path.name)) and fold(parts[1]) == table and path.name[0] not in ".~"
    )
    return [path for path in matches if ".csv" in path.name.lower()] or matches


def _glance(folder: Path, table: str) -> dict[str, list[Cells] | None]:
    return {str(path): first_rows(path) for path in _files(folder, table) if not path.is_dir()}


def _sheet_in(folder: Path, expected: Expected) -> Sheet:
    table, matches = expected.table, _files(folder, expected.table)
    if not matches:
        reason = f"an instance has {', '.join(TABLES)}. {_OWN_TABLES}" if table in TABLES else "the members need it."
        raise InputError(f"{folder}: {table}.csv is missing. Add it; {reason}")
    if len(matches) > 1:
        raise InputError(f"{folder}: both {matches[0].name} and {matches[1].name} could hold the {table}. Remove one.")
    return read_csv(matches[0], expected)


def write_instance(instance: Instance, path: str | Path) -> None:
    """Write its tables: as a workbook if `path` ends in .xlsx, and otherwise as CSV files in that folder.

    The columns and tables beyond the paper's model are written only if the instance uses them.
    """
    path, tables = home_path(path), {}
    for table in ALL_TABLES if len(instance.resources) else TABLES:
        columns = [column for column in ALL_TABLES[table] if _is_written(instance, table, column)]
        tables[table] = [column.name for column in columns], _rows(instance, table, columns)
    if path.suffix.lower() == ".xlsx":
        for table in tables:
            refuse_long(path, table, sum(map(len, _parts(instance, table))))
        write_workbook(path, tables)
    elif path.suffix.lower() in NOT_WRITTEN:
        raise InputError(f"{path}: this kind of file is not written. Name a folder, or an .xlsx file.")
    else:
        earlier = look_for_resources(partial(_glance, path)).tables if path.is_dir() else []
        for table in tables.keys() - TABLES.keys() - set(earlier):
            if (file := path / f"{table}.csv").exists():
                raise InputError(f"{file} holds something else than {table}. Move it away, or name another folder.")
        with ExitStack() as stack:  # no table takes its place before all are written
            for table, (header, rows) in tables.items():
                write_csv(stack.enter_context(atomic(path / f"{table}.csv")), header, rows, for_excel=False)
        for table in earlier:  # they belong to the instance that was just replaced, and would be read with this one
            for file in _files(path, table):
                if table not in tables or not file.samefile(path / f"{table}.csv"):
                    file.unlink()


def _parts(instance: Instance, table: str) -> list[Table]:
    return list(
        filter(None, [getattr(instance, table), instance.empty_commodities if table == "commodities" else None])
    )


def _is_written(instance: Instance, table: str, column: Column) -> bool:
    def is_filled(table: str, name: str, empty: float | None) -> bool:
        return any((getattr(part, name) != empty).any() for part in _parts(instance, table))

    if column.name == "distance" and is_filled("commodities", "max_detour", math.inf):
        return True
    return not column.is_addition or is_filled(table, column.field, column.empty)


def _rows(instance: Instance, table: str, columns: list[Column]) -> Iterator[tuple[Any, ...]]:
    for part in _parts(instance, table):
        for first in range(0, len(part), _ROWS_AT_ONCE):
            chunk = (getattr(part, column.field)[first : first + _ROWS_AT_ONCE] for column in columns)
            yield from zip(*map(partial(_cells, instance), columns, chunk), strict=True)


def _cells(instance: Instance, column: Column, values: Any) -> list[Any]:
    if column.is_text:
        return list(values)
    if column.is_name:
        return np.array([*getattr(instance, column.refers_to).name, None], object)[values].tolist()
    return list(map(cache(cell_for), values.tolist()))


def cell_for(number: float) -> float | None:
    """A number as a table shows it: empty for "no limit", and without a needless ".0"."""
    return None if not math.isfinite(number) else int(number) if number == int(number) and number < 1e15 else number

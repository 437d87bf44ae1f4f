"""Reading and writing instances."""

import math
import re
from pathlib import Path
from typing import Any

from fcrp_plugins.core.errors import InputError, nearest
from fcrp_plugins.formats import workbook
from fcrp_plugins.formats.canad import read_dow
from fcrp_plugins.formats.delimited import read_csv, write_csv
from fcrp_plugins.formats.limits import MAX_ROWS
from fcrp_plugins.formats.schema import TABLES, Column
from fcrp_plugins.formats.sheet import fold
from fcrp_plugins.formats.tables import to_instance
from fcrp_plugins.model.instance import Instance

NETWORKS = Path(__file__).parents[1] / "networks"
_COLUMN_NAMES = {table: [column.name for column in columns] for table, columns in TABLES.items()}
_TEXT_FILE = re.compile(r"(.*?)\s*\.(csv|tsv|txt)(\.gz)?", re.IGNORECASE)


def bundled_networks() -> list[str]:
    return sorted((path.name for path in NETWORKS.iterdir() if path.is_dir()), key=lambda name: (len(name), name))


def read_instance(source: str | Path, folder: Path = Path()) -> Instance:
    """Read a folder of three CSV files, a workbook, a `.dow` file, or a bundled network by name."""
    path = folder / Path(source).expanduser()
    if not path.exists() and str(source) in bundled_networks():
        path = NETWORKS / source
    if path.is_dir():
        sheets = {table: read_csv(_file(path, table), names, MAX_ROWS[table]) for table, names in _COLUMN_NAMES.items()}
        return to_instance(path.resolve().name, sheets)
    if not path.exists():
        match = nearest(str(source), bundled_networks())
        fix = f"Did you mean {match!r}?" if match else "Check the path."
        raise InputError(f"{path}: no such file or folder. {fix} Bundled networks: {', '.join(bundled_networks())}.")
    if path.suffix.lower() in workbook.SUFFIXES:
        return to_instance(path.stem, workbook.read_workbook(path, _COLUMN_NAMES))
    if path.name.lower().endswith((".dow", ".dow.gz")):
        return to_instance(path.name[: path.name.lower().rindex(".dow")], read_dow(path), default_variant="a")
    raise InputError(f"{path}: not an instance. Name the folder of the three CSV files, an .xlsx or a .dow file.")


def _file(folder: Path, table: str) -> Path:
    matches = sorted(
        path
        for path in folder.iterdir()
        if (parts := _TEXT_FILE.fullmatch(path.name)) and fold(parts[1]) == table and path.name[0] not in ".~"
    )
    matches = [path for path in matches if ".csv" in path.name.lower()] or matches
    if not matches:
        raise InputError(f"{folder}: {table}.csv is missing. Add it; an instance has {', '.join(TABLES)}.")
    if len(matches) > 1:
        raise InputError(f"{folder}: both {matches[0].name} and {matches[1].name} could hold the {table}. Remove one.")
    return matches[0]


def write_instance(instance: Instance, path: Path) -> None:
    """Write a workbook if `path` ends in .xlsx, and otherwise a folder of CSV files."""
    tables = {
        table: (_COLUMN_NAMES[table], zip(*(_cells(instance, table, column) for column in columns), strict=True))
        for table, columns in TABLES.items()
    }
    if path.suffix.lower() == ".xlsx":
        workbook.write_workbook(path, tables)
    else:
        for table, (header, rows) in tables.items():
            write_csv(path / f"{table}.csv", header, rows, for_excel=False)


def _cells(instance: Instance, table: str, column: Column) -> list[Any]:
    values = getattr(getattr(instance, table), column.field)
    if column.field == "name":
        return list(values)
    if column.is_name:
        return [instance.stations.name[station] for station in values.tolist()]
    return [cell_for(value) for value in values.tolist()]


def cell_for(number: float) -> float | None:
    """A number as a table shows it: empty for "no limit", and without a needless ".0"."""
    return None if not math.isfinite(number) else int(number) if number == int(number) and number < 1e15 else number

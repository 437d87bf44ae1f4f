"""The TOML file that says how to read a planner's own tables."""

import json
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from fcrp_plugins.core.errors import InputError, suggestion
from fcrp_plugins.core.files import read_toml
from fcrp_plugins.formats.cells import Unreadable, clean
from fcrp_plugins.formats.numbers import number_in
from fcrp_plugins.formats.sheet import Sheet
from fcrp_plugins.model.schema import ALL_TABLES, TABLES, Column

DISTANCE = Column("distance", "the distance, in the unit of per_distance")
SUMMED = ("time", "train_cost")
"""The columns of links that add up along a path. Of the others, which are limits, the least counts."""
_RATE_KEY = {"relations": "per_distance", "commodities": "per_car"}
_SHAPE_KEY = {"relations": "links", "commodities": "matrix"}


@dataclass(frozen=True)
class Description:
    """How to read one table. With the defaults, it is one of our own."""

    table: str
    source: str = ""
    """Where the description stands, for messages. Empty if the table has none."""
    file: Path = Path()
    sheet: str | None = None
    titles: Mapping[str, str] = field(default_factory=dict)
    """The user's title for each of our columns that has another."""
    constants: Mapping[str, float] = field(default_factory=dict)
    rates: Mapping[str, float] = field(default_factory=dict)
    """Per unit of distance for relations, and per car for commodities."""
    links: bool = False
    matrix: bool = False

    @property
    def columns(self) -> list[Column]:
        """The columns to look for in the file: those with a title of the user's, and those not given otherwise."""
        needs_distance = self.table == "relations" and (self.links or self.rates or "distance" in self.titles)
        given = (self.constants.keys() | self.rates.keys()) - self.titles.keys()
        columns = [DISTANCE if needs_distance and each.name == "distance" else each for each in ALL_TABLES[self.table]]
        columns = [each for each in columns if not (self.links and each.is_addition)]
        return [column for column in columns if column.name not in given]

    def title_of(self, column: Column) -> str:
        return self.titles.get(column.name, column.name)

    def requires(self, column: Column) -> bool:
        if column.name in self.titles:
            return True
        return column.empty is None and not (self.source and column.name == "commodity")


def read_descriptions(path: Path) -> dict[str, Description]:
    """The description of each of the three tables."""
    content = read_toml(path)
    errors = [f"{path}: [{name}] is not a table. {suggestion(name, TABLES)}" for name in content if name not in TABLES]
    descriptions = {}
    for table in TABLES:
        if isinstance(content.get(table), dict):
            section = _Section(table, content[table], path)
            descriptions[table] = section.read()
            errors += section.errors
        else:
            errors.append(f'{path}: [{table}] is missing. Add it, with file = "..." on the next line.')
    if errors:
        raise InputError("\n".join(errors))
    return descriptions


class _Section:
    """One table's part of the TOML file, and what is wrong in it."""

    def __init__(self, table: str, values: Mapping[str, Any], path: Path) -> None:
        self.table, self.values, self.path = table, values, path
        self.source = f"{path}, [{table}]"
        self.errors: list[str] = []

    def read(self) -> Description:
        rate_key, shape_key = _RATE_KEY.get(self.table, ""), _SHAPE_KEY.get(self.table, "")
        keys = [key for key in ("file", "sheet", "columns", "constants", rate_key, shape_key) if key]
        for key in self.values:
            if key not in keys:
                self._complain(key, f"this is not a setting of {self.table}. {suggestion(key, keys)}")
        if "file" not in self.values:
            self._complain("file", 'it is missing. Add file = "...", with a path from the TOML file\'s folder.')
        file, sheet = (self._get(key, str, "a name in quotes") for key in ("file", "sheet"))
        is_shaped = bool(self._get(shape_key, bool, "true or false, without quotes"))
        links, matrix = is_shaped and shape_key == "links", is_shaped and shape_key == "matrix"

        amounts = {column.name: column for column in TABLES[self.table] if not column.is_name}
        per_unit = {name: column for name, column in amounts.items() if name != "cars"}
        titles = dict(self._titles())
        constants = dict(self._numbers("constants", per_unit if matrix else amounts))
        rates = dict(self._numbers(rate_key, per_unit))
        for name in (titles.keys() & constants.keys()).difference(SUMMED if links else ()):
            self._complain(f"constants.{name}", "it is among the columns too. Give it in only one place.")
        if matrix and titles:
            self._complain("columns", "a matrix has stations for titles. Remove columns, or matrix.")
        path = self.path.parent / Path(file or "").expanduser()
        return Description(self.table, self.source, path, sheet, titles, constants, rates, links, matrix)

    def _titles(self) -> Iterator[tuple[str, str]]:
        names = [column.name for column in TABLES[self.table]] + ["distance"] * (self.table == "relations")
        for name, title in self._entries("columns", names):
            if isinstance(title, str) and clean(title):
                yield name, clean(title)
            else:
                self._complain(f"columns.{name}", f"{title!r} is not a title. Give the column's title in quotes.")

    def _numbers(self, key: str, columns: Mapping[str, Column]) -> Iterator[tuple[str, float]]:
        for name, given in self._entries(key, columns):
            column = columns[name] if key == "constants" else Column(name, "")
            value = number_in(given, column, None) if type(given) in (int, float, str) else None
            if isinstance(value, Unreadable):
                self._complain(f"{key}.{name}", value.reason.replace("leave the cell empty", "remove it"))
            elif value is None or math.isnan(value) or not column.admits(np.float64(value)):
                self._complain(f"{key}.{name}", f"{given!r} is not allowed. Enter {column.legal}.")
            else:
                yield name, value

    def _entries(self, key: str, names: Collection[str]) -> Iterator[tuple[str, Any]]:
        for name, value in (self._get(key, dict, "{ name = value, ... }") or {}).items():
            if name in names:
                yield name, value
            elif isinstance(value, str) and value in names:
                self._complain(f"{key}.{name}", f"our name comes first. Write {value} = {_quoted(name)}.")
            else:
                self._complain(f"{key}.{name}", f"this is not a column here. Use one of: {', '.join(names)}.")

    def _get(self, key: str, kind: type, form: str) -> Any:
        value = self.values.get(key)
        if value is None or isinstance(value, kind):
            return value
        self._complain(key, f"{value!r} does not fit. Write {form}.")
        return None

    def _complain(self, key: str, message: str) -> None:
        self.errors.append(f"{self.source} {key}: {message}")


def offer(sheets: Mapping[str, Sheet], missing: Mapping[str, Sequence[str]], source: Path) -> str:
    """A description to start from, for the tables in a folder or workbook whose titles are not ours."""
    lines = ["To keep your own titles, complete this, save it here as network.toml, and name that as the instance:"]
    for table, sheet in sheets.items():
        file = Path(sheet.source) if source.is_dir() else source
        lines += [f"  [{table}]", f"  file = {_quoted(file.as_posix())}"]
        if missing[table]:
            titles = ", ".join(_quoted(title[:60]) for title in sheet.header[:40] if title)
            needed = [name for name in missing[table] if name != "commodity"]
            optional = ", ".join(
                each.name for each in TABLES[table] if each.empty is not None or each.name == "commodity"
            )
            columns = ", ".join(f'{name} = "..."' for name in needed)
            lines += [f"  # Your titles: {titles}", f"  # Add any of: {optional}", f"  columns = {{ {columns} }}"]
    return "\n".join([*lines, "Such a file can also read physical links, a matrix of cars, and costs per distance."])


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)

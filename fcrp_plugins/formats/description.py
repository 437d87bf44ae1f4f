"""The TOML file that says how to read a planner's own tables."""

import json
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from fcrp_plugins.core.errors import InputError, suggestion
from fcrp_plugins.core.files import read_toml
from fcrp_plugins.formats.cells import Unreadable, clean, fold
from fcrp_plugins.formats.numbers import number_in
from fcrp_plugins.formats.sheet import Sheet
from fcrp_plugins.model.schema import ALL_TABLES, COUNTS, POSITIVE, TABLES, Column

SUMMED = ("time", "train_cost", "cost_per_car")
"""The columns of links that add up along a way. Of the limits on a train, the least counts."""
LINE_CAPACITIES = {"line_trains": "trains", "line_cars": "cars"}
"""The columns that make a link a resource, with what that counts."""
OF_RELATIONS_ONLY = ("block_cost", "max_trains", "min_cars", "shortfall_cost")
"""The columns that mean nothing for a link."""
_LINE_COLUMNS = [
    Column(name, f"the most {counts} on the link, in each direction", math.inf, high=math.inf, is_addition=True)
    for name, counts in LINE_CAPACITIES.items()
]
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
    constants: Mapping[str, Any] = field(default_factory=dict)
    rates: Mapping[str, float] = field(default_factory=dict)
    """Per unit of distance for relations, and per car for commodities."""
    scales: Mapping[str, float] = field(default_factory=dict)
    """Factors on the user's columns."""
    links: bool = False
    matrix: bool = False

    @cached_property
    def columns(self) -> list[Column]:
        """The columns to look for in the file: those that the description names, and those not given otherwise."""
        columns = list(ALL_TABLES[self.table])
        if self.links:
            columns = [column for column in columns if column.name not in OF_RELATIONS_ONLY] + _LINE_COLUMNS
        given = (self.constants.keys() | self.rates.keys()) - self.titles.keys()
        return [self._as_needed(column) for column in columns if column.name not in given]

    def _as_needed(self, column: Column) -> Column:
        """A column that the description relies on is surely meant as ours, and gets no leniency as an addition."""
        if column.name == "distance" and (self.links or self.rates):
            return replace(column, meaning="the distance, in the unit of per_distance", empty=None, is_addition=False)
        return replace(column, is_addition=False) if self._names(column) else column

    def _names(self, column: Column) -> bool:
        return column.name in self.titles or column.name in self.scales

    def title_of(self, column: Column) -> str:
        return self.titles.get(column.name, column.name)

    def requires(self, column: Column) -> bool:
        return self._names(column) or (column.empty is None and not (self.source and column.name == "commodity"))

    def adds_to_column(self, name: str) -> bool:
        """Whether the constant or rate for this name may stand beside a column, to which it is then added."""
        if self.matrix or (self.links and name in OF_RELATIONS_ONLY):
            return False
        return name not in self.constants or (self.links and name in SUMMED)


def advice_for_links(name: str) -> str:
    """For one of `OF_RELATIONS_ONLY`."""
    if name == "max_trains":
        return "A link's own max_trains is most likely meant as line_trains, which all relations over it share."
    return f"{name} describes a relation and not a link, so give it under constants or per_distance."


def home_path(path: str | Path) -> Path:
    """With ~ as the home folder. Other names that begin so, such as ~$net.xlsx, stay as they are."""
    try:
        return Path(path).expanduser()
    except RuntimeError:
        return Path(path)


def read_descriptions(path: Path) -> dict[str, Description]:
    """The description of each of the three tables, and of the optional ones that the file has."""
    content = read_toml(path)
    unknown = [name for name in content if name not in ALL_TABLES]
    errors = [f"{path}: [{name}] is not a table. {suggestion(name, ALL_TABLES)}" for name in unknown]
    needed = {*TABLES, *content, *(["resources"] if "members" in content else [])}
    descriptions = {}
    for table in ALL_TABLES:
        if isinstance(content.get(table), dict):
            section = _Section(table, content[table], path)
            descriptions[table] = section.read()
            errors += section.errors
        elif table in needed:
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
        keys = [key for key in ("file", "sheet", "columns", "constants", "scale", rate_key, shape_key) if key]
        for key in self.values:
            if key not in keys:
                self._complain(key, f"this is not a setting of {self.table}. {suggestion(key, keys)}")
        if "file" not in self.values:
            self._complain("file", 'it is missing. Add file = "...", with a path from the TOML file\'s folder.')
        file, sheet = (self._get(key, str, "a name in quotes") for key in ("file", "sheet"))
        is_shaped = bool(self._get(shape_key, bool, "true or false, without quotes"))
        links, matrix = is_shaped and shape_key == "links", is_shaped and shape_key == "matrix"

        in_file = {column.name: column for column in Description(self.table, links=links).columns}
        amounts = [name for name, column in in_file.items() if column.is_amount]
        not_named = {column.name: column for column in ALL_TABLES[self.table] if not column.is_name}
        per_unit = [name for name in not_named if name not in ("cars", "distance")]
        for_all = not_named | {column.name: column for column in _LINE_COLUMNS if links}
        if is_shaped:
            del for_all["distance" if links else "cars"]
        description = Description(
            self.table,
            self.source,
            self.path.parent / home_path(file or ""),
            sheet,
            titles=dict(self._titles(in_file)),
            constants=dict(self._constants(for_all)),
            rates=dict(self._factors(rate_key, per_unit)),
            scales=dict(self._factors("scale", ["cars"] if matrix else amounts)),
            links=links,
            matrix=matrix,
        )
        self._check_together(description)
        return description

    def _check_together(self, description: Description) -> None:
        titles, constants = description.titles, description.constants
        for name in constants:
            if name in titles and not description.adds_to_column(name):
                self._complain(f"constants.{name}", "it is among the columns too. Give it in only one place.")
        for name in description.scales:
            if name not in titles and (name in constants or name in description.rates):
                fix = f"Remove it, or name your column for {name} under columns."
                self._complain(f"scale.{name}", f"a scale applies to a column, and {name} is given otherwise. {fix}")
        if description.matrix and titles:
            self._complain("columns", "a matrix has stations for titles. Remove columns, or matrix.")

    def _titles(self, names: Collection[str]) -> Iterator[tuple[str, str]]:
        for name, title in self._entries("columns", names):
            if isinstance(title, str) and clean(title):
                yield name, clean(title)
            else:
                self._complain(f"columns.{name}", f"{title!r} is not a title. Give the column's title in quotes.")

    def _constants(self, columns: Mapping[str, Column]) -> Iterator[tuple[str, float | str]]:
        for name, given in self._entries("constants", columns):
            if not columns[name].choices:
                yield name, self._number(f"constants.{name}", given, columns[name])
            elif fold(given) in COUNTS:
                yield name, fold(given)
            else:
                self._complain(f"constants.{name}", f"{given!r} is not allowed. {suggestion(str(given), COUNTS)}")

    def _factors(self, key: str, names: Collection[str]) -> Iterator[tuple[str, float]]:
        """Each may be a fraction, since "1/60" has no exact decimal form."""
        for name, given in self._entries(key, names):
            above, slash, below = given.partition("/") if isinstance(given, str) else (given, "", "")
            divisor = self._number(f"{key}.{name}", below, Column(name, "", low=POSITIVE)) if slash else 1.0
            yield name, self._number(f"{key}.{name}", above, Column(name, "")) / divisor

    def _number(self, key: str, given: Any, column: Column) -> float:
        value = number_in(given, column, None) if type(given) in (int, float, str) else None
        if isinstance(value, Unreadable):
            self._complain(key, value.reason.replace("leave the cell empty", "remove it"))
        elif value is None or math.isnan(value) or not column.admits(np.float64(value)):
            self._complain(key, f"{given!r} is not allowed. Enter {column.legal}.")
        else:
            return value
        return math.nan

    def _entries(self, key: str, names: Collection[str]) -> Iterator[tuple[str, Any]]:
        links = self.values.get("links") is True
        for name, value in (self._get(key, dict, "{ name = value, ... }") or {}).items():
            if name in names:
                yield name, value
            elif links and name in OF_RELATIONS_ONLY:
                self._complain(f"{key}.{name}", advice_for_links(name))
            elif self.table == "relations" and not links and name in LINE_CAPACITIES:
                self._complain(f"{key}.{name}", "only links have it. Set links = true if the rows are physical links.")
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
                each.name for each in ALL_TABLES[table] if each.empty is not None or each.name == "commodity"
            )
            columns = ", ".join(f'{name} = "..."' for name in needed)
            lines += [f"  # Your titles: {titles}", f"  # Add any of: {optional}", f"  columns = {{ {columns} }}"]
    return "\n".join([*lines, "Such a file can also read physical links, a matrix of cars, and costs per distance."])


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)

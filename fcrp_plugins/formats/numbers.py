"""Numbers as people type them. Where two readings are open, the answer is a message."""

import math
import re
from collections.abc import Iterable
from typing import Any

from fcrp_plugins.formats.cells import Duration, Unreadable, name_in, text_in
from fcrp_plugins.model.schema import Column

NO_LIMIT = ("none", "no limit", "unlimited")
"""What a limit's or a penalty's cell may say, to show that it was not just forgotten."""

_OTHER = {".": ",", ",": "."}
_WORD = {".": "point", ",": "comma"}
_FORM = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{group} '’]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?", re.A
    )
    for mark, group in _OTHER.items()
}
_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d))?", re.A)


def _bare(text: str) -> str:
    return text.replace("−", "-").replace("\u2009", " ").strip("€$£ ")


def readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that can make sense of the text."""
    text = _bare(text)
    return {
        mark: float(re.sub(f"[{_OTHER[mark]} '’]", "", text).replace(",", "."))
        for mark, form in _FORM.items()
        if form.fullmatch(text)
    }


def is_number(cell: Any) -> bool:
    """Under either decimal mark."""
    return isinstance(cell, int | float) or bool(readings(text_in(cell)))


def scaled(value: float, factor: float) -> float:
    """Without the noise that would turn 100 times 0.07 into more than 7. No limit stays no limit."""
    return float(f"{value * factor:.15g}") if math.isfinite(value) else value


def decimal_mark(cells: Iterable[Any]) -> str | None:
    """The mark that a file's numbers show: None if none shows it, and "mixed" if they disagree."""
    texts = (name_in(cell) for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell))
    possible = (readings(text) for text in texts if isinstance(text, str))
    marks = {next(iter(reading)) for reading in possible if len(reading) == 1}
    return marks.pop() if len(marks) == 1 else "mixed" if marks else None


def number_in(cell: Any, column: Column, mark: str | None) -> float | Unreadable:
    """A cell read as a value of the column. Whether that is in the column's range is not tested here."""
    if isinstance(cell, Duration):
        return _hours(cell, column)
    if isinstance(cell, int | float) or _is_plain(cell, mark):
        value: float | Unreadable = float(str(cell))  # a huge integer becomes infinite
    elif isinstance(text := name_in(cell), Unreadable):
        return text
    elif not text:
        return Unreadable(f"the cell is empty. Enter {column.legal}.") if column.empty is None else column.empty
    elif column.empty == math.inf and text.casefold() in NO_LIMIT:
        return math.inf
    elif column.is_time and (clock := _CLOCK.fullmatch(text)):
        return (3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0)) / 3600
    else:
        value = _parse(text, column, mark)
    return value if isinstance(value, Unreadable) or math.isfinite(value) else out_of_range(cell, column)


def out_of_range(cell: Any, column: Column) -> Unreadable:
    return Unreadable(f"{str(cell)[:60]} is out of range. {_fix(column)}")


def _is_plain(cell: Any, mark: str | None) -> bool:
    """Most cells hold only digits and perhaps a point, and need none of the slow patterns."""
    return isinstance(cell, str) and cell.isascii() and (cell.replace(".", "", 1) if mark == "." else cell).isdecimal()


def _parse(text: str, column: Column, mark: str | None) -> float | Unreadable:
    values = readings(text)
    if not values:
        return Unreadable(f"{text[:60]!r} is not a number. {_fix(column)}")
    if mark in values:
        return values[mark]
    if len(set(values.values())) == 1 and (len(values) == 2 or mark is None):
        return values.popitem()[1]
    if mark in _WORD:
        return Unreadable(f"{text} does not fit this file's decimal mark, the {_WORD[mark]}. Write it with that.")
    if mark == "mixed":
        return Unreadable(f"{text} stands in a file that has both decimal points and decimal commas. Use only one.")
    small, large = min(values.values(), key=abs), max(values.values(), key=abs)
    return Unreadable(
        f"{text} could mean {small:g} or {large:.0f}. Write {text}0 for the one, {large:.0f} for the other."
    )


def _hours(cell: Duration, column: Column) -> float | Unreadable:
    retype = "Format the cell as a number, and type the value again."
    if not column.is_time:
        return Unreadable(f"{cell} is a time, not a number. {retype}")
    if cell.hides_days and cell.hours % 24 == 0:
        return Unreadable(
            f"the cell shows {cell}, and could mean {cell.hours / 24:g} or {cell.hours:g} hours. {retype}"
        )
    return cell.hours


def _fix(column: Column) -> str:
    """An empty cell is offered only with what it means, since that is seldom what a wrong value meant."""
    if column.empty != math.inf:
        return f"Enter {column.legal}" + (", in hours." if column.is_time else ".")
    closed = " To close a relation, delete its row." if column.low > 0 and column.name != "max_detour" else ""
    return f"Enter {column.legal}, or leave the cell empty if {meaning_of_none(column)}.{closed}"


def meaning_of_none(column: Column) -> str:
    meanings = {"penalty": "the commodity must be routed", "excess_cost": "max must not be passed"}
    return meanings.get(column.name, "there is no limit")

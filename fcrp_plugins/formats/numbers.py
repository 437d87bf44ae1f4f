"""Numbers as people type them. Where two readings are open, the answer is a message."""

import datetime as dt
import re
from collections.abc import Iterable
from typing import Any

from fcrp_plugins.formats.schema import Column
from fcrp_plugins.formats.sheet import Unreadable, name_in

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


def _readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that can make sense of the text."""
    return {
        mark: float(re.sub(f"[{_OTHER[mark]} '’]", "", text).replace(",", "."))
        for mark, form in _FORM.items()
        if form.fullmatch(text)
    }


def decimal_mark(cells: Iterable[Any]) -> str | None:
    """The mark that a file's numbers show: None if none shows it, or if they disagree."""
    texts = (name_in(cell) for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell))
    readings = (_readings(_bare(text)) for text in texts if isinstance(text, str))
    marks = {next(iter(reading)) for reading in readings if len(reading) == 1}
    return marks.pop() if len(marks) == 1 else "mixed" if marks else None


def number_in(cell: Any, column: Column, mark: str | None) -> float | Unreadable:
    """A cell read as a value of the column."""
    if cell == "" or (isinstance(cell, str) and name_in(cell) == ""):
        return Unreadable(f"the cell is empty. Enter {column.legal}.") if column.empty is None else column.empty
    value = _parse(cell, column, mark)
    if isinstance(value, Unreadable):
        return value
    if not column.low <= value <= min(column.high, 1e308) or (column.whole and not float(value).is_integer()):
        return Unreadable(f"{cell} is out of range. {_fix(column)}")
    return float(value) + 0.0  # no negative zero


def _parse(cell: Any, column: Column, mark: str | None) -> float | Unreadable:
    if isinstance(cell, int | float):
        return cell
    if column.is_time and (hours := _hours(cell)) is not None:
        return hours
    if isinstance(cell, dt.date | dt.time | dt.timedelta):
        return Unreadable(f"{cell} is a date or a time. Format the cell as a number. {_fix(column)}")
    text = name_in(cell)
    if isinstance(text, Unreadable):
        return text
    readings = _readings(_bare(text))
    if not readings:
        return Unreadable(f"{text[:60]!r} is not a number. {_fix(column)}")
    if mark in readings:
        return readings[mark]
    if len(readings) == 2 and readings["."] == readings[","]:
        return readings["."]
    if mark in _WORD:
        return Unreadable(f"{text} does not fit this file's decimal mark, the {_WORD[mark]}. Write it with that.")
    if mark == "mixed":
        return Unreadable(f"{text} stands in a file that has both decimal points and decimal commas. Use only one.")
    small, large = sorted(readings.values(), key=abs)
    return Unreadable(
        f"{text} could mean {small:g} or {large:.0f}. Write {text}0 for the one, {large:.0f} for the other."
    )


def _hours(cell: Any) -> float | None:
    if isinstance(cell, dt.datetime) and cell < dt.datetime(1900, 2, 28):  # 24 hours or more, formatted as h:mm
        cell = cell - dt.datetime(1899, 12, 31)
    if isinstance(cell, dt.time):
        cell = dt.timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second, microseconds=cell.microsecond)
    if isinstance(cell, str) and (clock := _CLOCK.fullmatch(cell.strip())):
        cell = dt.timedelta(hours=int(clock[1]), minutes=int(clock[2]), seconds=int(clock[3] or 0))
    return cell.total_seconds() / 3600 if isinstance(cell, dt.timedelta) else None


def _fix(column: Column) -> str:
    return f"Enter {column.legal}" + ("." if column.empty is None else ", or leave the cell empty.")

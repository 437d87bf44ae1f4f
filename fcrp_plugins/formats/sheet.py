"""A table as it stands in a user's file, and where its columns are."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from fcrp_plugins.core.errors import InputError, nearest
from fcrp_plugins.formats.complaints import Complaints
from fcrp_plugins.formats.limits import MAX_CELL_LENGTH, MAX_COLUMNS, TITLE_ROWS

Row = tuple[int, Sequence[Any]]
"""A row's number, as its author sees it, and its cells."""

_SYNONYMS = {"latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon"}
_INVISIBLE = dict.fromkeys([0x200B, 0x200E, 0x200F, 0xFEFF]) | dict.fromkeys([0xA0, 0x202F], " ")
ERROR_VALUE = re.compile(r"#(REF!|DIV/0!|N/A|NAME\?|NULL!|NUM!|VALUE!|SPILL!|CALC!|BEZUG!|NV|WERT!|ZAHL!)")


@dataclass(frozen=True)
class Unreadable:
    """A cell that holds no value, and what to do about it."""

    reason: str


@dataclass(frozen=True)
class Sheet:
    source: str
    header_row: int
    header: list[str]
    numbers: list[int]
    rows: list[Sequence[Any]]
    decimal_mark: str | None = None
    """Where the file's form settles it."""

    def cells(self, position: int) -> list[Any]:
        return [row[position] if position < len(row) else "" for row in self.rows]


def clean(text: str) -> str:
    """A name as it is compared: composed, without invisible characters or outer spaces."""
    return text.strip() if text.isascii() else unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()


def fold(name: object) -> str:
    """A file, sheet or column name without its letter case and spacing."""
    folded = re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())
    return _SYNONYMS.get(folded, folded)


def likeness(cells: Sequence[Any], known: Collection[str]) -> int:
    """How many known column names a row holds."""
    return len({fold(cell) for cell in cells[:MAX_COLUMNS]} & set(map(fold, known)))


def to_sheet(source: str, rows: Iterable[Row], known: Collection[str], most: int, mark: str | None = None) -> Sheet:
    """Drop empty rows and whatever stands above the header."""
    filled = ((number, cells) for number, cells in rows if any(cell != "" and str(cell).strip() for cell in cells))
    top = list(islice(filled, TITLE_ROWS + 1))
    if not top:
        raise InputError(f"{source}, row 1: there is no table. Start with a header: {', '.join(known)}.")
    at = max(range(len(top)), key=lambda index: likeness(top[index][1], known))
    body = top[at + 1 :] + list(islice(filled, most + 1))
    if len(body) > most:
        raise InputError(f"{source}, row {body[most][0]}: the table has more than the limit of {most:,} rows.")
    header = [clean(str(cell)) for cell in top[at][1]]
    return Sheet(source, top[at][0], header, [row[0] for row in body], [row[1] for row in body], mark)


def locate(sheet: Sheet, known: Sequence[str], required: Collection[str], complaints: Complaints) -> dict[str, int]:
    """The position of each known column that the sheet has."""
    by_folded, positions, strangers = {fold(name): name for name in known}, dict[str, int](), []

    def complain(column: str, message: str) -> None:
        complaints.add(sheet.source, sheet.header_row, column, message)

    for position, title in enumerate(sheet.header):
        name = by_folded.get(fold(title))
        if name is None:
            strangers.append(title)
        elif positions.setdefault(name, position) != position:
            complain(title, "this column stands twice. Remove or rename one.")
    absent = {folded: name for folded, name in by_folded.items() if name not in positions}
    for title in filter(None, strangers):
        bare = fold(re.sub(r"[(\[].*", "", title[:100]))
        cut_short = (folded for folded, name in absent.items() if _abbreviates(bare, name))
        if match := nearest(bare, absent, cutoff=0.8) or next(cut_short, None):
            fix = f"Rename it to {absent.pop(match)!r}, or to something quite different to have it ignored."
            complain(title, f"this is not a known column, but very like one. {fix}")
    for name in absent.values():
        if name in required:
            complain(name, f"the column is missing. Add it; the header has: {', '.join(sheet.header[:20])[:300]}.")
    return positions


def _abbreviates(folded: str, name: str) -> bool:
    """Whether it is the name with only the last word cut short, like `max_class` or `pin`."""
    return fold(name).startswith(folded) and len(folded) >= len(fold(name.rpartition("_")[0])) + 3


def name_in(cell: Any) -> str | Unreadable:
    """A cell read as a name."""
    if isinstance(cell, Unreadable):
        return cell
    if not isinstance(cell, str | int | float):
        return Unreadable(f"{cell} is a date or a time, not a name. Format the cell as text, and type it again.")
    text = clean(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell))
    if len(text) > MAX_CELL_LENGTH:
        return Unreadable(f"the cell is longer than the limit of {MAX_CELL_LENGTH:,} characters. Shorten it.")
    if text.startswith("#") and ERROR_VALUE.fullmatch(text):
        return Unreadable(f"{text} is a spreadsheet's error. Repair the formula, or type the value.")
    return text

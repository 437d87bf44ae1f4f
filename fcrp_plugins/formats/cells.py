"""What a single cell can hold, and how it is read as text."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from fcrp_plugins.formats.limits import MAX_CELL_LENGTH

_SYNONYMS = {"latitude": "lat", "longitude": "lon", "long": "lon", "lng": "lon"}
_INVISIBLE = dict.fromkeys([0x200B, 0x200E, 0x200F, 0xFEFF]) | dict.fromkeys([0xA0, 0x202F], " ")
_ERROR_VALUE = re.compile(r"#(REF!|DIV/0!|N/A|NAME\?|NULL!|NUM!|VALUE!|SPILL!|CALC!|BEZUG!|NV|WERT!|ZAHL!)|Err:5\d\d")
_ERROR_SHOWN = re.compile(r"#[¡¿]?[^\W\d_]\D*(/0!?)?|(Err\w*|Fehler|Fout|Chyba|Błąd|Ошибка) ?: ?[57]\d\d")


@dataclass(frozen=True)
class Unreadable:
    """A cell that holds no value, and what to do about it."""

    reason: str


@dataclass(frozen=True)
class Duration:
    """A cell that a spreadsheet shows as hours and minutes."""

    hours: float
    hides_days: bool = False
    """Whether it is shown as a time of day although it is longer, so that 30 hours look like 6:00."""

    def __str__(self) -> str:
        minutes = round(60 * (self.hours % 24 if self.hides_days else self.hours))
        return f"{minutes // 60}:{minutes % 60:02}"


DATE = Unreadable("the cell is formatted as a date. Format it as text or as a number, and type the value again.")
NO_VALUE = Unreadable("the formula has no saved value. Recalculate the workbook in a spreadsheet program, and save it.")


def error_cell(text: str) -> Unreadable:
    return Unreadable(f"{text} is a spreadsheet's error. Repair the formula, or type the value.")


def shows_error(text: str) -> bool:
    """For a formula's cell that is saved as a number: whether it shows an error instead, in whatever language."""
    return _ERROR_SHOWN.fullmatch(text.strip()) is not None


def clean(text: str) -> str:
    """A name as it is compared: composed, with one kind of line break, without invisible characters or outer spaces."""
    if not text.isascii():
        text = text.removeprefix("ï»¿")  # a byte-order mark that a spreadsheet program opened as Windows-1252
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return text.replace("\r\n", "\n").strip()


def fold(name: object) -> str:
    """A file, sheet or column name without its letter case and spacing."""
    text = unicodedata.normalize("NFKC", str(name)).casefold()
    folded = re.sub(r"[\W_]+", "", text) or text.strip()
    return _SYNONYMS.get(folded, folded)


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and not clean(cell)


def name_in(cell: Any) -> str | Unreadable:
    """A cell read as a name."""
    if isinstance(cell, Unreadable):
        return cell
    if isinstance(cell, Duration):
        return Unreadable(f"{cell} is a time, not a name. Format the cell as text, and type it again.")
    text = clean(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell))
    if len(text) > MAX_CELL_LENGTH:
        return Unreadable(f"the cell is longer than the limit of {MAX_CELL_LENGTH:,} characters. Shorten it.")
    return error_cell(text) if _ERROR_VALUE.fullmatch(text) else text


def text_in(cell: Any) -> str:
    """A cell as a title or a label, where an unreadable one needs no complaint of its own."""
    name = name_in(cell)
    return "?" if isinstance(name, Unreadable) else name

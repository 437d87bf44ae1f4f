"""What the readers of the three workbook formats have in common."""

import re
import zipfile
from abc import ABC, abstractmethod
from functools import cache
from pathlib import Path

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.formats import limits
from fcrp_plugins.formats.cells import DATE, Duration, Unreadable
from fcrp_plugins.formats.sheet import Grid

SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384


class Book(ABC):
    """An open workbook."""

    visible: dict[str, bool]
    """Each sheet, by its title."""

    @abstractmethod
    def grid(self, title: str, source: str) -> Grid:
        """A sheet's cells: text, numbers, a `Duration`, an `Unreadable`, or "" where it is empty."""


def refuse_huge(archive: zipfile.ZipFile, path: Path) -> None:
    if sum(part.file_size for part in archive.infolist()) > limits.MAX_BYTES:
        raise InputError(f"{path}: it unpacks to more than the limit of {limits.MAX_BYTES // 1_000_000} MB.")


def as_shown(value: float, number_format: str) -> float | str | Duration | Unreadable:
    """Excel stores dates, times and codes like 0815 as plain numbers. Only the cell's format tells them apart."""
    kind = _kind_of(number_format)
    if kind == "code" and value >= 0 and float(value).is_integer():
        return str(int(value)).zfill(len(number_format))
    if kind in ("duration", "time of day"):
        hours = round(value * 86_400, 3) / 3600
        return Duration(hours, hides_days=kind == "time of day" and hours >= 24)
    return DATE if kind == "date" else value


@cache
def _kind_of(number_format: str) -> str:
    if re.fullmatch("00+", number_format):
        return "code"
    codes = re.sub(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general|standard|am/pm', "", number_format.lower())
    codes = codes.split(";")[0]
    if "[" in codes:
        return "duration"
    if re.search("[dy]", codes):
        return "date"
    return "time of day" if re.search("[hs]", codes) else "date" if "m" in codes else "number"

"""Writing CSV in which users' text stays text."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from fcrp_plugins.core.files import atomic

FORMULA = re.compile(r"'*[=+\-@\t\r]")
"""The start of text that a spreadsheet would run."""


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]], for_excel: bool = True) -> Path:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    encoding = "utf-8-sig" if for_excel else "utf-8"
    with (
        atomic(path) as temporary,
        temporary.open("w", encoding=encoding, errors="backslashreplace", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(map(_defused, header))
        writer.writerows(map(_defused, row) for row in rows)
    return path


def _defused(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else cell

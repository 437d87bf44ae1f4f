"""Writing CSV in which users' text stays text."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from fcrp_plugins.core.files import atomic

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]], for_excel: bool = True) -> Path:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    encoding = "utf-8-sig" if for_excel else "utf-8"
    with atomic(path) as temporary, temporary.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows([_defused(cell) for cell in row] for row in rows)
    return path


def _defused(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def restored(cell: str) -> str:
    """A cell that we wrote, without the apostrophe."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell

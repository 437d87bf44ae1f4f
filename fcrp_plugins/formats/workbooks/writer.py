"""Writing .xlsx workbooks."""

import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.files import atomic
from fcrp_plugins.formats.workbooks.book import SHEET_ROWS


def refuse_long(path: Path, title: str, row_count: int) -> None:
    if row_count >= SHEET_ROWS:
        message = f"{title} has more than the {SHEET_ROWS - 1:,} rows that a sheet can hold"
        raise InputError(f"{path}: {message}. Name a folder, for CSV files.")


def write_workbook(path: Path, tables: Mapping[str, tuple[Sequence[str], Iterable[Sequence[Any]]]]) -> Path:
    """One sheet per table of header and rows. Text is written as text, whatever it looks like."""
    import xlsxwriter

    content = io.BytesIO()  # xlsxwriter would turn a full disk into an error of its own, and leave files behind
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold, as_text = book.add_format({"bold": True, "bottom": 1}), book.add_format({"num_format": "@"})
        for title, (header, rows) in tables.items():
            sheet, widths, count = book.add_worksheet(title), [len(name) + 4 for name in header], 0
            sheet.write_row(0, 0, header, bold)
            for count, row in enumerate(rows, 1):
                refuse_long(path, title, count)
                for position, cell in enumerate(row):
                    if isinstance(cell, str) and cell:
                        sheet.write_string(count, position, cell, as_text)
                        widths[position] = max(widths[position], len(cell) + 2)
                    elif cell not in (None, ""):
                        sheet.write_number(count, position, cell)
            for position, width in enumerate(widths):
                sheet.set_column(position, position, min(max(width, 14), 60))
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, count, len(header) - 1)
    with atomic(path) as temporary:
        temporary.write_bytes(content.getvalue())
    return path

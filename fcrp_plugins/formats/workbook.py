"""Excel workbooks."""

import re
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.files import atomic
from fcrp_plugins.formats.limits import MAX_BYTES, MAX_COLUMNS, MAX_ROWS
from fcrp_plugins.formats.sheet import Row, Sheet, Unreadable, fold, to_sheet

SUFFIXES = (".xlsx", ".xlsm")
EXCEL_ROWS = 1_048_576
_NO_VALUE = Unreadable("the formula has no saved value. Open the workbook in a spreadsheet program, and save it.")


def read_workbook(path: Path, tables: Mapping[str, Collection[str]]) -> dict[str, Sheet]:
    """The sheet for each table, given the table's column names."""
    with _opened(path) as (values, formulas):
        sheets = {}
        for table, known in tables.items():
            titles = [title for title in values.sheetnames if fold(title) == table]
            if not titles and len(tables) == len(values.sheetnames) == 1:
                titles = values.sheetnames
            if len(titles) != 1:
                found = ", ".join(values.sheetnames)
                raise InputError(f"{path}: needs exactly one sheet named {table!r}, but has: {found}. Rename one.")
            rows = _rows(values[titles[0]], formulas[titles[0]] if formulas else None)
            sheets[table] = to_sheet(f"{path}, sheet {titles[0]}", rows, known, MAX_ROWS[table])
        return sheets


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, Any]]:
    """The workbook's saved values, and its formulas if it has any."""
    import openpyxl

    try:
        with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
            with zipfile.ZipFile(path) as archive:
                if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
                    raise InputError(f"{path}: it unpacks to more than the limit of {MAX_BYTES // 1_000_000} MB.")
                sheets = (archive.read(part) for part in archive.namelist() if "worksheets/" in part)
                has_formulas = any(re.search(rb"<(\w+:)?f[ >/]", sheet) for sheet in sheets)

            def load(data_only: bool) -> Any:
                return stack.enter_context(closing(openpyxl.load_workbook(path, read_only=True, data_only=data_only)))

            yield load(True), load(False) if has_formulas else None
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in zipfile, XML or openpyxl
        raise InputError(f"{path}: cannot be read as a workbook ({error}). Save it again as .xlsx.") from None


def _rows(values: Any, formulas: Any) -> Iterator[Row]:
    for sheet in filter(None, (values, formulas)):
        sheet.reset_dimensions()  # some programs write wrong ones
    written = formulas.iter_rows() if formulas else None
    for number, row in enumerate(values.iter_rows(), 1):
        if number > EXCEL_ROWS:
            raise ValueError(f"more than {EXCEL_ROWS:,} rows")
        cells = [_value(cell) for cell in row[:MAX_COLUMNS]]
        for position, cell in enumerate(next(written)[:MAX_COLUMNS] if written else ()):
            # A formula that gives empty text is saved as text.
            if cell.data_type == "f" and row[position].value is None and row[position].data_type not in ("s", "str"):
                cells[position] = _NO_VALUE
        yield number, cells


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int) and cell.has_style and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))
    return value


def write_workbook(path: Path, tables: Mapping[str, tuple[Sequence[str], Iterable[Sequence[Any]]]]) -> Path:
    """One sheet per table of header and rows. Text is written as text, whatever it looks like."""
    import xlsxwriter

    with atomic(path) as temporary, temporary.open("wb") as file, xlsxwriter.Workbook(file) as book:
        bold, as_text = book.add_format({"bold": True, "bottom": 1}), book.add_format({"num_format": "@"})
        for title, (header, rows) in tables.items():
            sheet, widths, count = book.add_worksheet(title), [len(name) + 4 for name in header], 0
            sheet.write_row(0, 0, header, bold)
            for count, row in enumerate(rows, 1):
                if count == EXCEL_ROWS:
                    raise InputError(f"{path}: {title} has more rows than a sheet can hold. Use CSV files.")
                for position, cell in enumerate(row):
                    if isinstance(cell, str) and cell:
                        sheet.write_string(count, position, cell, as_text)
                        widths[position] = max(widths[position], len(cell) + 2)
                    elif cell not in (None, ""):
                        sheet.write_number(count, position, cell)
            for position, width in enumerate(widths):
                sheet.set_column(position, position, min(max(width, 11), 60))
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, count, len(header) - 1)
    return path

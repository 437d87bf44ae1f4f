"""Excel's older .xls files."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from fcrp_plugins.formats.cells import DATE, error_cell
from fcrp_plugins.formats.rows import Row
from fcrp_plugins.formats.sheet import Grid, Merge
from fcrp_plugins.formats.workbooks.book import Book, as_shown


class Xls(Book):
    def __init__(self, data: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.visible = {sheet.name: not sheet.visibility for sheet in self._book.sheets()}

    def grid(self, title: str, source: str) -> Grid:
        sheet = self._book.sheet_by_name(title)
        return Grid(
            source,
            self._rows(sheet),
            merges=[Merge(range(top + 1, end + 1), range(left, right)) for top, end, left, right in sheet.merged_cells],
            hidden_rows=[range(row + 1, row + 2) for row, info in sheet.rowinfo_map.items() if info.hidden],
            hidden_columns=[range(at, at + 1) for at, info in sheet.colinfo_map.items() if info.hidden],
        )

    def _rows(self, sheet: Any) -> Iterator[Row]:
        for number, cells in enumerate(sheet.get_rows(), 1):
            yield number, [self._value(cell) for cell in cells]

    def _value(self, cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return error_cell(xlrd.error_text_from_code.get(cell.value, "The cell"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return "TRUE" if cell.value else "FALSE"
        if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return cell.value
        number_format = self._book.format_map[self._book.xf_list[cell.xf_index].format_key].format_str
        if not number_format:  # one of a locale's own
            return DATE if cell.ctype == xlrd.XL_CELL_DATE else cell.value
        return as_shown(cell.value, number_format)

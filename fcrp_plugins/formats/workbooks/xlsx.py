"""Excel's .xlsx files. openpyxl streams the cells; what it leaves out in that mode is taken from the XML."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from functools import cached_property
from typing import Any
from xml.etree import ElementTree

import openpyxl
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.datetime import to_excel

from fcrp_plugins.formats.cells import DATE, NO_VALUE, error_cell
from fcrp_plugins.formats.rows import Row
from fcrp_plugins.formats.sheet import Grid, Merge
from fcrp_plugins.formats.workbooks.book import SHEET_ROWS, Book, as_shown

_ESCAPED_CONTROL = re.compile(r"_x(00[01][0-9A-F])_")
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")


class Xlsx(Book):
    def __init__(self, data: bytes, archive: zipfile.ZipFile) -> None:
        self._is_strict = _STRICT.search(archive.read("xl/workbook.xml")) is not None
        self._data, self._archive = _as_transitional(archive) if self._is_strict else data, archive
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
        self.visible, self._parts = {}, {}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            target = next(targets[value] for key, value in sheet.attrib.items() if key.endswith("}id"))
            if "chartsheet" in target:
                continue
            self._parts[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
            self.visible[sheet.attrib["name"]] = sheet.get("state", "visible") == "visible"
        # Libraries that cannot calculate save 0 for each formula, and ask the spreadsheet program to correct it.
        self._uncalculated = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))

    def grid(self, title: str, source: str) -> Grid:
        xml = self._archive.read(self._parts[title])
        found = re.search(rb"<(\w+:)?sheetData", xml)
        prefix = (found and found[1]) or b""
        values, texts = b"</%sv>" % prefix, b"</%sis>" % prefix
        filled = sum(values in row or texts in row for row in xml.split(b"</%srow>" % prefix))
        has_formulas = re.search(b"<%sf[ >/]" % prefix, xml) is not None
        grid = Grid(source, self._rows(title, has_formulas), filled)
        for cells in re.findall(rb'<%smergeCell [^>]*?ref=["\']([A-Z]+\d+:[A-Z]+\d+)' % prefix, xml):
            left, top, right, bottom = range_boundaries(cells.decode())
            grid.merges.append(Merge(range(top, bottom + 1), range(left - 1, right)))
        if re.search(rb'hidden=["\'][1t]', xml):
            grid.hidden_rows = [range(row["r"], row["r"] + 1) for row in _hidden(prefix + b"row", xml) if "r" in row]
            grid.hidden_columns = [range(column["min"] - 1, column["max"]) for column in _hidden(prefix + b"col", xml)]
        return grid

    @cached_property
    def _values(self) -> Any:
        return openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=True)

    @cached_property
    def _formulas(self) -> Any:
        return openpyxl.load_workbook(io.BytesIO(self._data), read_only=True)

    def _rows(self, title: str, has_formulas: bool) -> Iterator[Row]:
        written = _cells_of(self._formulas[title]) if has_formulas else None
        for number, row in enumerate(_cells_of(self._values[title]), 1):
            if number > SHEET_ROWS:
                raise ValueError(f"more than {SHEET_ROWS:,} rows")
            cells = [self._value(cell) for cell in row]
            for position, cell in enumerate(next(written) if written else ()):
                if cell.data_type == "f" and self._lacks_result(row[position]):
                    cells[position] = NO_VALUE
            yield number, cells

    def _lacks_result(self, cell: Any) -> bool:
        if cell.value is None:
            return cell.data_type not in ("s", "str")  # a formula that gives empty text is saved as text
        return self._uncalculated and cell.value == 0

    def _value(self, cell: Any) -> Any:
        value = cell.value
        if value is None:
            return ""
        if isinstance(value, bool):
            return str(value).upper()
        if isinstance(value, str):
            if cell.data_type == "e":
                return error_cell(value)
            return _ESCAPED_CONTROL.sub(lambda code: chr(int(code[1], 16)), value)
        if self._is_strict and isinstance(value, dt.date):
            return DATE  # even if it is shown as hours, since programs differ in the day from which they count
        if isinstance(value, dt.date | dt.time | dt.timedelta):
            return as_shown(to_excel(value, self._values.epoch), cell.number_format if cell.is_date else "d")
        return as_shown(value, cell.number_format) if cell.has_style else value


def _as_transitional(archive: zipfile.ZipFile) -> bytes:
    """A Strict Open XML workbook has other names for the same namespaces, and openpyxl finds nothing under those."""
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name)))
    return data.getvalue()


def _cells_of(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs write wrong ones
    return sheet.iter_rows()


def _hidden(tag: bytes, xml: bytes) -> Iterator[dict[str, int]]:
    """The whole-number attributes of each such element that is hidden."""
    for element in re.findall(rb'<%s [^>]*hidden=["\'][1t][^>]*' % tag, xml):
        yield {name.decode(): int(value) for name, value in re.findall(rb'(\w+)=["\'](\d+)["\']', element)}

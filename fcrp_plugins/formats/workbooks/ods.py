"""OpenDocument spreadsheets, as LibreOffice saves them.

The libraries for this format drop merged ranges, errors or the text that a cell shows, or hold a whole sheet as a
tree. So the XML is streamed here.
"""

import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser
from xml.parsers import expat

from fcrp_plugins.formats.cells import DATE, NO_VALUE, Duration, error_cell, shows_error
from fcrp_plugins.formats.limits import MAX_CELL_LENGTH
from fcrp_plugins.formats.rows import Row
from fcrp_plugins.formats.sheet import Grid, Merge
from fcrp_plugins.formats.workbooks.book import SHEET_COLUMNS, Book

OFFICE, STYLE, TABLE, TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("office", "style", "table", "text")
)
_SHEETS, _SHEET, _ROW = f"{OFFICE[1:]}spreadsheet", f"{TABLE[1:]}table", f"{TABLE[1:]}table-row"
_PARAGRAPH = f"{TEXT[1:]}p"
_BYTES_AT_ONCE = 65_536
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


class Ods(Book):
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._xml = archive.read("content.xml")
        self._sheets = _Outline(self._xml).sheets
        if not self._sheets:
            raise ValueError("it has no sheet")
        # What comes before the first sheet holds the styles, and declares the encoding and the namespaces.
        self._head = slice(0, next(iter(self._sheets.values())).start)
        hidden_styles = {
            style.get(f"{STYLE}name")
            for style in self._elements(self._head)
            if style.tag == f"{STYLE}style" and any(each.get(f"{TABLE}display") == "false" for each in style)
        }
        self.visible = {title: sheet.style not in hidden_styles for title, sheet in self._sheets.items()}

    def grid(self, title: str, source: str) -> Grid:
        sheet = self._sheets[title]
        grid = Grid(source, (), sheet.filled_rows)
        grid.rows = _rows(self._elements(self._head, slice(sheet.start, sheet.end)), grid)
        return grid

    def _elements(self, *parts: slice) -> Iterator[Element]:
        """Those that end within these parts of the XML, as they end."""
        parser: Any = XMLPullParser()
        for part in parts:
            for start in range(part.start, part.stop, _BYTES_AT_ONCE):
                parser.feed(self._xml[start : min(start + _BYTES_AT_ONCE, part.stop)])
                yield from (element for _, element in parser.read_events())
        with suppress(ParseError):  # the elements around the parts are still open
            parser.close()
        yield from (element for _, element in parser.read_events())


@dataclass
class _Place:
    """Of a sheet in the XML."""

    style: str | None
    start: int
    end: int = 0
    filled_rows: int = 0


class _Outline:
    """Finds the sheets in one quick pass, which builds no tree."""

    def __init__(self, xml: bytes) -> None:
        self.sheets: dict[str, _Place] = {}
        self._open: list[str] = []
        self._sheet, self._has_text = _Place(None, 0), False
        self._parser = expat.ParserCreate(namespace_separator="}")  # so a name is as ElementTree's, less the {
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end
        self._parser.Parse(xml, True)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if name == _SHEET and self._open[-1:] == [_SHEETS]:
            self._sheet = _Place(attributes.get(f"{TABLE[1:]}style-name"), self._parser.CurrentByteIndex)
            self.sheets[attributes.get(f"{TABLE[1:]}name", f"Sheet{len(self.sheets) + 1}")] = self._sheet
        self._open.append(name)

    def _end(self, name: str) -> None:
        self._open.pop()
        if name == _PARAGRAPH:
            self._has_text = True
        elif name == _ROW:
            self._sheet.filled_rows += self._has_text
            self._has_text = False
        elif name == _SHEET and self._open[-1:] == [_SHEETS]:
            self._sheet.end = self._parser.CurrentByteIndex


def _rows(elements: Iterator[Element], grid: Grid) -> Iterator[Row]:
    """The filled rows. What is merged or hidden is noted in the grid on the way."""
    number, position = 1, 0
    for element in elements:
        if element.tag == f"{TABLE}table-column":
            span = range(position, position + _count(element, "columns-repeated"))
            grid.hidden_columns += [span] if _is_hidden(element) else []
            position = span.stop
        elif element.tag == f"{TABLE}table-row":
            span = range(number, number + _count(element, "rows-repeated"))
            grid.hidden_rows += [span] if _is_hidden(element) else []
            cells = _cells(element, span, grid.merges)
            yield from ((each, cells) for each in (span if cells else ()))
            number = span.stop
            element.clear()


def _cells(row: Element, numbers: range, merges: list[Merge]) -> list[Any]:
    cells: list[Any] = []
    position = 0
    for cell in row:
        repeats = min(_count(cell, "columns-repeated"), SHEET_COLUMNS)
        height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        value = "" if cell.tag == f"{TABLE}covered-table-cell" else _value(cell)
        if value != "" and position < SHEET_COLUMNS:
            cells += [""] * (position - len(cells)) + [value] * repeats
            if height * width > 1:
                last = numbers[-1] + height  # equal rows are stored once
                merges.append(Merge(range(numbers.start, last), range(position, position + width + repeats - 1)))
        position += repeats
    return cells


def _value(cell: Element) -> Any:
    paragraphs = cell.findall(f"{TEXT}p")  # not those of a comment, which lie deeper
    text, kind = "\n".join(map(_text, paragraphs)), cell.get(f"{OFFICE}value-type")
    # Only LibreOffice marks a failed formula. Other programs save 0, and show the error.
    if "error" in (kind, cell.get(_CALC_TYPE)) or (kind not in (None, "string") and shows_error(text)):
        return error_cell(text or cell.get(f"{OFFICE}string-value", "The cell"))
    is_unset = kind is None or (kind == "float" and float(cell.get(f"{OFFICE}value", 0)) == 0)
    if is_unset and not paragraphs and cell.get(f"{TABLE}formula"):
        return NO_VALUE
    if kind in ("float", "percentage", "currency"):
        value = float(cell.attrib[f"{OFFICE}value"])
        is_code = re.fullmatch(r"0\d+", text) and float(text) == value
        return text if is_code else value
    if kind == "time":
        return _duration(cell.attrib[f"{OFFICE}time-value"], text)
    if kind == "boolean":
        return cell.attrib[f"{OFFICE}boolean-value"].upper()
    return DATE if kind == "date" else text or cell.get(f"{OFFICE}string-value", "")


def _duration(value: str, shown: str) -> Duration:
    parts = _DURATION.fullmatch(value)
    if not parts:
        raise ValueError(f"{value!r} is no duration")
    seconds = sum(float(part or 0) * unit for part, unit in zip(parts.groups()[1:], (86_400, 3600, 60, 1), strict=True))
    hours = (-1 if parts[1] else 1) * round(seconds, 3) / 3600
    shown_hours = re.match(r"\d+", shown)
    return Duration(hours, hides_days=hours >= 24 and shown_hours is not None and int(shown_hours[0]) < 24)


def _text(element: Element) -> str:
    if element.tag == f"{TEXT}s":
        return " " * min(int(element.get(f"{TEXT}c", 1)), MAX_CELL_LENGTH)
    own = {f"{TEXT}tab": "\t", f"{TEXT}line-break": "\n"}.get(element.tag, element.text or "")
    return own + "".join(_text(child) + (child.tail or "") for child in element)


def _count(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{TABLE}number-{what}", 1)))


def _is_hidden(element: Element) -> bool:
    return element.get(f"{TABLE}visibility", "visible") != "visible"

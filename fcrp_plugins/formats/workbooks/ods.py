"""OpenDocument spreadsheets, as LibreOffice saves them.

The libraries for this format drop merged ranges, errors or the text that a cell shows, or hold a whole sheet as a
tree. So the XML is streamed here.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, fromstring, iterparse

from fcrp_plugins.formats.cells import DATE, NO_VALUE, Duration, error_cell
from fcrp_plugins.formats.limits import MAX_CELL_LENGTH
from fcrp_plugins.formats.sheet import Grid, Merge, Row
from fcrp_plugins.formats.workbooks.book import SHEET_COLUMNS, Book

OFFICE, STYLE, TABLE, TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("office", "style", "table", "text")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


class Ods(Book):
    def __init__(self, archive: zipfile.ZipFile) -> None:
        xml = archive.read("content.xml")
        root = re.search(rb"<office:document-content[^>]*>", xml)
        if not root:
            raise ValueError("it has no content")
        self._root = root[0]
        styles = fromstring(self._document(xml[root.end() : xml.index(b"<office:body")]))
        hidden_styles = {
            style.get(f"{STYLE}name")
            for style in styles.iter(f"{STYLE}style")
            if any(each.get(f"{TABLE}display") == "false" for each in style)
        }
        self.visible, self._sheets = {}, {}
        for start in re.finditer(rb'<table:table(\s+[\w:.-]+="[^"]*")+\s*>', xml):
            (table,) = fromstring(self._document(start[0] + b"</table:table>"))
            title = table.attrib[f"{TABLE}name"]
            self.visible[title] = table.get(f"{TABLE}style-name") not in hidden_styles
            self._sheets[title] = xml[start.end() : xml.index(b"</table:table>", start.end())]

    def _document(self, part: bytes) -> bytes:
        """A part of the XML inside the root element, which declares the namespaces."""
        return self._root + part + b"</office:document-content>"

    def grid(self, title: str, source: str) -> Grid:
        xml = self._sheets[title]
        grid = Grid(source, (), sum(b"</text:p>" in row for row in xml.split(b"</table:table-row>")))
        grid.rows = _rows(self._document(xml), grid)
        return grid


def _rows(xml: bytes, grid: Grid) -> Iterator[Row]:
    """The filled rows. What is merged or hidden is noted in the grid on the way."""
    number, position = 1, 0
    for _, element in iterparse(io.BytesIO(xml)):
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
    if cell.get(_CALC_TYPE) == "error":
        return error_cell(text)
    if kind in ("float", "percentage", "currency"):
        value = float(cell.attrib[f"{OFFICE}value"])
        is_code = re.fullmatch(r"0\d+", text) and float(text) == value
        return text if is_code else value
    if kind == "time":
        return _duration(cell.attrib[f"{OFFICE}time-value"], text)
    if kind == "boolean":
        return cell.attrib[f"{OFFICE}boolean-value"].upper()
    if kind is None and not paragraphs and cell.get(f"{TABLE}formula"):
        return NO_VALUE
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

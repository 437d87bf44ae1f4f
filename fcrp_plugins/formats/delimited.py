"""Reading text files, and CSV in any usual encoding and with any usual separator."""

import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import count, islice
from pathlib import Path

from fcrp_plugins.core.csv_text import FORMULA, write_csv as write_csv
from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.files import decode, read_bytes
from fcrp_plugins.formats.header import Expected
from fcrp_plugins.formats.limits import MAX_BYTES, MAX_CELL_LENGTH, MAX_ROWS, TITLE_ROWS
from fcrp_plugins.formats.long_csv import packed_if_regular
from fcrp_plugins.formats.rows import Cells, Row
from fcrp_plugins.formats.sheet import Grid, Sheet, first_filled, to_sheet

SEPARATORS = ",;\t|"
_HEAD = 200_000  # characters in which to look for the header
_MAX_LINES = 2 * max(MAX_ROWS.values())
_GZIP_SIGNATURE = b"\x1f\x8b"
_DEFUSED = re.compile(f"'{FORMULA.pattern}")


def read_text(path: Path) -> str:
    """A text file's content, unpacked if it is gzipped."""
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(_GZIP_SIGNATURE):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: the gzip file is damaged ({error}). Pack it again.") from None
        if len(data) > MAX_BYTES:
            raise InputError(f"{path}: it unpacks to more than the limit of {MAX_BYTES // 1_000_000} MB.")
    if max(data.count(b"\n"), data.count(b"\r")) > _MAX_LINES:
        raise InputError(f"{path}: it has more than the limit of {_MAX_LINES:,} lines.")
    return decode(data, path)


def read_csv(path: Path, expected: Expected) -> Sheet:
    grid, separator = _grid(path, expected)
    sheet = to_sheet(grid, expected)

    width = max((position + 1 for position, title in enumerate(sheet.header) if title), default=1)
    lengths = sheet.rows.lengths
    # Spreadsheets pad the header, so a row that outgrows it has shifted.
    is_long = lengths > len(sheet.header)
    for number in sheet.numbers[is_long][sheet.rows.take(is_long).widths() > width]:
        raise InputError(
            f"{path}, row {number}, column {width + 1}: the row has more cells than the header. "
            f"Put quotes around any cell that contains {separator!r}, or give the column a title."
        )
    # Some programs leave out all empty cells at the end of a row. Then most rows are short, and none was cut.
    short = sheet.numbers[lengths < width]
    return replace(sheet, short_rows=short.tolist()) if 2 * len(short) <= len(sheet.rows) else sheet


def first_rows(path: Path) -> list[Cells] | None:
    """Enough of a file to see its titles, whatever its encoding and separator. None if it is damaged."""
    try:
        with path.open("rb") as file:
            is_packed = file.peek(2).startswith(_GZIP_SIGNATURE)
            head = (gzip.GzipFile(fileobj=file) if is_packed else file).read(_HEAD)
    except (OSError, EOFError, zlib.error):
        return None
    lines = head.replace(b"\0", b"").decode("ascii", "ignore").splitlines()
    rows = ([cell.strip('" ') for cell in re.split(f"[{SEPARATORS}]", line)] for line in lines)
    return [cells for _, cells in first_filled(enumerate(rows))]


def _grid(path: Path, expected: Expected) -> tuple[Grid, str]:
    """With the separator."""
    text = read_text(path)
    declared = re.match(r'\s*"?sep=(.)', text[:100], re.IGNORECASE)
    separator = declared[1] if declared and declared[1] in SEPARATORS else _separator(text[:_HEAD], expected)
    grid = Grid(str(path), (), decimal_mark="." if separator == "," else None)
    if max(text.count("\n"), text.count("\r")) > expected.most_rows:
        grid.filled_rows = _filled_rows(text, separator)
    if '"' in text and _padded(text, separator):
        text = re.sub(f'" +(?=[{separator}\r\n]|$)', '"', text)
    data, is_defused = text.encode(), "'" in text and _DEFUSED.search(text) is not None
    grid.rows = _rows(path, data, separator, is_defused)
    if not is_defused:
        grid.packed_below = partial(packed_if_regular, data, separator)
    return grid, separator


def _separator(head: str, expected: Expected) -> str:
    """The one that gives the most expected titles. Among foreign titles, the one that every line has most of."""
    lines = list(islice((line for line in head.splitlines() if line.strip(SEPARATORS + ' "')), TITLE_ROWS + 1))

    def merit(mark: str) -> tuple[int, int]:
        titles = max((expected.likeness(line.split(mark)) for line in lines), default=0)
        return titles, 0 if titles else sum(mark in line for line in lines)

    return max(SEPARATORS, key=merit)


def _filled_rows(text: str, separator: str) -> int:
    """A count that is quick, since it does not split the rows into cells."""
    if '"' in text:
        text = "x".join(text.replace('""', "").split('"')[::2])  # a quoted line break ends no row
    ending = "\n" if "\n" in text else "\r"
    empty = re.findall(f"{ending}(?=[{re.escape(separator)} \t\r]*{ending})", ending + text + ending)
    return text.count(ending) + 1 - len(empty)


def _rows(path: Path, data: bytes, separator: str, is_defused: bool) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")  # a quarter of a StringIO's size
    rows: Iterable[Cells] = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    if is_defused:
        rows = ([_restored(cell) for cell in cells] for cells in rows)
    numbers = count(1)
    try:
        yield from zip(numbers, rows, strict=False)
    except csv.Error as error:
        raise InputError(
            f"{path}, row {next(numbers) - 1}: cannot be split into cells ({error}). Close any open quote, "
            f"and keep each cell below the limit of {MAX_CELL_LENGTH:,} characters."
        ) from None


def _padded(text: str, separator: str) -> bool:
    """Whether spaces follow a closing quote, which a strict reader refuses."""
    return '" ' in text and re.search(f'[^"]" +[{separator}\r\n]', text) is not None


def _restored(cell: str) -> str:
    """Without the apostrophe that we write before text that looks like a formula."""
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell

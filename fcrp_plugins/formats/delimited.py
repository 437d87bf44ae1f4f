"""CSV, in any usual encoding and with any usual separator."""

import csv
import gzip
import io
import re
import zlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.files import atomic, decode, read_bytes
from fcrp_plugins.formats.limits import MAX_BYTES, MAX_CELL_LENGTH, MAX_COLUMNS, MAX_ROWS, TITLE_ROWS
from fcrp_plugins.formats.sheet import Row, Sheet, likeness, to_sheet

SEPARATORS = ",;\t|"
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_HEAD = 200_000  # characters in which to look for the header
_MAX_LINES = 2 * max(MAX_ROWS.values())


def read_text(path: Path) -> str:
    """A text file's content, unpacked if it is gzipped."""
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: the gzip file is damaged ({error}). Pack it again.") from None
        if len(data) > MAX_BYTES:
            raise InputError(f"{path}: it unpacks to more than the limit of {MAX_BYTES // 1_000_000} MB.")
    if max(data.count(b"\n"), data.count(b"\r")) > _MAX_LINES:
        raise InputError(f"{path}: it has more than the limit of {_MAX_LINES:,} lines.")
    return decode(data, path)


def read_csv(path: Path, known: Collection[str], most_rows: int) -> Sheet:
    text = read_text(path)
    declared = re.match(r'\s*"?sep=(.)', text[:100], re.IGNORECASE)
    separator = declared[1] if declared and declared[1] in SEPARATORS else _separator(text[:_HEAD], known)
    sheet = to_sheet(str(path), _rows(path, text, separator), known, most_rows, "." if separator == "," else None)
    width = max(position + 1 for position, title in enumerate(sheet.header) if title or not position)
    for number, cells in zip(sheet.numbers, sheet.rows, strict=True):
        # Spreadsheets pad the header, so a row that outgrows it has shifted.
        if len(cells) > len(sheet.header) and any(cell.strip() for cell in cells[width:]):
            raise InputError(
                f"{path}, row {number}, column {width + 1}: the row has more cells than the header. "
                f"Put quotes around any cell that contains {separator!r}, or give the column a title."
            )
    return sheet


def _separator(head: str, known: Collection[str]) -> str:
    lines = list(islice((line for line in head.splitlines() if line.strip(SEPARATORS + ' "')), TITLE_ROWS + 1))
    return max(SEPARATORS, key=lambda mark: max((likeness(line.split(mark), known) for line in lines), default=0))


def _rows(path: Path, text: str, separator: str) -> Iterator[Row]:
    text = re.sub(f'" +(?=[{separator}\r\n]|$)', '"', text) if '" ' in text and _padded(text, separator) else text
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    number, has_apostrophes = 0, "'" in text
    try:
        for number, cells in enumerate(reader, 1):
            if len(cells) > MAX_COLUMNS and any(cells[MAX_COLUMNS:]):
                raise InputError(f"{path}, row {number}: the row has more than the limit of {MAX_COLUMNS:,} columns.")
            yield number, [_restored(cell) for cell in cells] if has_apostrophes else cells
    except csv.Error as error:
        raise InputError(
            f"{path}, row {number + 1}: cannot be split into cells ({error}). Close any open quote, "
            f"and keep each cell below the limit of {MAX_CELL_LENGTH:,} characters."
        ) from None


def _padded(text: str, separator: str) -> bool:
    """Whether spaces follow a closing quote, which a strict reader refuses."""
    return re.search(f'[^"]" +[{separator}\r\n]', text) is not None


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


def _restored(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell

"""Workbooks in .xlsx, .ods and .xls. What a sheet shows is what is read."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

from fcrp_plugins.core.errors import InputError, suggestion
from fcrp_plugins.core.files import read_bytes
from fcrp_plugins.formats.cells import fold
from fcrp_plugins.formats.header import Expected
from fcrp_plugins.formats.limits import MAX_BYTES, MAX_ROWS
from fcrp_plugins.formats.rows import Cells
from fcrp_plugins.formats.sheet import Sheet, first_filled, to_sheet, too_many_rows
from fcrp_plugins.formats.workbooks.book import Book, refuse_huge

SUFFIXES = (".xlsx", ".xlsm", ".ods", ".xls")
SMALL = 50  # rows
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"


class Workbook:
    """A user's workbook, in whichever format its content has."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._reading():
            self._book = _open(path)
            self._refuse_huge_tables()

    def _refuse_huge_tables(self) -> None:
        """Before any sheet is read, since that first loads the text of all. Rows of title count here."""
        for title in self._book.visible:
            table = fold(title)
            if table in ("commodities", "routes") and self._book.grid(title, title).filled_rows - 1 > MAX_ROWS[table]:
                raise too_many_rows(f"{self.path}, sheet {title}", 1, MAX_ROWS[table])

    def sheet(self, expected: Expected, title: str | None = None, *, or_the_only_one: bool = False) -> Sheet:
        """The sheet with this title, or else the one named after the table. A visible one goes before a hidden one."""
        visible = self._book.visible
        with self._reading():
            chosen = title if title in visible else self._named(title or expected.table)
            if chosen is None and or_the_only_one and not title:
                chosen = self._only_one()
            if chosen is None:
                raise InputError(self._missing(expected.table, title))
            sheet = to_sheet(self._book.grid(chosen, f"{self.path}, sheet {chosen}"), expected)
        copy = re.compile(rf"(copyof|kopievon)?{re.escape(fold(chosen))}(\d*|copy|kopie|new|neu)")
        copies = [each for each in visible if visible[each] and each != chosen and copy.fullmatch(fold(each))]
        if visible[chosen] and (title or not copies):
            return sheet
        if not visible[chosen] and copies:
            raise InputError(
                f"{sheet.source}: this sheet is hidden, and {copies[0]!r} looks like a copy of it. "
                f"Keep the name {chosen!r} for the one that counts, and show that one."
            )
        if copies:
            note = f"this sheet was read, and not {copies[0]!r}. Swap their names if that is the one that counts."
        else:
            note = "this sheet is hidden, but was read. Show it, and check that it is the one that counts."
        return replace(sheet, warnings=(*sheet.warnings, f"{sheet.source}: {note}"))

    def has(self, table: str) -> bool:
        return self._named(table) is not None

    def first_rows(self, name: str) -> dict[str, list[Cells] | None]:
        """Of each sheet with this name, by its place. None for one that is damaged."""
        found: dict[str, list[Cells] | None] = {}
        for title in (title for title in self._book.visible if fold(title) == fold(name)):
            found[place := f"{self.path}, sheet {title}"] = None
            with suppress(InputError), self._reading():
                found[place] = [cells for _, cells in first_filled(iter(self._book.grid(title, place).rows))]
        return found

    def texts(self, title: str) -> list[str]:
        """The text cells of a small sheet; none if there is no sheet with this title."""
        with self._reading():
            rows = islice(self._book.grid(title, title).rows, SMALL) if title in self._book.visible else ()
            return [cell for _, cells in rows for cell in cells if isinstance(cell, str)]

    def _named(self, name: str) -> str | None:
        matches = [title for title in self._book.visible if fold(title) == fold(name)]
        matches = [title for title in matches if self._book.visible[title]] or matches
        if len(matches) > 1:
            raise InputError(f"{self.path}: both {matches[0]!r} and {matches[1]!r} could be the {name}. Rename one.")
        return matches[0] if matches else None

    def _only_one(self) -> str | None:
        shown = [title for title, visible in self._book.visible.items() if visible]
        if len(shown) > 1:
            shown = [title for title in shown if self._is_filled(title)]
        return shown[0] if len(shown) == 1 else None

    def _is_filled(self, title: str) -> bool:
        return any(cell != "" for _, cells in self._book.grid(title, title).rows for cell in cells)

    def _missing(self, table: str, title: str | None) -> str:
        if title:
            return f"{self.path}: there is no sheet {title!r}. {suggestion(title, self._book.visible)}"
        fix = "" if table == "routes" else ', or name it as sheet = "..." in a TOML file that describes your tables'
        return f"{self.path}: needs a sheet named {table!r}, but has: {', '.join(self._book.visible)}. Rename one{fix}."

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except InputError:
            raise
        except Exception as error:  # a damaged workbook can fail anywhere in zipfile, XML or the libraries
            if name := re.fullmatch(r"(?:~\$|\._)(.+)", self.path.name):
                message = "this is no workbook, but a file that another program keeps beside one"
                raise InputError(f"{self.path}: {message}. Name that workbook, such as {name[1]}.") from None
            fix = "Save it again as .xlsx, without a password."
            raise InputError(f"{self.path}: cannot be read as a workbook ({error}). {fix}") from None


def _open(path: Path) -> Book:
    """Each format's library is slow to import, so only the one that is needed is."""
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(_XLS_SIGNATURE):
        from fcrp_plugins.formats.workbooks.xls import Xls

        return Xls(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    refuse_huge(archive, path)
    if "content.xml" in archive.namelist():
        from fcrp_plugins.formats.workbooks.ods import Ods

        return Ods(archive)
    from fcrp_plugins.formats.workbooks.xlsx import Xlsx

    return Xlsx(data, archive)

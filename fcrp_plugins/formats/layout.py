"""Which of a sheet's columns is which of ours, and what is wrong with its header.

The columns beyond the paper's model have names that a planner's file may use for something else. So a title that
only resembles one, or a column that holds only text, is left out with a warning, and is never a reason to refuse.
"""

from fcrp_plugins.formats.cells import fold, text_in
from fcrp_plugins.formats.complaints import Complaints
from fcrp_plugins.formats.description import LINE_CAPACITIES, OF_RELATIONS_ONLY, Description, advice_for_links
from fcrp_plugins.formats.header import near_miss, positions_of, rename_hint
from fcrp_plugins.formats.numbers import NO_LIMIT, is_number, readings
from fcrp_plugins.formats.rows import ColumnCells
from fcrp_plugins.formats.sheet import Sheet
from fcrp_plugins.model.schema import Column
from fcrp_plugins.model.wording import some_of

_HOURS = ("", "-", "h", "hr", "hrs", "hour", "hours", "std", "stunden", "h:mm", "hh:mm")


class Layout:
    def __init__(self, sheet: Sheet, description: Description, complaints: Complaints) -> None:
        self.sheet, self.description, self.complaints = sheet, description, complaints
        self.positions: dict[str, int] = {}
        self._locate()
        self.missing = self._report_absent()
        if not self.missing:
            self._drop_units()
            self._drop_remarks()
            self._warn_of_hidden()

    @property
    def ignored(self) -> list[str]:
        """The titles of the columns that are not read."""
        return [title for at, title in enumerate(self.sheet.header) if title and at not in self.positions.values()]

    def cells(self, name: str) -> ColumnCells:
        return self.sheet.rows.column(self.positions[name])

    def has_numbers(self, name: str) -> bool:
        return name in self.positions and any(map(is_number, self.cells(name).distinct))

    def title(self, name: str) -> str:
        return self.sheet.header[self.positions[name]] if name in self.positions else name

    def complain(self, row: int, name: str, message: str) -> None:
        self.complaints.add(self.sheet.source, int(self.sheet.numbers[row]), self.title(name), message)

    def _locate(self) -> None:
        """The user's titles first, since one of them may be our name for another column."""
        header, titles = self.sheet.header, self.description.titles
        for column in sorted(self.description.columns, key=lambda column: column.name not in titles):
            title = self.description.title_of(column)
            found = positions_of(title, header)
            if column.name in titles:
                found = [at for at in found if header[at] == title] or found
            else:
                found = [at for at in found if at not in self.positions.values()]
            if len(found) > 1 and column.is_addition:
                self.warn_of_title(header[found[1]], "it stands twice, so both are ignored. Remove or rename one.")
                continue
            if found:
                self.positions[column.name] = found[0]
            if len(found) > 1:
                self._complain_of_title(header[found[1]], "this column stands twice. Remove or rename one.")

    def _report_absent(self) -> list[str]:
        """Complain of required columns that are absent, and of titles very like an absent one. Give the former."""
        description = self.description
        absent = {column.name: column for column in description.columns if column.name not in self.positions}
        missing = [name for name, column in absent.items() if description.requires(column)]
        for title in self.ignored:
            if reason := self._why_unread(title):
                self.warn_of_title(title, f"ignored. {reason}")
            elif not (name := near_miss(title, absent.keys() - description.titles.keys())):
                continue
            elif not (description.source or absent[name].is_addition):
                self._complain_of_title(title, rename_hint(name, absent.pop(name).meaning))
            elif name not in (*missing, "distance") and fold(title) != fold(name):
                self.warn_of_title(title, f"ignored. If it holds {absent[name].meaning}, {self.adopt(title, name)}.")
        titles = some_of([title[:60] for title in self.sheet.header if title], 20)
        for name in (name for name in missing if name in absent):
            fix = f'Give its title as {name} = "..." among the columns in {description.source}'
            fix += ", or set matrix = true if the titles are stations" if name == "destination" else ""
            message = f"the column is missing. {fix if description.source else 'Add it'}; the header has: {titles}."
            self._complain_of_title(description.title_of(absent[name]), message)
        return missing

    def _why_unread(self, title: str) -> str | None:
        """For a column that has one of our names, and is not read all the same."""
        description = self.description
        given = [*description.constants, *description.rates]
        if name := next((name for name in given if fold(name) == fold(title)), None):
            if description.adds_to_column(name):
                return f"{description.source} gives {name} otherwise. To add the two, {self.adopt(title, name)}."
            if not (description.links and name in OF_RELATIONS_ONLY):
                return f"{description.source} has a constant for {name}. Remove that if this column should count."
        if description.links:
            return next((advice_for_links(name) for name in OF_RELATIONS_ONLY if fold(name) == fold(title)), None)
        if description.table == "relations" and fold(title) in map(fold, LINE_CAPACITIES):
            return "Only links have this column. Use max_trains for a relation, or a resource for a line."
        return None

    def adopt(self, title: str, name: str) -> str:
        """How to have a column read as one of ours."""
        source = self.description.source
        return f'add {name} = "{title}" to the columns in {source}' if source else f"rename it to {name!r}"

    def _drop_units(self) -> None:
        """A first row with no name and no number, but words like km and EUR, belongs to the header."""
        first = self.sheet.rows[0] if self.sheet.rows else ()
        units = {
            column: text_in(first[at]).strip("[]() ")
            for column in self.description.columns
            if (at := self.positions.get(column.name, len(first))) < len(first)
        }
        if not any(units.values()) or any(_is_value(unit, column) for column, unit in units.items()):
            return
        for column, unit in units.items():
            is_scaled = column.name in self.description.scales
            if column.is_time and not is_scaled and unit.casefold().rstrip(".") not in _HOURS:
                self.complain(0, column.name, f"the unit is {unit!r}. Convert the column to hours, and write h here.")
        self.sheet = self.sheet.without({0})

    def _drop_remarks(self) -> None:
        """Whether distances must be numbers depends on the commodities, so that column is left for later."""
        for column in self.description.columns:
            name = column.name
            if column.is_addition and name in self.positions and name != "distance" and not self.has_numbers(name):
                texts = (text_in(cell) for cell in self.cells(name).distinct)
                if text := next((text for text in texts if text.casefold() not in ("", *NO_LIMIT)), None):
                    message = f"ignored, since it holds no number, but text such as {text[:60]!r}."
                    self.warn_of_title(self.title(name), f"{message} If it is {column.meaning}, enter numbers.")
                    del self.positions[name]

    def _warn_of_hidden(self) -> None:
        self.complaints.warnings += self.sheet.warnings
        for position in sorted(set(self.positions.values()) & set(self.sheet.hidden_columns)):
            self.warn_of_title(self.sheet.header[position], "hidden, but read. Show it and check it.")

    def _complain_of_title(self, title: str, message: str) -> None:
        self.complaints.add(self.sheet.source, self.sheet.header_row, title, message)

    def warn_of_title(self, title: str, message: str) -> None:
        self.complaints.warnings.append(f"{self.sheet.source}, column {title}: {message}")


def _is_value(text: str, column: Column) -> bool:
    return bool(text and not column.is_addition and (not column.is_amount or readings(text)))

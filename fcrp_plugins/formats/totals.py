"""Rows that sum a table up, and are no part of it."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

from fcrp_plugins.formats.cells import Duration, text_in
from fcrp_plugins.formats.complaints import in_rows
from fcrp_plugins.formats.numbers import readings
from fcrp_plugins.formats.sheet import Sheet

_LABEL = re.compile(
    r"\b((grand|sub|sous|row|col|column)?(totals?|totale|totaal|totalt|sums?|suma|somme)"
    r"|\w*(summe|summen|ergebnis)|(ins)?gesamt|average|mean|mittelwert|durchschnitt|razem|celkem|итого|всего)\b"
    r"|^\W*(all|alle|overall|σ|∑|合计|总计|合計)\W*$",
    re.IGNORECASE,
)


def is_total_label(text: str) -> bool:
    return _LABEL.search(text.replace("_", " ")) is not None


def sums_up(total: Any, parts: Sequence[Any]) -> bool:
    """Whether a cell holds the sum of at least two others, under either decimal mark."""
    for mark in ".,":
        value = _amount(total, mark)
        if value > 0 and len(parts) > 1 and math.isclose(value, sum(_amount(p, mark) for p in parts), rel_tol=1e-4):
            return True
    return False


def is_near_sum(total: Any, parts: Sequence[Any]) -> bool:
    """Whether a cell holds the sum of the others, but for what rounding them for display may have done."""
    sums = {mark: sum(_amount(part, mark) for part in parts) for mark in ".,"}
    return any(abs(_amount(total, mark) - value) <= max(1, 0.01 * value) for mark, value in sums.items())


def _amount(cell: Any, mark: str) -> float:
    if isinstance(cell, Duration):
        return cell.hours
    return cell if isinstance(cell, int | float) else readings(text_in(cell)).get(mark, 0.0)


def without_totals(sheet: Sheet, ends: Sequence[int], is_station: Callable[[str], bool], warnings: list[str]) -> Sheet:
    """Drop each row that names no station in the columns `ends`, and is labelled as a total or sums the others up.

    A last row whose numbers show it to be the total is ordinary. Any other gets a warning.
    """

    def is_vacant(cell: Any) -> bool:
        text = text_in(cell)
        return not text or (is_total_label(text) and not is_station(text))

    candidates: set[int] | None = None
    for position in ends:
        cells = sheet.cells(position)
        vacant = set(filter(is_vacant, set(cells)))
        rows = {row for row, cell in enumerate(cells) if cell in vacant} if vacant else set()
        candidates = rows if candidates is None else candidates & rows
    if not candidates:
        return sheet
    labelled = {row for row in candidates if any(is_total_label(text_in(cell)) for cell in sheet.rows[row])}
    last = len(sheet.rows) - 1
    proven = {last} if last in candidates and last_row_sums_up(sheet.without(labelled - {last}), ends) else set()
    if doubtful := sorted(labelled - proven):
        place = in_rows(sheet.source, [sheet.numbers[row] for row in doubtful])
        warnings.append(f"{place}: left out as a total. Delete such a row, or complete it if it is no total.")
    return sheet.without(labelled | proven)


def last_row_sums_up(sheet: Sheet, ends: Sequence[int]) -> bool:
    filled = (at for at, cell in enumerate(sheet.rows[-1]) if cell != "" and at not in ends)
    return any(sums_up(cells[-1], cells[:-1]) for cells in map(sheet.cells, filled))

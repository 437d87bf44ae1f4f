"""Rows that sum a table up, and are no part of it."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fcrp_plugins.formats.cells import Duration, text_in
from fcrp_plugins.formats.complaints import in_rows
from fcrp_plugins.formats.numbers import readings
from fcrp_plugins.formats.sheet import Sheet

_SUM = (
    r"(grand|sub|sous|row|col|column)?(totals?|totale|totaal|totalt|sums?|suma|somme)"
    r"|\w*(summe|summen|ergebnis)|(ins)?gesamt|razem|celkem|итого|всего"
)
_MEAN = r"average|mean|mittelwert|durchschnitt"
_SIGN = r"all|alle|overall|σ|∑|合计|总计|合計"
_LABEL = re.compile(rf"\b({_SUM}|{_MEAN})\b|^\W*({_SIGN})\W*$", re.IGNORECASE)
_BARE_LABEL = re.compile(rf"\W*((grand|sub|sous|row|col|column)\W*)?({_SUM}|{_MEAN}|{_SIGN})\W*", re.IGNORECASE)


def is_total_label(text: str) -> bool:
    """Whether it has a word like Total. So has a town like Ailly-sur-Somme."""
    return _LABEL.search(text.replace("_", " ")) is not None


def is_bare_total_label(text: str) -> bool:
    """Whether it has no other word."""
    return _BARE_LABEL.fullmatch(text.replace("_", " ")) is not None


def is_mean_label(text: str) -> bool:
    return re.search(rf"\b({_MEAN})\b", text.replace("_", " "), re.IGNORECASE) is not None


def sums_up(total: Any, parts: Sequence[Any]) -> bool:
    """Whether a cell holds the sum of at least two others, under either decimal mark."""
    for mark in ".,":
        value = amount(total, mark)
        if value > 0 and len(parts) > 1 and math.isclose(value, sum(amount(p, mark) for p in parts), rel_tol=1e-4):
            return True
    return False


def amount(cell: Any, mark: str) -> float:
    """A cell's number under this decimal mark, or 0 if it has none."""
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

    is_candidate = np.logical_and.reduce([sheet.rows.column(position).where(is_vacant) for position in ends])
    candidates = set(np.flatnonzero(is_candidate).tolist())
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

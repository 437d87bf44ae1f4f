"""A user's table of best known values, with the columns instance, variant and objective."""

import csv
import io
import logging
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.files import decode, read_bytes
from fcrp_plugins.core.problem import Problem
from fcrp_plugins.experiments.scoreboard import Case

MAX_BYTES = 10_000_000
DELIMITERS = ",;\t|"
NO_VALUE = ("", "-", "–", "?", "n/a", "na", "nan", "none", "null", "#n/a", "inf")

_log = logging.getLogger(__name__)


def read_best_known(path: Path, problems: Mapping[str, list[Problem]]) -> dict[Case, float]:
    """The least value for each problem. A row names it by its name or its source; no variant stands for any."""
    named: dict[str, list[Problem]] = {}
    for source, forms in problems.items():
        for name in {source, Path(source).name, forms[0].name}:
            named.setdefault(_folded(name), []).extend(forms)
    known: dict[Case, float] = {}
    for instance, variant, objective in _rows(path):
        for problem in named.get(_folded(instance), ()):
            if _is_variant(variant, problem):
                case = Case(problem.name, str(problem.variant))
                known[case] = min(objective, known.get(case, math.inf))
    cases = [Case(problem.name, str(problem.variant)) for forms in problems.values() for problem in forms]
    if missing := [str(case) for case in cases if case not in known]:
        some = ", ".join(missing[:5]) + (f" and {len(missing) - 5} more" if len(missing) > 5 else "")
        _log.warning("%s has no value for %s, so there the best run counts as the best known.", path, some)
    return known


def _is_variant(text: str, problem: Problem) -> bool:
    if not text or _folded(text) == _folded(str(problem.variant)):
        return True
    with suppress(ValueError, TypeError):  # a problem's own type of variant knows its other spellings
        return type(problem.variant)(text) == problem.variant
    return False


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _rows(path: Path) -> Iterator[tuple[str, str, float]]:
    data = read_bytes(path, MAX_BYTES)
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: this is a workbook. Save the best known values as CSV.")
    delimiter, top, (header, *rows) = _table(decode(data, path), path)
    titles = list(map(_folded, header))
    for title in ("instance", "variant", "objective"):
        if titles.count(title) > 1:
            raise InputError(f"{path}, row {top}: the column {title} stands twice. Keep only one.")
    for number, row in enumerate(rows, top + 1):
        if any(cell.strip() for cell in row[len(titles) :]):
            raise InputError(f"{path}, row {number}: it has more cells than the header. Write numbers as 1234.5.")
        cells = dict(zip(titles, map(str.strip, row), strict=False))
        if (text := _folded(cells.get("objective", ""))) not in (*NO_VALUE, "objective"):
            try:
                yield cells.get("instance", ""), cells.get("variant", ""), _number(text, delimiter)
            except ValueError:
                raise InputError(
                    f"{path}, row {number}, column objective: {cells['objective']!r} is no number, or could be two "
                    "different ones. Write it without units or thousands separators, as in 1234.5."
                ) from None


def _table(text: str, path: Path) -> tuple[str, int, list[list[str]]]:
    """The delimiter, the number of the header's row, and the rows from there on."""
    for delimiter in DELIMITERS:
        with suppress(csv.Error):
            rows = list(csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True))
            for at, row in enumerate(rows):
                if {"instance", "objective"} <= set(map(_folded, row)):
                    return delimiter, at + 1, rows[at:]
    raise InputError(f"{path}: no row names the columns. Begin the file with: instance,variant,objective")


def _number(text: str, delimiter: str) -> float:
    """Raises ValueError unless it can mean only one number."""
    text = re.sub(r"(?<=\d)[ '’](?=\d{3}\b)", "", text).replace("−", "-")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}" + (r"[.,]\d{3}" if delimiter == ";" else r",\d{3}"), text):
        raise ValueError(text)
    for thousands, decimal in (",.", ".,"):
        grouped = re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{thousands}]\d{{3}})+([{decimal}]\d+)?", text)
        if grouped and (grouped[2] or text.count(thousands) > 1):
            text = text.replace(thousands, "")
            break
    if not math.isfinite(value := float(text.replace(",", "."))):
        raise ValueError(text)
    return value

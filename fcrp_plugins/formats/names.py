"""Finding a station or a commodity by a name that a spreadsheet program may have altered."""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from functools import cached_property

from fcrp_plugins.core.errors import nearest
from fcrp_plugins.formats.cells import clean
from fcrp_plugins.model.wording import some_of

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,4})?", re.ASCII)


class Names:
    """Opening and saving a table turns 0815 into 815 and 1.10 into 1.1. Where only one name fits, that is undone."""

    def __init__(self, known: Collection[str]) -> None:
        self._known = known

    def find(self, text: str) -> str | None:
        if text in self._known:
            return text
        candidates = self._by_saved_form.get(_saved_form(text), [])
        return candidates[0] if len(candidates) == 1 else None

    @cached_property
    def _by_saved_form(self) -> dict[Hashable, list[str]]:
        names = defaultdict(list)
        for name in self._known:
            names[_saved_form(name)].append(name)
        return names


def _saved_form(name: str) -> Hashable:
    """What a name has in common with all that spreadsheet programs make of it."""
    with suppress(UnicodeError):
        name = name.encode("cp1252").decode("utf-8")  # UTF-8 that was opened as Windows-1252
    name = re.sub(r"^'+(?=[=+\-@])", "", clean(name))  # our guard against formulas
    if _NUMBER.fullmatch(name):
        return Decimal(name.replace(",", "."))
    return name.upper() if name.upper() in ("TRUE", "FALSE") else name


def altered_names(meant: Mapping[str, str]) -> str:
    """The warning for names that `Names.find` took for others."""
    pairs = some_of([f"{text} as {name}" for text, name in meant.items()], 5)
    return (
        f"read {pairs}, as a spreadsheet program seems to have altered the names. "
        "Format the names as text, and write them alike in all tables."
    )


def unknown(kind: str, name: str, known: Iterable[str], fix: str = "Add it, correct it, or delete the row.") -> str:
    """The message for a name that is not known. A like name may well be another place, so the fix is always given."""
    match = nearest(name[:100], known)
    hint = f"Did you mean {match!r}? If not, {fix[0].lower()}{fix[1:]}" if match else fix
    return f"there is no {kind} {name[:100]!r}. {hint}"

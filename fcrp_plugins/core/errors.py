"""The errors that a user reads as a message, never as a traceback."""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fcrp_plugins.core.result import Result


class InputError(ValueError):
    """A file, a flag or a setting is wrong. The message says where, and how to fix it."""

    def at(self, place: object) -> "InputError":
        """The same error, with each of its lines saying where the fault stands."""
        return InputError("\n".join(f"{place}: {line}" for line in str(self).splitlines()))


class SolverError(RuntimeError):
    """A solver crashed or gave a solution that the checker refuses, or something else failed during a run."""

    def __init__(self, *arguments: object, result: "Result | None" = None) -> None:
        super().__init__(*arguments)
        self.result = result if result and result.verdict else None
        """The run up to the failure, with its best valid solution, checked. None if it had no such solution."""


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word that `word` most likely stands for."""
    by_folded = {name.casefold(): name for name in known}
    folded = word.casefold()
    matches = get_close_matches(folded, by_folded, n=1000, cutoff=cutoff)

    def likeness(name: str) -> tuple[float, bool]:
        """Of equally like names, such as numbered ones, the one with the same characters wins."""
        bare, meant = (re.sub(r"(?<!\d)0+(?=\d)", "", each) for each in (name, folded))  # without leading zeros
        return SequenceMatcher(None, bare, meant).ratio(), set(bare) == set(meant)

    best = max(matches, key=likeness, default=None)
    return None if best is None else by_folded[best]


def suggestion(word: str, known: Iterable[str]) -> str:
    """One sentence that leads from a wrong name to a right one."""
    names = list(known)
    if match := nearest(word, names):
        return f"Did you mean {match!r}?"
    if not names:
        return "Remove it."
    return f"Use one of: {', '.join(names[:12])}{', ...' if len(names) > 12 else '.'}"

"""A variant: the set of rules that a plan must keep."""

import re
from functools import cache
from typing import ClassVar, Literal, Self, get_args

from fcrp_plugins.core.errors import InputError, suggestion

Rule = Literal["hierarchy", "tracks", "one_track", "cars", "trains", "time", "classifications", "balance", "uniqueness"]
RULES: tuple[Rule, ...] = get_args(Rule)

_LETTERS = {
    "a": frozenset({"hierarchy", "tracks", "one_track"}),
    "b": frozenset(RULES) - {"one_track", "uniqueness"},
    "c": frozenset(RULES) - {"one_track"},
}


class Variant(str):
    """One of the paper's letters, then any rules to add or drop, read from left to right: `c-balance`.

    It takes the shortest spelling of its rules, so two variants with the same rules are equal.
    """

    A: ClassVar["Variant"]
    B: ClassVar["Variant"]
    C: ClassVar["Variant"]

    def __new__(cls, spelling: str) -> Self:
        if not isinstance(spelling, str):
            raise InputError(f"{spelling!r} is not a variant. Use a, b or c.")
        return super().__new__(cls, _shortest_spelling(_rules_of(spelling)))

    def has(self, rule: Rule) -> bool:
        """Whether plans must keep this rule."""
        return rule in _rules_of(self)

    @property
    def value(self) -> str:
        """The spelling as plain text."""
        return str(self)

    @property
    def name(self) -> str:
        """The spelling in capitals, as in `Variant.B`."""
        return self.upper()


@cache
def _rules_of(spelling: str) -> frozenset[str]:
    letter, *changes = re.split(r"\s*([+-])\s*", spelling.strip().lower())
    if letter not in _LETTERS:
        raise InputError(f"{spelling!r} is not a variant. Use a, b or c, then any rules to add or drop: c-balance.")
    rules = _LETTERS[letter]
    for sign, rule in zip(changes[::2], changes[1::2], strict=True):
        if rule not in RULES:
            raise InputError(f"{spelling!r} is not a variant: {rule!r} is not a rule. {suggestion(rule, RULES)}")
        rules = rules | {rule} if sign == "+" else rules - {rule}
    return rules


def _shortest_spelling(rules: frozenset[str]) -> str:
    letter = min(_LETTERS, key=lambda letter: len(rules ^ _LETTERS[letter]))
    return letter + "".join(
        f"{'+' if rule in rules else '-'}{rule}" for rule in RULES if rule in rules ^ _LETTERS[letter]
    )


Variant.A, Variant.B, Variant.C = map(Variant, "abc")

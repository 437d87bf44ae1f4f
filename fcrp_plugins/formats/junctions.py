"""An end of a link that is no station is a junction. So is a misspelt station, and these warnings are to find it."""

import re
import unicodedata
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fcrp_plugins.core.errors import nearest
from fcrp_plugins.model.links import Links
from fcrp_plugins.model.tables import Indices
from fcrp_plugins.model.wording import some_of

LIKE = 0.75  # the share of letters in which two names agree, if one may be a slip for the other
MOST_COMPARED = 200  # dead ends, which are also compared in a slower way
FEWEST_LETTERS = 4  # of a name in which one wrong letter is a slip rather than another name
MOST_LETTERS = 40


def junction_warnings(links: Links, station_count: int, part: Indices) -> Iterator[str]:
    """`part` numbers the connected parts of the network."""
    nodes, stations = links.nodes, links.nodes[:station_count]
    main_part = np.bincount(part[:station_count]).argmax()
    if apart := [nodes[station] for station in np.flatnonzero(part[:station_count] != main_part)]:
        match = nearest(apart[0], nodes[station_count : station_count + 10_000], cutoff=LIKE)
        hint = f" The links have a junction {match!r}: correct it if {apart[0]!r} is meant." if match else ""
        yield f"the links do not connect these stations with the others: {some_of(apart)}. Add a link.{hint}"
    is_stray = ~np.isin(part, part[:station_count])
    if stray := [nodes[node] for node in np.flatnonzero(is_stray)]:
        yield f"the links between these junctions connect to no station: {some_of(stray)}. Add a link, or delete them."

    names, junctions = list(map(_Name.of, nodes)), range(station_count, len(nodes))
    neighbours = set(zip(links.tail.tolist(), links.head.tolist(), strict=True))
    is_dead_end = (np.bincount(links.tail, minlength=len(nodes)) == 1) & ~is_stray
    dead_ends = [node for node in junctions if is_dead_end[node]]

    def pairs(found: dict[int, int]) -> str:
        return some_of([f"{nodes[one]} ({nodes[other]})" for one, other in found.items()])

    meant = _lookalikes(names, junctions, range(station_count), neighbours, by_words=True)
    for node in [node for node in dead_ends if node not in meant and not names[node].numbers][:MOST_COMPARED]:
        as_long = [station for station in stations if abs(len(station) - len(nodes[node])) <= 1]
        if match := nearest(nodes[node], as_long, cutoff=LIKE):
            meant[node] = stations.index(match)
    if meant:
        yield f"these ends are taken as junctions, but look like stations: {pairs(meant)}. If so, spell them alike."

    # A junction that is spelt in two ways becomes two, and the line through it is cut.
    first = dict[Hashable, int]()
    twins = {node: twin for node in junctions if (twin := first.setdefault(names[node].plain, node)) != node}
    for node, twin in _lookalikes(names, junctions, dead_ends, neighbours).items():
        if twins.get(twin) != node:
            twins[node] = twin
    if twins:
        yield f"these junctions look alike, but are taken as two: {pairs(twins)}. If they are one, spell them alike."

    told = {*meant, *twins, *twins.values()}
    if loose := [nodes[node] for node in dead_ends if node not in told]:
        yield (
            f"these ends are no stations and lead nowhere, so no relation runs over their links: {some_of(loose)}. "
            "If one is a station or a junction by another name, spell the two alike."
        )


class _Name(NamedTuple):
    """Without accents, letter case or punctuation, with Koeln as Köln, and with 007 as 7."""

    words: tuple[str, ...]
    numbers: tuple[str, ...]
    is_code: bool
    """Codes such as KKAS and KKAL differ in one letter on purpose."""

    @classmethod
    def of(cls, text: str) -> "_Name":
        bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))
        words = re.findall(r"[^\W\d_]+", re.sub("(?<=[aou])e", "", bare))
        numbers = [digits.lstrip("0") for digits in re.findall(r"\d+", bare)]
        return cls(tuple(words) or (() if numbers else (text,)), tuple(numbers), text.isupper() and len(text) <= 5)

    @property
    def plain(self) -> Hashable:
        return "".join(self.words), self.numbers

    def near_forms(self) -> Iterator[Hashable]:
        """Two names share one of these if a letter is wrong, missing or misplaced, or their words are reordered."""
        letters = "".join(self.words)
        yield self.plain
        yield "".join(sorted(self.words)), self.numbers
        if FEWEST_LETTERS <= len(letters) <= MOST_LETTERS and not self.is_code:
            yield from ((letters[:at] + letters[at + 1 :], self.numbers) for at in range(len(letters)))

    def shorter_forms(self) -> Iterator[Hashable]:
        """Its beginnings, and its last words: Mannheim and Mannh. for Mannheim Hbf, and Ulm for Bf Ulm."""
        letters, counts = "".join(self.words)[:MOST_LETTERS], range(1, min(len(self.words), 5))
        yield from ((letters[:end], self.numbers) for end in range(FEWEST_LETTERS + 1, len(letters)))
        for words in (part for count in counts for part in (self.words[:count], self.words[-count:])):
            yield "".join(words), self.numbers
        if self.numbers and len(letters) >= FEWEST_LETTERS - 1:
            yield letters, ()


def _lookalikes(
    names: Sequence[_Name],
    suspects: Sequence[int],
    known: Sequence[int],
    neighbours: set[tuple[int, int]],
    *,
    by_words: bool = False,
) -> dict[int, int]:
    """For each suspect, a known node whose name it may be a slip for. With `by_words`, one may extend the other.

    Whoever links two like names, such as Köln and Köln West, knows that they are two places.
    """
    by_plain, by_near, by_shorter = (dict[Hashable, int]() for _ in range(3))
    for node in known:
        by_plain[names[node].plain] = node
        by_near |= dict.fromkeys(names[node].near_forms(), node)
        by_shorter |= dict.fromkeys(names[node].shorter_forms() if by_words else (), node)
    found = {}
    for node in suspects if known else ():
        name = names[node]
        matches = list(map(by_near.get, name.near_forms()))
        if by_words:
            matches += [by_shorter.get(name.plain), *map(by_plain.get, name.shorter_forms())]
        matches = [by_plain.get(name.plain), *(each for each in matches if (node, each) not in neighbours)]
        if (match := next((each for each in matches if each not in (None, node)), None)) is not None:
            found[node] = match
    return found

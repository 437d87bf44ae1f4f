"""The sizes of the training instances: which feature settings may follow, and which instances are alike in it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

from fcrp_plugins.core.errors import InputError, suggestion
from fcrp_plugins.core.problem import Problem

LEAST_SPREAD = 1.5  # largest over smallest; over a narrower range a trend cannot be told from noise
ALIKE = 1.25  # instances within this factor count as one size


@dataclass(frozen=True)
class Size:
    title: str
    position: float
    """From 0 for the smallest training instance to 1 for the largest, on a logarithmic scale."""
    digests: frozenset[str]


@dataclass(frozen=True)
class Sizes:
    groups: list[Size]
    """Without a feature in which they differ, each instance is a group of its own."""
    feature: str = ""
    ends: tuple[float, float] = (1, 1)
    followed: bool = False
    """Whether settings may follow the feature."""

    @classmethod
    def of(cls, problems: Sequence[Problem], follow: str | Literal[False] | None) -> Self:
        """By default the feature is the first that the instances differ in."""
        offered = [name for name in problems[0].features if all(each.features.get(name, 0) > 0 for each in problems)]
        values = {name: sorted(each.features[name] for each in problems) for name in offered}
        varied = [name for name in offered if values[name][-1] >= LEAST_SPREAD * values[name][0]]
        if follow and follow not in offered:
            raise InputError(f"follow = {follow!r} is not a feature of the instances. {suggestion(follow, offered)}")
        if follow and values[follow][0] == values[follow][-1]:
            raise InputError(
                f"the training instances do not differ in {follow}. Add one that does, or remove `follow`."
            )
        if not (feature := follow or next(iter(varied), "")):
            names = {problem.digest: problem.name for problem in problems}
            return cls([Size(name, 0.0, frozenset([digest])) for digest, name in names.items()])

        smallest, largest = values[feature][0], values[feature][-1]
        bands: list[list[float]] = []
        for value in values[feature]:
            if not bands or value > ALIKE * bands[-1][0]:
                bands.append([])
            bands[-1].append(value)
        groups = []
        for band in bands:
            middle = math.sqrt(band[0] * band[-1])
            digests = frozenset(each.digest for each in problems if each.features[feature] in band)
            position = math.log(middle / smallest) / math.log(largest / smallest)
            groups.append(
                Size(f"{middle:,.4g} {feature}" if middle < 1000 else f"{middle:,.0f} {feature}", position, digests)
            )
        return cls(groups, feature, (smallest, largest), follow is not False)

"""Barred relations. A bar binds a draft, the copies that are made meanwhile, and those that search on its behalf."""

from collections.abc import Iterator
from contextlib import contextmanager
from weakref import WeakSet

import numpy as np

from fcrp_plugins.model.instance import Indices


class Bars:
    """Those of one working plan."""

    def __init__(self, barred: np.ndarray) -> None:
        self._barred = barred
        self._binding: dict[int, tuple[Indices, WeakSet[Bars]]] = {}
        self._followers: WeakSet[Bars] = WeakSet()

    @contextmanager
    def barring(self, relations: Indices) -> Iterator[None]:
        bound: WeakSet[Bars] = WeakSet()
        self._bind(relations, bound)
        try:
            yield
        finally:
            for each in bound:
                each._barred[relations] -= 1
                del each._binding[id(bound)]

    def inherit(self, other: "Bars") -> None:
        """Keep the other's present bars, for as long as they last."""
        for relations, bound in other._binding.values():
            self._bind(relations, bound)

    def follow(self, other: "Bars") -> None:
        """Keep its later ones too."""
        self.inherit(other)
        other._followers.add(self)

    def _bind(self, relations: Indices, bound: WeakSet["Bars"]) -> None:
        if self not in bound:
            bound.add(self)
            self._barred[relations] += 1
            self._binding[id(bound)] = relations, bound
            for follower in self._followers:
                follower._bind(relations, bound)

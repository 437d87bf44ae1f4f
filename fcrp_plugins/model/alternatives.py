"""One commodity's possible routes against the rest of a plan, the forbidden ones too."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from fcrp_plugins.model.instance import Floats, Indices, Instance
from fcrp_plugins.model.leg_effects import LegEffects, Uses
from fcrp_plugins.model.traffic import Traffic
from fcrp_plugins.model.variant import Variant

MOST_RIVALS = 20  # partial routes that go on from one station; with many shared limits, hardly any beats another


class _Partial(NamedTuple):
    obstacles: int
    least_cost: float
    """Of any whole route that begins with it."""
    cost: float
    rising: bool
    path: tuple[int, ...]


class Alternatives:
    """A best-first search over partial routes. `others` is the traffic of the plan without commodity k."""

    def __init__(self, instance: Instance, variant: Variant, others: Traffic, k: int) -> None:
        self._relations, self._between = instance.relations, instance.relation_between
        self._origin, self._destination = int(instance.commodities.origin[k]), instance.commodities.destination[k]
        self._level = instance.ruling_levels(variant)  # NaN neither rises nor falls
        self._effects = effects = LegEffects(instance, variant, others, k)
        self._leaving = cache(self._legs_from)

        # A leg that ends a shortfall costs less than nothing, and a route may take one such from each station.
        gains = np.zeros(len(instance.stations))
        np.minimum.at(gains, self._relations.tail, effects.cost)
        self._onward = effects.least_onward(np.maximum(effects.cost, 0)) + gains.sum()
        self._onward[self._destination] = 0

    def paths(self, count: int, legal_first: bool) -> Iterator[tuple[int, ...]]:
        """Up to `count` paths that keep any hierarchy rule: the cheapest, or those with the fewest obstacles."""
        queue, wanted = [_Partial(0, 0.0, 0.0, False, ())], count
        seen: dict[tuple[int, bool], list[tuple[_Partial, Floats]]] = defaultdict(list)
        while queue and wanted:
            partial = heapq.heappop(queue)
            here = int(self._relations.head[partial.path[-1]]) if partial.path else self._origin
            if here == self._destination:
                wanted -= 1
                yield partial.path
                continue
            rivals = seen[here, partial.rising]
            if len(rivals) >= max(count, MOST_RIVALS):
                continue
            used, limits = self._used(partial.path), self._effects.still_open(here)
            if sum(self._beats(*rival, partial, used[limits], limits, legal_first) for rival in rivals) < count:
                rivals.append((partial, used[limits]))
                for longer in self._extensions(partial, here, used, legal_first):
                    heapq.heappush(queue, longer)

    def _beats(
        self, rival: _Partial, its_use: Floats, partial: _Partial, use: Floats, limits: Indices, legal_first: bool
    ) -> bool:
        """Whether the rival is at least as good however the route goes on, even if each limit turns against it."""
        effects = self._effects
        room = effects.room[limits]
        may_pass = effects.is_hard[limits] & (its_use <= room) & ((its_use > use) | (use > room))
        may_pay = effects.price[limits] @ np.maximum(np.minimum(its_use, room) - use, 0)
        worst = rival.obstacles + legal_first * int(may_pass.sum()), rival.cost + may_pay
        return bool(worst <= (partial.obstacles, partial.cost))

    def _legs_from(self, station: int) -> tuple[Indices, Uses]:
        legs = self._between[station, (self._between[station] >= 0) & np.isfinite(self._onward)].astype(np.int64)
        return legs, self._effects.uses(legs)

    def _used(self, path: tuple[int, ...]) -> Floats:
        """Of each limit."""
        used = np.zeros(len(self._effects.room))
        for relation in path:
            legs, uses = self._leaving(int(self._relations.tail[relation]))
            own = legs[uses.leg] == relation
            used[uses.limit[own]] += uses.amount[own]
        return used

    def _extensions(self, partial: _Partial, here: int, used: Floats, legal_first: bool) -> Iterator[_Partial]:
        effects, (legs, uses) = self._effects, self._leaving(here)
        room = (effects.room - used)[uses.limit]
        passes = effects.is_hard[uses.limit] & (room >= 0) & (uses.amount > room)
        pays = effects.price[uses.limit] * np.maximum(uses.amount - np.maximum(room, 0), 0)
        obstacles = partial.obstacles + effects.obstacles[legs] + np.bincount(uses.leg[passes], minlength=len(legs))
        cost = partial.cost + effects.cost[legs] + np.bincount(uses.leg, pays, len(legs))

        head, level = self._relations.head[legs], self._level
        rises = level[head] >= level[here]
        may_take = ~rises | (head == self._destination) | (level[head] < level[self._destination])
        may_take &= level[head] > level[here] if partial.rising else True
        may_take &= ~np.isin(head, self._relations.tail[list(partial.path)])
        columns = obstacles * legal_first, cost + self._onward[head], cost, rises, legs
        for count, least, price, rising, leg in zip(*(column[may_take].tolist() for column in columns), strict=True):
            yield _Partial(count, least, price, rising, (*partial.path, leg))

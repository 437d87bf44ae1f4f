"""Priority scores: one number per commodity, and the highest goes first."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fcrp_plugins.model.instance import Floats
from fcrp_plugins.routing.draft import Draft


@dataclass(frozen=True)
class Situation:
    """What a score may look at."""

    draft: Draft
    rng: np.random.Generator
    failures: Floats
    """For each commodity, a fading count of the iterations that left it unrouted."""

    def noisy(self, values: Floats, spread: float = 0.5) -> Floats:
        return values * self.rng.lognormal(0, spread, len(values))

    def by_relation(self, score: Callable[[np.ndarray], Floats]) -> Floats:
        """Score the relations in use, and give each commodity its highest leg: a train's riders then go together."""
        commodity, relation = self.draft.legs
        used, position = np.unique(relation, return_inverse=True)
        highest = np.full(len(self.failures), -np.inf)
        np.maximum.at(highest, commodity, score(used)[position])
        return highest


Score = Callable[[Situation], Floats]


def poorly_filled(now: Situation) -> Floats:
    """Rides on trains with much empty room."""
    return now.by_relation(lambda used: now.noisy(1.05 - now.draft.load(used) / now.draft.trains(used)))


def imbalance(now: Situation) -> Floats:
    """Rides on a pair of opposite relations that is poorly filled as a whole, which balance makes costly."""
    draft, relations = now.draft, now.draft.instance.relations

    def emptiness(used: np.ndarray) -> Floats:
        back = draft.instance.relation_between[relations.head[used], relations.tail[used]]
        back = np.where(back >= 0, back, used)
        pairs, position = np.unique(np.minimum(used, back), return_inverse=True)
        fill = (draft.load(used) + draft.load(back)) / (draft.trains(used) + draft.trains(back))
        return (1.05 - fill) * now.noisy(np.ones(len(pairs)))[position]

    return now.by_relation(emptiness)


def detour(now: Situation) -> Floats:
    """Travels long, against the commodity's own fastest route."""
    commodity, relation = now.draft.legs
    hours = np.bincount(commodity, now.draft.instance.relations.time[relation], len(now.failures))
    return now.noisy((hours + 1e-9) / (now.draft.least_time + 1e-9))


def same_yards(now: Situation) -> Floats:
    """Begins or ends at one of a few random yards, more likely those where commodities have failed."""
    commodities, stations = now.draft.instance.commodities, len(now.draft.instance.stations)
    failed = sum(np.bincount(end, now.failures, stations) for end in (commodities.origin, commodities.destination))
    yard = now.noisy(1 + np.sqrt(failed), 1.0)
    return np.maximum(yard[commodities.origin], yard[commodities.destination])


def same_region(now: Situation) -> Floats:
    """Rides on a relation between two yards that are both near a random one."""
    instance = now.draft.instance
    relations, centre = instance.relations, now.rng.integers(len(instance.stations))
    direct = instance.relation_between[centre]
    distance = np.where(direct >= 0, relations.time[direct], 2 * relations.time.max()) + 1e-9
    distance[centre] = distance.min()
    distance = now.noisy(distance, 0.1)
    return now.by_relation(lambda used: -np.maximum(distance[relations.tail[used]], distance[relations.head[used]]))


def size(now: Situation) -> Floats:
    """Has many cars, and so can pay for a train."""
    return now.noisy(now.draft.instance.commodities.cars)


def little_slack(now: Situation) -> Floats:
    """Is large, and has little time or few classifications to spare."""
    commodities = now.draft.instance.commodities
    time_used = now.draft.least_time / np.maximum(commodities.max_time, 1e-9)
    return size(now) * (0.2 + np.minimum(time_used, 1) + 1 / (1 + commodities.max_classifications))


def past_failures(now: Situation) -> Floats:
    """Is large, and has often stayed unrouted."""
    return size(now) * (1 + 3 * now.failures)


def short_haul(now: Situation) -> Floats:
    """Is large for its distance: short trains opened first can be chained by those who follow."""
    return size(now) / (now.draft.least_time + 1e-9) ** 2

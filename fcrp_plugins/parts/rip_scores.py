"""Ruin operators that score every commodity, and take out the `move.rip_count` highest."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from fcrp_plugins import native
from fcrp_plugins.core.settings import Tune
from fcrp_plugins.model.instance import Floats, Indices
from fcrp_plugins.native import Move, compiled
from fcrp_plugins.routing.draft import Draft
from fcrp_plugins.search.kinds import RuinOperator

Noise = Annotated[float, Field(ge=0, le=10), Tune(0.05, 2, log=True)]

FULL = 1.05  # a little above a fill of 1, so that noise can still put a full train first
SCORE_WORK, SCORE_WORK_PER_COMMODITY = 4000, 10  # about the steps of work that numpy takes for one round of scores
TINY = 1e-9  # added to hours, which may be 0


@dataclass(frozen=True)
class Situation:
    """What a score may look at."""

    draft: Draft
    rng: np.random.Generator
    failures: Floats
    """For each commodity, a fading count of the moves that left it unrouted."""

    @classmethod
    def of(cls, move: Move) -> "Situation":
        """The situation before this move."""
        return cls(move.draft, move.rng, move.commodities.failures)

    def noisy(self, values: Floats, spread: float = 0.5) -> Floats:
        """Each value times a log-normal factor of this spread."""
        return values * self.rng.lognormal(0, spread, len(values))

    def by_relation(self, score: Callable[[np.ndarray], Floats]) -> Floats:
        """Score the relations in use, and give each commodity its highest leg: a train's riders then go together."""
        commodity, relation = self.draft.legs
        used, position = np.unique(relation, return_inverse=True)
        highest = np.full(len(self.failures), -np.inf)
        np.maximum.at(highest, commodity, score(used)[position])
        return highest


class RipByScore(RuinOperator):
    """The base of ruin operators that score all commodities at once. Derive from it, and write `scores`."""

    @abstractmethod
    def scores(self, now: Situation) -> Floats:
        """One number for each commodity. The highest are taken out."""

    def ruin(self, move: Move) -> None:
        scores, routed = np.asarray(self.scores(Situation.of(move)), float), move.draft.routed
        if scores.shape != move.commodities.cars.shape:
            raise ValueError(f"{self.name} must give one score for each commodity")
        native.take_out_all(move, routed[np.argsort(-scores[routed], kind="stable")[: move.rip_count]])
        native.count_work(move, SCORE_WORK + SCORE_WORK_PER_COMMODITY * len(scores))


class PoorlyFilled(RipByScore):
    """Rip the riders of trains with much empty room."""

    noise: Noise = 0.5
    """The spread of the random factor on each train's score."""

    def scores(self, now: Situation) -> Floats:
        return now.by_relation(lambda used: now.noisy(FULL - now.draft.load(used) / now.draft.trains(used), self.noise))


class Imbalance(RipByScore):
    """Rip the riders of a pair of opposite relations that is poorly filled as a whole, which balance makes costly."""

    noise: Noise = 0.5
    """The spread of the random factor on each pair's score."""

    def scores(self, now: Situation) -> Floats:
        draft, relations = now.draft, now.draft.instance.relations

        def emptiness(used: np.ndarray) -> Floats:
            back = draft.instance.relation_between[relations.head[used], relations.tail[used]]
            back = np.where(back >= 0, back, used)
            pairs, position = np.unique(np.minimum(used, back), return_inverse=True)
            fill = (draft.load(used) + draft.load(back)) / (draft.trains(used) + draft.trains(back))
            return (FULL - fill) * now.noisy(np.ones(len(pairs)), self.noise)[position]

        return now.by_relation(emptiness)


class Detour(RipByScore):
    """Rip the commodities that travel longest against their own fastest routes."""

    noise: Noise = 0.5
    """The spread of the random factor on each commodity's score."""

    def scores(self, now: Situation) -> Floats:
        commodity, relation = now.draft.legs
        hours = np.bincount(commodity, now.draft.instance.relations.time[relation], len(now.failures))
        return now.noisy((hours + TINY) / (now.draft.least_time + TINY), self.noise)


class SameYards(RipByScore):
    """Rip the commodities that begin or end at a few random yards, more likely those where others have failed."""

    noise: Noise = 1.0
    """The spread of the random factor on each yard's score."""

    def scores(self, now: Situation) -> Floats:
        commodities, stations = now.draft.instance.commodities, len(now.draft.instance.stations)
        failed = sum(np.bincount(end, now.failures, stations) for end in (commodities.origin, commodities.destination))
        yard = now.noisy(1 + np.sqrt(failed), self.noise)
        return np.maximum(yard[commodities.origin], yard[commodities.destination])


class SameRegion(RipByScore):
    """Rip the riders of the relations whose ends are both near a random station."""

    noise: Noise = 0.1
    """The spread of the random factor on each station's distance."""

    def scores(self, now: Situation) -> Floats:
        instance = now.draft.instance
        relations, centre = instance.relations, now.rng.integers(len(instance.stations))
        direct = instance.relation_between[centre]
        distance = np.where(direct >= 0, relations.time[direct], 2 * relations.time.max()) + TINY
        distance[centre] = distance.min()
        distance = now.noisy(distance, self.noise)
        return now.by_relation(lambda used: -np.maximum(distance[relations.tail[used]], distance[relations.head[used]]))


class AtRandom(RuinOperator):
    """Rip any commodities, each with the same chance."""

    def ruin(self, move: Move) -> None:
        native.take_out_all(move, native.sample(move, move.draft.routed, move.rip_count))


class FirstInFirstOut(RuinOperator):
    """Rip the commodities that have had their routes longest, as the paper's ant systems do."""

    def new_memory(self, move: Move) -> Indices:
        return np.zeros((2, len(move.commodities.cars)), np.int64)

    @compiled
    def ruin(self, move: Move) -> None:
        table, routed, turns, count = move.commodities, self.memory[0], self.memory[1], 0
        for k in range(len(table.cars)):
            routed[count], turns[count] = k, table.routed_at[k]
            count += table.legs[k] > 0 and not table.pinned[k]
        last = _nth_lowest(turns[:count], move.rip_count)
        ties = move.rip_count - _count_up_to(turns[:count], last - 1)  # the routes of a start plan are equally old
        for slot in range(count):
            if turns[slot] < last or (turns[slot] == last and ties > 0):
                ties -= turns[slot] == last
                native.take_out(move, routed[slot])
        native.count_work(move, len(table.cars) // 2)


@compiled
def _nth_lowest(numbers: Indices, n: int) -> int:
    """By bisection, which compiles and runs faster than a sort. The highest if there are fewer than `n`."""
    low = high = 0
    for number in numbers:
        high = max(high, number)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if _count_up_to(numbers, middle) >= n else (middle + 1, high)
    return low


@compiled
def _count_up_to(numbers: Indices, most: int) -> int:
    count = 0
    for number in numbers:
        count += number <= most
    return count

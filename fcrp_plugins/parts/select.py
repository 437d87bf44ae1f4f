"""Selections: which of several parts acts next. Each draws by roulette, and they differ in the odds."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from fcrp_plugins import native
from fcrp_plugins.core.settings import Tune
from fcrp_plugins.model.instance import Floats
from fcrp_plugins.native import Move, Options, Struct, compiled
from fcrp_plugins.parts.fields import Count
from fcrp_plugins.search.kinds import Selection

FIRST_WORK = 500  # steps that a part's move is taken to cost until it has made one


@compiled
def _draw(move: Move, odds: Floats) -> int:
    total = 0.0
    for each in odds:
        total += each
    left, option = native.uniform(move) * total - odds[0], 0
    while left >= 0 and option + 1 < len(odds):
        option += 1
        left -= odds[option]
    return option


class FixedShares(Selection):
    """Each part acts in its own share of the moves."""

    @compiled
    def select(self, move: Move, options: Options) -> int:
        return _draw(move, options.share)


class Lately(Struct):
    """What each option has done lately. The rows are moves, work and change, and older ones count for less."""

    sums: Floats
    seen: Floats
    """The options' totals when `sums` was last brought up to date."""
    odds: Floats
    draws: int = 0


class Adaptive(Selection):
    """Each part gets its share of the work, and more the more it has lately moved the plan for that work.

    It follows adaptive large neighbourhood search (Ropke and Pisinger, 2006).
    """

    segment: Annotated[Count, Tune(50, 2000, log=True)] = 300
    """Moves between two updates of the odds."""
    decay: Annotated[float, Field(ge=0, le=1), Tune(0.5, 0.99)] = 0.95
    """The weight that the past keeps at each update."""
    strength: Annotated[float, Field(ge=0, le=4), Tune(0, 1.5)] = 0.8
    """The exponent of a part's success. At 0, the shares of the work stay as they are set."""
    most_ratio: Annotated[float, Field(ge=1)] = 25.0
    """A part's success counts as at most this many times the mean, and at least its inverse, so that none dies out."""

    def new_memory(self, move: Move, options: int = 0) -> Lately:
        return Lately(sums=np.zeros((3, options)), seen=np.zeros((3, options)), odds=np.zeros(options))

    @compiled
    def select(self, move: Move, options: Options) -> int:
        lately = self.memory
        # Early updates come sooner, so that a slow part cannot use up a short run.
        if lately.draws % self.segment == 0 or lately.draws < self.segment:
            decay = self.decay if lately.draws >= self.segment else 1.0
            _update_odds(lately, options, decay, self.strength, self.most_ratio)
        lately.draws += 1
        return _draw(move, lately.odds)


@compiled
def _update_odds(lately: Lately, options: Options, decay: float, strength: float, most_ratio: float) -> None:
    sums, seen, all_work, all_change = lately.sums, lately.seen, 1.0, 0.0
    for option in range(len(lately.odds)):
        totals = (options.calls[option] - options.idle[option], options.work[option], options.change[option])
        for row in range(3):
            sums[row, option] = decay * sums[row, option] + totals[row] - seen[row, option]
            seen[row, option] = totals[row]
        all_work, all_change = all_work + sums[1, option], all_change + sums[2, option]
    for option in range(len(lately.odds)):
        moves, work, change = sums[0, option], sums[1, option], sums[2, option]
        success = change / work / (all_change / all_work) if work and all_change else 1.0
        share = options.share[option] * math.pow(min(most_ratio, max(1 / most_ratio, success)), strength)
        lately.odds[option] = share * (moves + 1) / (work + FIRST_WORK)


class Successes(Struct):
    """For each option, the share of its recent moves that made the plan cheaper, and its totals when last seen."""

    rate: Floats
    calls: Floats
    improved: Floats
    odds: Floats


class BySuccess(Selection):
    """A part acts the more often, the more of its recent moves have made the plan cheaper. For slow, large moves."""

    first_rate: Annotated[float, Field(ge=0, le=1)] = 0.3
    """The rate of success that each part is granted at first."""
    reaction: Annotated[float, Field(ge=0, le=1), Tune(0.01, 0.3, log=True)] = 0.05
    """The weight of a part's newest move in its rate."""
    floor: Annotated[float, Field(gt=0), Tune(0.005, 0.3, log=True)] = 0.02
    """Added to each rate, so that no part dies out."""

    def new_memory(self, move: Move, options: int = 0) -> Successes:
        calls, improved, odds = np.zeros((3, options))
        return Successes(rate=np.full(options, self.first_rate), calls=calls, improved=improved, odds=odds)

    @compiled
    def select(self, move: Move, options: Options) -> int:
        known = self.memory
        for option in range(len(known.odds)):
            if options.calls[option] > known.calls[option]:
                has_improved = options.improved[option] > known.improved[option]
                known.rate[option] += self.reaction * (has_improved - known.rate[option])
                known.calls[option], known.improved[option] = options.calls[option], options.improved[option]
            known.odds[option] = options.share[option] * (known.rate[option] + self.floor)
        return _draw(move, known.odds)

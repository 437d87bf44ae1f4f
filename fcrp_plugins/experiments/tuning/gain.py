"""The winner against the defaults, on instances and seeds that the race never saw."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from fcrp_plugins.experiments.outcome import Outcome
from fcrp_plugins.experiments.statistics import mean_with_interval
from fcrp_plugins.experiments.tuning.study_file import Case


@dataclass(frozen=True)
class Gain:
    """The share of the cost that the winner saves, with its 95% interval."""

    mean: float
    low: float
    high: float
    time_ratio: float

    def __str__(self) -> str:
        interval = (
            f"95% interval {self.low:+.2%} to {self.high:+.2%}"
            if math.isfinite(self.low)
            else "one seed gives no interval"
        )
        if self.low > 0:
            return (
                f"On the test instances the tuned settings are {self.mean:.2%} cheaper than the defaults ({interval})."
            )
        if self.high < 0:
            return f"No gain: on the test instances the tuned settings are {-self.mean:.2%} dearer ({interval})."
        return (
            f"No gain is shown: on the test instances the saving is {self.mean:+.2%}, which may be chance ({interval})."
        )


def gain(cases: Sequence[Case], defaults: Sequence[Outcome], tuned: Sequence[Outcome]) -> Gain | None:
    """None if a run has no objective: a gain over the remaining pairs would flatter.

    Each seed gives one observation, its mean over the instances, so the interval holds for these instances.
    """
    by_seed = defaultdict(list)
    for (_, seed), old, new in zip(cases, defaults, tuned, strict=True):
        if old.objective is None or new.objective is None:
            return None
        positive = min(old.objective, new.objective) > 0
        change = (new.objective - old.objective) / (abs(old.objective) or 1.0)
        by_seed[seed].append(math.log1p(change) if positive else change)
    mean, low, high = mean_with_interval([fmean(changes) for changes in by_seed.values()])
    before, after = (sum(outcome.metrics["search_seconds"] for outcome in runs) for runs in (defaults, tuned))
    return Gain(
        -math.expm1(mean),
        -math.expm1(min(high, 700)) if math.isfinite(high) else -math.inf,
        -math.expm1(low),
        after / before,
    )

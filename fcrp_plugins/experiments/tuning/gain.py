"""The winner against the defaults, on instances and seeds that the race never saw."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple, Self

from fcrp_plugins.experiments.outcome import Outcome
from fcrp_plugins.experiments.statistics import mean_with_interval
from fcrp_plugins.experiments.tuning.scoring import Case, change

_LARGEST_EXPONENT = 700  # beyond it, exp overflows


class Saving(NamedTuple):
    """A share of the defaults' cost, with its 95% interval. A single observation leaves `low` infinite."""

    mean: float
    low: float
    high: float

    @classmethod
    def of(cls, changes: Sequence[float]) -> Self:
        mean, least, most = mean_with_interval(changes)
        return cls(*(0.0 - math.expm1(each) if each < _LARGEST_EXPONENT else -math.inf for each in (mean, most, least)))

    @property
    def interval(self) -> str:
        if not math.isfinite(self.low):
            return "no interval"
        return (
            "95% interval too wide to tell" if self.is_vague else f"95% interval {self.low:+z.2%} to {self.high:+z.2%}"
        )

    @property
    def is_vague(self) -> bool:
        """Whether the interval reaches from twice the cost to a gain, as that of two observations often does."""
        return self.low < -1 and self.high > 0


@dataclass(frozen=True)
class Gain:
    """The share of the cost that the winner saves: the geometric mean over the test instances.

    The 95% interval from `low` to `high` is for the mean over new instances like these, so it needs at least two.
    """

    mean: float
    low: float
    high: float
    time_ratio: float
    """The winner's search time over that of the defaults."""
    on_these: Saving | None = None
    """With the narrower interval that holds for the test instances themselves, on new seeds."""
    instances: Mapping[str, Saving] = field(default_factory=dict)
    """By test instance and variant."""

    @property
    def verdict(self) -> str:
        """What the test says, in one sentence."""
        here = self.on_these or Saving(self.mean, self.low, self.high)
        if not any(each.mean for each in (here, *self.instances.values())):
            return "No gain: on the test instances the tuned settings tie with the defaults."
        if here.low > 0:
            verdict = f"On the test instances the tuned settings are {self.mean:.2%} cheaper than the defaults"
        elif here.high < 0:
            verdict = f"No gain: on the test instances the tuned settings are {-self.mean:.2%} dearer"
        else:
            verdict = f"No gain is shown: on the test instances the saving is {self.mean:+z.2%}, which may be chance"
        return f"{verdict} (over the seeds, {here.interval})."

    def __str__(self) -> str:
        here = self.on_these or Saving(self.mean, self.low, self.high)
        lines = [self.verdict]
        lines += [f"  {name}: saving {each.mean:+z.2%} ({each.interval})" for name, each in self.instances.items()]
        on_new = Saving(self.mean, self.low, self.high)
        if math.isfinite(self.low) and on_new.is_vague:
            lines.append(
                "These runs are too few to say what new instances would save. Test on more instances and seeds."
            )
        elif math.isfinite(self.low):
            doubt = " That does not rule out a loss: test on more instances." if self.low <= 0 < here.low else ""
            lines.append(f"For new instances like these, the mean saving has the {on_new.interval}.{doubt}")
        else:
            lines.append("One test instance gives no interval for new instances. Test on several.")
        return "\n".join(lines)


def gain(cases: Sequence[Case], defaults: Sequence[Outcome], tuned: Sequence[Outcome]) -> Gain | None:
    """None if a run has no objective: a gain over the remaining pairs would flatter."""
    changes = []
    for old, new in zip(defaults, tuned, strict=True):
        if old.objective is None or new.objective is None:
            return None
        changes.append(change(new.objective, old.objective))

    def grouped(keys: Iterable[object]) -> dict[object, list[float]]:
        groups = defaultdict(list)
        for key, value in zip(keys, changes, strict=True):
            groups[key].append(value)
        return groups

    over_seeds = Saving.of(list(map(fmean, grouped(seed for _, seed in cases).values())))
    # The variants of an instance are not independent, so together they are one observation.
    over_instances = Saving.of(list(map(fmean, grouped(problem.name for problem, _ in cases).values())))
    each = grouped(f"{problem.name} {problem.variant}".strip() for problem, _ in cases)
    # A few instances may agree by chance, and a new one is never known better than those that have run.
    both = [over_instances, over_seeds] if math.isfinite(over_seeds.low) else [over_instances]
    before, after = (sum(outcome.metrics["search_seconds"] for outcome in runs) for runs in (defaults, tuned))
    return Gain(
        over_instances.mean,
        min(saving.low for saving in both),
        max(saving.high for saving in both),
        after / before,
        over_seeds,
        {str(name): Saving.of(sample) for name, sample in each.items()},
    )

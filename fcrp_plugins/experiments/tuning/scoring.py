"""Comparing runs on a common scale. A `change` is the logarithm of a cost over that of the defaults."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean

from fcrp_plugins.core.problem import Problem
from fcrp_plugins.experiments.outcome import Outcome
from fcrp_plugins.experiments.statistics import mean_with_interval
from fcrp_plugins.experiments.tuning.sizes import Size

WORST = math.log(10)  # the change that stands for a run without a feasible solution
TIE = 1e-9  # a change that is only rounding
NEGLIGIBLE = 0.001  # a change that is no reason to prefer, or to refuse, anything
HARM_LEVEL = 0.2  # two-sided: one good candidate in ten is lost on a size where it only equals the defaults
GAIN_LEVEL = 0.05  # the chance that any of some candidates which only equal the defaults seems to gain

Case = tuple[Problem, int]
"""A problem and a seed."""
Changes = Mapping[int, float]
"""By the number of the case."""


def change(objective: float, reference: float) -> float:
    """Where a cost is not positive there is no ratio, and the relative difference stands in."""
    if min(objective, reference) > 0:
        return math.log(objective / reference)
    return (objective - reference) / (abs(reference) or 1.0)


class References(dict[str, float]):
    """By case, the first cost that was seen: that of the defaults, unless they found no solution."""

    def change(self, case: Case, outcome: Outcome) -> float:
        if outcome.objective is None:
            return WORST
        problem, seed = case
        reference = self.setdefault(f"{problem.name} {problem.digest} {problem.variant} {seed}", outcome.objective)
        return min(WORST, change(outcome.objective, reference))


def by_size(changes: Changes, cases: Sequence[Case], size: Size) -> list[float]:
    """For each seed that has run, the mean change on the instances of this size."""
    by_seed = defaultdict(list)
    for number, value in changes.items():
        problem, seed = cases[number]
        if problem.digest in size.digests:
            by_seed[seed].append(value)
    return list(map(fmean, by_seed.values()))


def shows_gain(changes: Changes, rivals: int) -> bool:
    """Whether these runs are cheaper than the defaults' beyond their noise, as the best of so many rivals.

    Few cases can pass no test, so a gain on every one is enough too.
    """
    sample = list(changes.values())
    return max(sample) < -TIE or mean_with_interval(sample, 2 * GAIN_LEVEL / rivals)[2] < -TIE


def harmed(changes: Changes, cases: Sequence[Case], sizes: Sequence[Size]) -> list[Size]:
    """The sizes on which these runs are clearly dearer than the defaults'."""
    samples = ((size, by_size(changes, cases, size)) for size in sizes)
    return [size for size, sample in samples if sample and mean_with_interval(sample, HARM_LEVEL)[1] > NEGLIGIBLE]

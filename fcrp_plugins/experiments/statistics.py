"""Tests and intervals for paired costs."""

import math
from collections.abc import Sequence

import numpy as np

ALPHA = 0.05


def paired_p(differences: Sequence[float]) -> float:
    """The two-sided p-value of Wilcoxon's signed-rank test. Ties count for neither side."""
    from scipy.stats import wilcoxon

    decided = [difference for difference in np.round(differences, 9) if difference]
    return float(wilcoxon(decided).pvalue) if len(decided) > 1 else 1.0


def rank_sum(differences: Sequence[float]) -> float:
    """Negative if the signed-rank test leans to the negative side, which SciPy's two-sided statistic does not tell."""
    from scipy.stats import rankdata

    decided = np.array([difference for difference in np.round(differences, 9) if difference])
    return float(np.sign(decided) @ rankdata(abs(decided)))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction for a family of tests. SciPy has none: it controls only the false discovery rate."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.array(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).tolist()


def pairs_needed(tests: int) -> int:
    """The fewest pairs with which the first of so many signed-rank tests can pass Holm's correction."""
    return math.floor(math.log2(2 * tests / ALPHA)) + 1


def critical_difference(solvers: int, instances: int) -> float:
    """The least difference of two mean ranks that Nemenyi's test calls significant."""
    from scipy.stats import studentized_range

    if solvers < 2:
        return 0.0
    quantile = studentized_range.ppf(1 - ALPHA, solvers, math.inf) / math.sqrt(2)
    return float(quantile * math.sqrt(solvers * (solvers + 1) / (6 * instances)))


def mean_with_interval(sample: Sequence[float], level: float = ALPHA) -> tuple[float, float, float]:
    """The mean, and the ends of its t-interval: by default the one of 95%."""
    from scipy.special import stdtrit

    mean = float(np.mean(sample))
    if len(sample) < 2:
        return mean, -math.inf, math.inf
    # scipy.stats.t.interval gives NaN for a sample without spread, which an exact solver yields.
    half = float(stdtrit(len(sample) - 1, 1 - level / 2) * np.std(sample, ddof=1) / math.sqrt(len(sample)))
    return mean, mean - half, mean + half

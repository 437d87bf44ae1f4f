"""The paper's Table 1, and the tests that say whether "better" means something."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from fcrp_plugins.experiments.outcome import Outcome, Task
from fcrp_plugins.experiments.statistics import ALPHA, holm, paired_p, rank_sum
from fcrp_plugins.experiments.text_table import TextTable

LOST = 1e6  # the log ratio of a run without a feasible solution to one that has: worse than any other

Runs = Sequence[tuple[Task, Outcome]]
Grouped = dict[str, dict[str, dict[int, Outcome]]]
"""By problem, label and seed."""


@dataclass(frozen=True)
class Comparison:
    """An experiment's two tables: the results by instance and solver, and the tests against the reference."""

    results: TextTable
    tests: TextTable


def group(runs: Runs) -> Grouped:
    grouped: Grouped = defaultdict(lambda: defaultdict(dict))
    for task, outcome in runs:
        grouped[f"{task.problem.name} {task.problem.variant}".strip()][task.label][task.seed] = outcome
    return grouped


def compare(runs: Runs, reference: str) -> Comparison:
    grouped = group(runs)
    return Comparison(_results(grouped, reference), _tests(grouped, reference))


def _average(seeds: dict[int, Outcome]) -> float | None:
    """None unless every run has an objective: an average over the lucky runs would flatter."""
    objectives = [outcome.objective for outcome in seeds.values() if outcome.objective is not None]
    return fmean(objectives) if len(objectives) == len(seeds) else None


def _results(grouped: Grouped, reference: str) -> TextTable:
    def shown(value: float | None, form: str) -> str:
        return "-" if value is None else format(value, form)

    rows = []
    for problem, labels in grouped.items():
        base = _average(labels[reference])
        for label, seeds in labels.items():
            outcomes, average = seeds.values(), _average(seeds)
            objectives = [outcome.objective for outcome in outcomes if outcome.objective is not None]
            seconds = [outcome.metrics["search_seconds"] for outcome in outcomes if "search_seconds" in outcome.metrics]
            gaps = [100 * outcome.metrics["gap"] for outcome in outcomes if "gap" in outcome.metrics]
            form = ",.0f" if min(objectives, default=0) >= 10_000 else ",.6g"
            delta = 100 * (average - base) / abs(base) if base and average is not None and label != reference else None
            rows.append(
                [
                    problem,
                    label,
                    f"{len(objectives)}/{len(seeds)}",
                    shown(fmean(seconds) if seconds else None, ".1f"),
                    shown(min(objectives, default=None), form),
                    shown(average, form),
                    shown(delta, "+.2f"),
                    shown(fmean(gaps) if gaps else None, ".2f"),
                ]
            )
    header = ["Instance", "Solver", "Runs ok", "Time (s)", "Min", "Avg", "Δ (%)", "Gap (%)"]
    return TextTable(f"Results. Δ compares Avg with that of {reference}.", header, rows, text_columns=2)


def _log_ratio(one: float | None, other: float | None) -> float:
    if one is None or other is None:
        return LOST * ((one is None) - (other is None))
    return math.log(one / other) if min(one, other) > 0 else one - other


def _tests(grouped: Grouped, reference: str) -> TextTable:
    samples: dict[tuple[str, str], list[float]] = {}
    overall = defaultdict(list)
    for problem, labels in grouped.items():
        base = labels[reference]
        for label, seeds in labels.items():
            if label != reference:
                overall[label].append(_log_ratio(_average(seeds), _average(base)))
                if len(shared := seeds.keys() & base.keys()) > 1:
                    samples[problem, label] = [_log_ratio(seeds[s].objective, base[s].objective) for s in shared]
    samples |= {("all instances", label): sample for label, sample in overall.items() if len(sample) > 1}
    raw = [paired_p(sample) for sample in samples.values()]
    rows = []
    for (names, sample), p, adjusted in zip(samples.items(), raw, holm(raw), strict=True):
        verdict = "not shown to differ" if adjusted >= ALPHA else "better" if rank_sum(sample) < 0 else "worse"
        rows.append([*names, verdict, str(len(sample)), f"{p:.2g}", f"{adjusted:.2g}"])
    caption = (
        f"Paired Wilcoxon tests against {reference}, with Holm's correction over all rows, at the {ALPHA:.0%} level."
    )
    return TextTable(caption, ["Instance", "Solver", "Verdict", "Pairs", "p", "p (Holm)"], rows, text_columns=3)

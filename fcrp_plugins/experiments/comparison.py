"""An experiment's tables: the one for a paper, the tests that say whether "better" means something, and the details."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev

from fcrp_plugins.experiments.outcome import Outcome
from fcrp_plugins.experiments.scoreboard import Runs as Runs, Scoreboard, case_of, mean_of_all, ranks
from fcrp_plugins.experiments.statistics import ALPHA, holm, paired_p, pairs_needed, rank_sum
from fcrp_plugins.experiments.text_table import PLUS_MINUS, TextTable

LOST = 1e6  # the log ratio of a run without a feasible solution to one that has: worse than any other
ALL = "all instances"


@dataclass(frozen=True)
class Comparison:
    """An experiment's tables. Each has `markdown()` and `latex()`."""

    results: TextTable
    """A row for each instance and solver."""
    tests: TextTable
    """Each solver against the reference: over all instances, and then on each."""
    table: TextTable | None = None
    """Instances down and solvers across."""


def compare(board: Scoreboard, reference: str, name: str = "results") -> Comparison:
    return Comparison(details(board, reference, name), tests(board, reference, name), overview(board, name))


def group(runs: Runs) -> dict[str, dict[str, dict[int, Outcome]]]:
    """By problem, label and seed."""
    grouped: dict[str, dict[str, dict[int, Outcome]]] = defaultdict(lambda: defaultdict(dict))
    for task, outcome in runs:
        grouped[str(case_of(task))][task.label][task.seed] = outcome
    return grouped


def overview(board: Scoreboard, name: str) -> TextTable:
    rows: list[list[str]] = []
    bold: set[tuple[int, int]] = set()

    def add(title: str, values: Sequence[float | None], cells: Sequence[str]) -> None:
        places = ranks(values)
        bold.update(
            (len(rows), at + 1) for at, place in enumerate(places) if place == min(places) and values[at] is not None
        )
        rows.append([title, *cells])

    for case in board.cases:
        form = _form(board.best.get(case, 0))
        cells = [_mean_and_deviation(board.outcomes(case, solver), form) for solver in board.solvers]
        add(str(case), [board.mean(case, solver) for solver in board.solvers], cells)
    for title, mean in (("Mean gap (%)", board.mean_gap), ("Mean excess (%)", board.mean_excess)):
        if (shares := list(map(mean, board.solvers))) != [None] * len(shares):
            add(title, shares, [_percent(share, ".2f") for share in shares])
    means = list(map(board.mean_objective, board.solvers))
    form = _form(min((mean for mean in means if mean is not None), default=0))
    add("Mean cost", means, [_shown(mean, form) for mean in means])

    counts = sorted({len(seeds) for solvers in board.cases.values() for seeds in solvers.values()}) or [0]
    runs = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else counts[0]
    caption = "Cost of one run" if counts == [1] else f"Mean cost and standard deviation over {runs} runs"
    caption += ". The best in each row is bold. The excess is over the best known cost."
    if any(board.mean(case, solver) is None for case in board.cases for solver in board.solvers):
        caption += " Where not every run found a solution, brackets say how many did."
    header, summary = ["Instance", *board.solvers], len(rows) - len(board.cases)
    return TextTable(caption, header, rows, label=f"tab:{name}", bold=frozenset(bold), summary_rows=summary)


def _mean_and_deviation(seeds: Mapping[int, Outcome], form: str) -> str:
    costs = [outcome.objective for outcome in seeds.values() if outcome.objective is not None]
    if not costs or len(costs) < len(seeds):
        return f"({len(costs)}/{len(seeds)})"
    return format(fmean(costs), form) + (f"{PLUS_MINUS}{stdev(costs):{form}}" if len(costs) > 1 else "")


def details(board: Scoreboard, reference: str, name: str) -> TextTable:
    rows = []
    for case, solvers in board.cases.items():
        base, form = board.mean(case, reference), _form(board.best.get(case, 0))
        for solver, seeds in solvers.items():
            mean = board.mean(case, solver)
            costs = [outcome.objective for outcome in seeds.values() if outcome.objective is not None]
            seconds = [each.metrics["search_seconds"] for each in seeds.values() if "search_seconds" in each.metrics]
            change = (mean - base) / abs(base) if base and mean is not None and solver != reference else None
            rows.append(
                [
                    *(str(case), solver, f"{len(costs)}/{len(seeds)}", _shown(mean_of_all(seconds), ".1f")),
                    *(_shown(min(costs, default=None), form), _shown(mean, form), _percent(change, "+z.2f")),
                    *(_percent(board.mean_gap_on(case, solver), ".2f"), _percent(board.excess(case, mean), ".2f")),
                ]
            )
    header = ["Instance", "Solver", "Runs ok", "Time (s)", "Min", "Avg", "Δ (%)", "Gap (%)", "Excess (%)"]
    return TextTable(f"Results. Δ compares Avg with that of {reference}.", header, rows, 2, f"tab:{name}-details")


def _form(cost: float) -> str:
    """About five digits, and the same decimals for all figures of one row."""
    return f",.{max(0, 4 - math.floor(math.log10(abs(cost)))) if cost else 2}f"


def _shown(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def _percent(share: float | None, form: str) -> str:
    return _shown(None if share is None else 100 * share, form)


def tests(board: Scoreboard, reference: str, name: str) -> TextTable:
    """Two families, each corrected on its own: many tests on single instances must not hide the ones that matter."""
    others = [solver for solver in board.solvers if solver != reference]
    overall = {
        (ALL, solver): [_log_ratio(board.mean(case, solver), board.mean(case, reference)) for case in board.cases]
        for solver in others
    }
    on_each = {}
    for case in board.cases:
        base = board.outcomes(case, reference)
        for solver in others:
            seeds = board.outcomes(case, solver)
            pairs = [(seeds[seed].objective, base[seed].objective) for seed in seeds if seed in base]
            on_each[str(case), solver] = [_log_ratio(*pair) for pair in pairs]
    caption = (
        f"Paired Wilcoxon tests against {reference}, at the {ALPHA:.0%} level. "
        "Holm's correction covers the tests over all instances, and apart from them those on single instances."
    )
    rows = []
    for samples, unit in ((overall, "instances"), (on_each, "seeds")):
        if family := {names: sample for names, sample in samples.items() if len(sample) > 1}:
            rows += _tested(family)
            if max(map(len, family.values())) < (needed := pairs_needed(len(family))):
                caption += (
                    f" The {'former' if family.keys() <= overall.keys() else 'latter'} need {needed} {unit} to pass."
                )
    header = ["Instance", "Solver", "Verdict", "Pairs", "p", "p (Holm)", "Won", "Lost"]
    return TextTable(caption, header, rows, 3, f"tab:{name}-tests")


def _tested(family: Mapping[tuple[str, str], list[float]]) -> list[list[str]]:
    raw, rows = list(map(paired_p, family.values())), []
    for (names, sample), p, adjusted in zip(family.items(), raw, holm(raw), strict=True):
        won, lost = sum(ratio < 0 for ratio in sample), sum(ratio > 0 for ratio in sample)
        side = "better" if rank_sum(sample) < 0 else "worse"
        if adjusted < ALPHA:
            verdict = side
        elif p < ALPHA and len(sample) in (won, lost):  # no result could be clearer, so only the pairs are too few
            verdict = f"{side} in every pair"
        else:
            verdict = "not shown to differ"
        rows.append([*names, verdict, str(len(sample)), f"{p:.2g}", f"{adjusted:.2g}", str(won), str(lost)])
    return rows


def _log_ratio(one: float | None, other: float | None) -> float:
    if one is None or other is None:
        return LOST * ((one is None) - (other is None))
    return round(math.log(one / other) if min(one, other) > 0 else one - other, 9)

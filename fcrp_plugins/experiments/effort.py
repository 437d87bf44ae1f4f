"""Whether a work limit gave the solvers of an experiment equal effort, as it promises."""

from collections import defaultdict
from statistics import fmean, median_low

from fcrp_plugins.experiments.scoreboard import Case, Runs, case_of

FAR_LONGER = 4.0  # times what the others need; the built-in solvers differ by about a factor of two
NOTICEABLE = 0.25  # seconds more; a busy machine delays any run by less
SECONDS_A_UNIT = 1.0  # where no other solver has used enough work to tell


def unequal_effort(runs: Runs) -> list[str]:
    """A sentence for each solver that took far longer than the others need for its work limit."""
    spent: dict[Case, dict[str, list[tuple[float, float, float]]]] = defaultdict(lambda: defaultdict(list))
    for task, outcome in runs:
        if task.limits.work_limit and outcome.metrics.keys() >= {"search_seconds", "work"}:
            figures = outcome.metrics["search_seconds"], outcome.metrics["work"], task.limits.work_limit
            spent[case_of(task)][task.label].append(figures)
    found = defaultdict(list)
    for case, solvers in spent.items():
        means = {label: tuple(map(fmean, zip(*figures, strict=True))) for label, figures in solvers.items()}
        paces = {label: seconds / work for label, (seconds, work, limit) in means.items() if work >= limit / 2}
        for label, (seconds, _, limit) in means.items() if len(means) > 1 else ():
            usual = limit * median_low([pace for other, pace in paces.items() if other != label] or [SECONDS_A_UNIT])
            if seconds > max(FAR_LONGER * usual, usual + NOTICEABLE):
                found[label].append((seconds - usual, seconds, usual, case))
    notes = []
    for label, cases in found.items():
        _, seconds, usual, case = max(cases)
        elsewhere = f", and so on {len(cases) - 1} more" if len(cases) > 1 else ""
        notes.append(
            f"The effort is not equal: {label} took far longer than the others for the same work limit "
            f"({seconds:.2g} s against {usual:.2g} s on {case}{elsewhere}). "
            "Count all its work with run.add_work, or compare under a time_limit."
        )
    return notes

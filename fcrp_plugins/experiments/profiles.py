"""Plots that compare solvers over all instances. Each draws on the axes that it is given."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fcrp_plugins.experiments.canvas import AS_TEXT, legend, line_style, log_axis
from fcrp_plugins.experiments.outcome import Outcome
from fcrp_plugins.experiments.plots import EFFORT, LEAST_EFFORT
from fcrp_plugins.experiments.scoreboard import ROUNDING, Case, Scoreboard
from fcrp_plugins.experiments.statistics import ALPHA, critical_difference

TARGETS = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0)
"""Excesses over the best known."""
LINEAR_UP_TO = 0.1  # per cent of excess; the scale is logarithmic beyond

Events = list[tuple[float, float]]
"""Where a curve rises, and by which share."""


def draw_profile(axes: Any, board: Scoreboard) -> None:
    """Dolan and Moré's performance profile, of the cost."""
    events = {
        solver: [
            (100 * excess, weight)
            for case, outcome, weight in _weighted_runs(board, solver)
            if (excess := board.excess(case, outcome.objective)) is not None and np.isfinite(excess)
        ]
        for solver in board.solvers
    }
    end = 1.5 * max([LINEAR_UP_TO, *(place for each in events.values() for place, _ in each)])
    axes.set_xscale("symlog", linthresh=LINEAR_UP_TO, linscale=0.6)
    axes.set_xlim(-0.1 * LINEAR_UP_TO, end)
    _draw_shares(axes, events, 0.0, end, "excess over the best known cost", "share of the runs within it")
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,.10g}{_per_cent(axes)}")


def draw_targets(axes: Any, board: Scoreboard, effort: str, targets: Sequence[float] = TARGETS) -> None:
    """The share of all pairs of a run and a target in which the run has reached the target."""
    events: dict[str, Events] = {solver: [] for solver in board.solvers}
    ends = [LEAST_EFFORT]
    for solver, reached in events.items():
        for case, outcome, weight in _weighted_runs(board, solver):
            open_targets = sorted(targets)
            for point in outcome.curve:
                spent, excess = max(getattr(point, effort) or 0.0, LEAST_EFFORT), board.excess(case, point.objective)
                while open_targets and excess is not None and excess <= open_targets[-1] + ROUNDING:
                    reached.append((spent, weight / len(targets)))
                    open_targets.pop()
                ends += [spent] * (point is outcome.curve[-1])
    first = min([max(ends) / 10, *(place for each in events.values() for place, _ in each)]) / 1.3
    log_axis(axes)
    axes.set_xlim(first, 1.05 * max(ends))
    _draw_shares(axes, events, first, max(ends), EFFORT[effort], "share of the targets reached")


def draw_ranks(axes: Any, board: Scoreboard) -> None:
    """Each mean rank in a bar as long as the critical difference, so two solvers differ if their bars do not meet."""
    ranked, count = sorted(board.mean_ranks.items(), key=lambda each: each[1]), len(board.solvers)
    difference = critical_difference(count, len(board.cases))
    for row, (solver, rank) in enumerate(ranked):
        colour = line_style(board.solvers.index(solver))["color"]
        axes.errorbar(rank, row, xerr=difference / 2, fmt="o", color=colour, capsize=3)
        axes.annotate(f"{rank:.2f}", (rank, row), xytext=(0, 5), textcoords="offset points", ha="center")
    axes.axvspan(ranked[0][1] - difference / 2, ranked[0][1] + difference / 2, color="grey", alpha=0.12, lw=0)
    axes.set_yticks(range(count), [solver for solver, _ in ranked], **AS_TEXT)
    axes.set_xticks(range(1, count + 1, 1 + count // 12))
    axes.set_ylim(count - 0.5, -0.8)
    axes.yaxis.grid(False)
    cases = f"{len(board.cases)} instance{'s' * (len(board.cases) > 1)}"
    axes.set_xlabel(f"mean rank on {cases}\ncritical difference {difference:.2f} (Nemenyi, level {ALPHA})")


def _weighted_runs(board: Scoreboard, solver: str) -> list[tuple[Case, Outcome, float]]:
    """Every instance weighs the same, however many seeds it has."""
    runs = {case: board.outcomes(case, solver).values() for case in board.cases}
    return [(case, outcome, 1 / len(each) / len(runs)) for case, each in runs.items() for outcome in each]


def _draw_shares(axes: Any, events: dict[str, Events], first: float, last: float, across: str, up: str) -> None:
    lines = {}
    for at, (solver, each) in enumerate(events.items()):
        places, shares = zip((first, 0.0), *sorted(each), (last, 0.0), strict=True)
        (lines[solver],) = axes.step(places, np.cumsum(shares), where="post", label=solver, **line_style(at))
    axes.set(xlabel=across, ylabel=up, ylim=(-0.02, 1.02))
    legend(axes, lines)


def _per_cent(axes: Any) -> str:
    """The user's axes may have LaTeX set their text."""
    return r"\%" if axes.xaxis.label.get_usetex() else "%"

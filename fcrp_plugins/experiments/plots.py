"""Static plots, drawn with matplotlib. Users' text stays text: nothing is parsed as mathematics."""

import math
from collections.abc import Mapping, Sequence
from itertools import islice
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.result import Point, Result
from fcrp_plugins.experiments.canvas import AS_TEXT, PLAIN, figure, line_style, log_axis, ticker
from fcrp_plugins.experiments.outcome import Outcome

EFFORT = {"seconds": "seconds", "work": "units of work"}
LEAST_EFFORT = 1e-4  # where a logarithmic axis begins
COLUMNS, MOST_PANELS = 3, 60

Curves = Mapping[str, Sequence[Sequence[Point]]]
"""By solver, the curve of each seed."""


def plot_convergence(curve: Sequence[Point], path: Path) -> None:
    points = [(point.seconds, point.objective) for point in curve if point.objective is not None]
    with figure(path, 6, 3.5, layout=None) as canvas:
        axes = canvas.add_axes((0.17, 0.14, 0.8, 0.8), xlabel="seconds", ylabel="best objective")
        axes.step(
            [point[0] for point in points],
            [point[1] for point in points],
            ".-",
            where="post",
            markevery=[-1] * bool(points),
        )
        axes.yaxis.set_major_formatter(PLAIN)


def plot_parts(result: Result | Outcome, path: str | Path) -> Path:
    """Draw what each part of a solver did in a run: its calls, its share of the work, and what came of its moves.

    A part that takes much of the work and finds few new best solutions does not pay. The suffix of `path`, such
    as .png or .pdf, chooses the format.
    """
    if not result.parts:
        raise InputError("This run has no statistics of parts. A solver reports them with run.record_part.")
    parts = result.parts.values()
    panels: dict[str, list[float]] = {
        "calls": [part.calls for part in parts],
        "share of its kind's work (%)": [round(100 * part.work_share, 1) for part in parts],
        "accepted moves": [part.accepted for part in parts],
        "new best solutions": [part.new_bests for part in parts],
    }
    with figure(Path(path), 10, 0.8 + 0.3 * len(parts)) as canvas:
        for axes, (title, values) in zip(canvas.subplots(1, len(panels), sharey=True), panels.items(), strict=True):
            axes.bar_label(axes.barh(list(result.parts), values), [f"{value:,}" for value in values], padding=3)
            axes.set(title=title, xticks=[], xlim=(0, 1.4 * max(values) or 1), ylim=(len(parts) - 0.5, -0.5))
            axes.spines["bottom"].set_visible(False)
            axes.grid(False)
    return Path(path)


def curves_of(solvers: Mapping[str, Mapping[int, Outcome]]) -> Curves:
    return {label: [outcome.curve for outcome in seeds.values()] for label, seeds in solvers.items()}


def plot_against_time(panels: Mapping[str, Curves], metric: str, path: Path) -> None:
    with figure(path, *size_of_panels(panels)) as canvas:
        draw_panels(canvas, panels, metric, "seconds")


def size_of_panels(panels: Mapping[str, Curves]) -> tuple[float, float]:
    """In inches, with room for the legend."""
    rows, _, width, legend_columns = _layout(panels)
    return width, 2.7 * rows + 0.3 + 0.2 * math.ceil(len(_labels(panels)) / legend_columns)


def draw_panels(canvas: Any, panels: Mapping[str, Curves], metric: str, effort: str) -> None:
    """One panel for each problem."""
    (rows, columns, _, legend_columns), labels = _layout(panels), _labels(panels)
    lines: dict[str, Any] = {}
    for position, (title, curves) in enumerate(islice(panels.items(), MOST_PANELS), 1):
        lines |= draw_curves(canvas.add_subplot(rows, columns, position), title, curves, metric, effort, labels)
    if len(panels) > MOST_PANELS:
        canvas.supxlabel(f"The first {MOST_PANELS} of {len(panels)} instances. Results.plot_curves draws any other.")
    if lines:
        canvas.legend(lines.values(), list(lines), loc="outside upper center", ncols=legend_columns)


def _labels(panels: Mapping[str, Curves]) -> list[str]:
    return list(dict.fromkeys(label for curves in panels.values() for label in curves))


def _layout(panels: Mapping[str, Curves]) -> tuple[int, int, float, int]:
    """The rows, the columns, the width, and the columns of the legend."""
    count = min(len(panels), MOST_PANELS)
    columns = 2 if count == 4 else min(COLUMNS, count)
    width = max(6.0, 3.9 * columns)
    entry = 0.7 + 0.07 * max(map(len, _labels(panels)))
    return math.ceil(count / columns), columns, width, max(1, int(width / entry))


def draw_curves(axes: Any, title: str, curves: Curves, metric: str, effort: str, labels: list[str]) -> dict[str, Any]:
    """Each solver's median over the seeds, in a band from the least to the most. Returns the lines by label."""
    log_axis(axes)
    axes.set_title(title, **AS_TEXT)
    axes.set_xlabel(EFFORT[effort])
    axes.set_ylabel(metric, **AS_TEXT)
    lines, ends = {}, []
    for label, seeds in curves.items():
        spent, values = _on_one_grid(seeds, metric, effort)
        if len(spent):
            style, median = line_style(labels.index(label)), np.median(values, axis=0)
            (lines[label],) = axes.plot(spent, median, marker="o", markevery=[-1], markersize=4, label=label, **style)
            axes.fill_between(spent, values.min(axis=0), values.max(axis=0), color=style["color"], alpha=0.2, lw=0)
            ends.append(median[-1])
    if not lines:
        axes.set_xlim(0.1, 1)
    if metric == "objective" and ends and axes.get_ylim()[1] > 2.5 * min(ends) > 0:
        axes.set_yscale("log")  # first plans can cost many times the last
        axes.yaxis.set_minor_locator(ticker.NullLocator())
        axes.set_yticks([float(f"{tick:.2g}") for tick in np.geomspace(min(ends), axes.dataLim.y1, 5)])
    else:
        axes.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
    axes.yaxis.set_major_formatter(PLAIN)
    return lines


def _on_one_grid(seeds: Sequence[Sequence[Point]], metric: str, effort: str) -> tuple[np.ndarray, np.ndarray]:
    """The seeds' values at common efforts, from when all of them have one."""
    series = []
    for curve in seeds:
        pairs = [(getattr(p, effort), p.objective if metric == "objective" else p.metrics.get(metric)) for p in curve]
        if known := [pair for pair in pairs if isinstance(pair[1], Real) and math.isfinite(pair[1])]:
            series.append(np.array(known, float))
    if not series:
        return np.zeros(0), np.zeros((0, 0))
    first, last = (max(LEAST_EFFORT, *(each[end, 0] for each in series)) for end in (0, -1))
    spent = np.geomspace(first, last, 120)
    return spent, np.array([each[np.searchsorted(each[:, 0], spent * (1 + 1e-9), "right") - 1, 1] for each in series])

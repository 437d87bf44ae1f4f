"""Static plots, drawn with matplotlib. Users' text stays text: nothing is parsed as mathematics."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.result import Point, Result
from fcrp_plugins.experiments.canvas import PLAIN as PLAIN, figure as figure, ticker
from fcrp_plugins.experiments.outcome import Outcome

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


def plot_against_time(panels: Mapping[str, Curves], metric: str, path: Path, columns: int = 3) -> None:
    """One panel per problem: each solver's median over the seeds, in a band from the least to the most."""
    columns = min(columns, len(panels))
    rows = math.ceil(len(panels) / columns)
    labels = list(dict.fromkeys(label for curves in panels.values() for label in curves))
    with figure(path, max(6.0, 3.9 * columns), 2.7 * rows + 0.5) as canvas:
        lines = {}
        for position, (title, curves) in enumerate(panels.items(), 1):
            axes = canvas.add_subplot(
                rows, columns, position, title=title, xscale="log", xlabel="seconds", ylabel=metric
            )
            ends = []
            for label, seeds in curves.items():
                seconds, values = _on_one_grid(seeds, metric)
                if len(seconds):
                    colour, median = f"C{labels.index(label)}", np.median(values, axis=0)
                    (lines[label],) = axes.plot(seconds, median, "o-", color=colour, markevery=[-1], markersize=4)
                    axes.fill_between(seconds, values.min(axis=0), values.max(axis=0), color=colour, alpha=0.2, lw=0)
                    ends.append(median[-1])
            if metric == "objective" and ends and axes.get_ylim()[1] > 2.5 * min(ends) > 0:
                axes.set_yscale("log")  # first plans can cost many times the last
                axes.minorticks_off()
                axes.set_yticks([float(f"{tick:.2g}") for tick in np.geomspace(min(ends), axes.dataLim.y1, 5)])
            else:
                axes.yaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
            axes.xaxis.set_major_formatter(PLAIN)
            axes.xaxis.set_minor_formatter(ticker.FuncFormatter(lambda *_: ""))
            axes.yaxis.set_major_formatter(PLAIN)
        if lines:
            canvas.legend(lines.values(), list(lines), loc="outside upper center", ncols=min(6, len(lines)))


def _on_one_grid(seeds: Sequence[Sequence[Point]], metric: str) -> tuple[np.ndarray, np.ndarray]:
    """The seeds' values at common times, from when all of them have one."""
    series = []
    for curve in seeds:
        pairs = [(p.seconds, p.objective if metric == "objective" else p.metrics.get(metric)) for p in curve]
        if known := [pair for pair in pairs if pair[1] is not None]:
            series.append(np.array(known))
    if not series:
        return np.zeros(0), np.zeros((0, 0))
    first, last = (max(1e-4, *(each[end, 0] for each in series)) for end in (0, -1))
    seconds = np.geomspace(first, last, 120)
    return seconds, np.array(
        [each[np.searchsorted(each[:, 0], seconds * (1 + 1e-9), "right") - 1, 1] for each in series]
    )

"""An experiment's files: runs, tables and plots."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from fcrp_plugins.core.csv_text import write_csv
from fcrp_plugins.experiments.comparison import Comparison
from fcrp_plugins.experiments.outputs import Outputs
from fcrp_plugins.experiments.scoreboard import Case, Runs, Scoreboard
from fcrp_plugins.experiments.text_table import as_markdown

PLOTS = ("*_over_time", "*_over_work", "performance_profile", "targets_reached", "mean_ranks")
FORMATS = (".png", ".pdf")
TABLES = ("runs.csv", "table.md", "table.tex", "tests.tex", "details.tex")
FILES = (*TABLES, *(name + suffix for name in PLOTS for suffix in FORMATS))
PANEL = 4.8, 3.3  # inches


def write_runs(runs: Runs, outputs: Outputs, known: Mapping[Case, float] | None = None) -> Path:
    board = Scoreboard.of(runs, known)
    metrics = list(dict.fromkeys(name for row in board.rows for name in row.outcome.metrics))
    metrics += ["gap"] if board.bounds and "gap" not in metrics else []
    lines = []
    for row in board.rows:
        outcome = row.outcome
        figures = outcome.metrics | {"gap": board.gap(row.case, outcome.objective)}
        first = *row.case, row.solver, row.seed, outcome.status, outcome.objective
        last = outcome.reason, row.key, board.excess(row.case, outcome.objective)
        lines.append([*first, *map(figures.get, metrics), *last])
    header = ["instance", "variant", "solver", "seed", "status", "objective", *metrics, "reason", "key", "excess"]
    return outputs.write("runs.csv", partial(write_csv, header=header, rows=lines, for_excel=False))


def listed_keys(folder: Path) -> set[str]:
    """The runs in the folder's `runs.csv`. One that no longer reads as ours was edited, and is kept for that."""
    try:
        with (folder / "runs.csv").open(encoding="utf-8-sig", newline="") as file:
            return {row["key"] for row in csv.DictReader(file)}
    except (FileNotFoundError, KeyError, ValueError, csv.Error):
        return set()


def write_tables(comparison: Comparison, notes: Sequence[str], outputs: Outputs) -> list[Path]:
    named = {"table": comparison.table, "tests": comparison.tests, "details": comparison.results}
    tables = {name: table for name, table in named.items() if table and table.rows}
    page = [f"{as_markdown(note)}\n" for note in notes] + [table.markdown() for table in tables.values()]
    files = [outputs.write_text(f"{name}.tex", table.latex()) for name, table in tables.items()]
    return [outputs.write_text("table.md", "\n".join(page)), *files]


def write_plots(board: Scoreboard, effort: str, outputs: Outputs) -> list[Path]:
    from fcrp_plugins.experiments.canvas import drawing, save

    files = []
    for name, size, draw in _plots(board, effort):
        with drawing(*size) as canvas:
            draw(canvas)
            files += [outputs.write(name + suffix, partial(save, canvas)) for suffix in FORMATS]
    return files


def _plots(board: Scoreboard, effort: str) -> Iterator[tuple[str, tuple[float, float], Callable[[Any], None]]]:
    """The name and the size of each, and what draws it on a figure."""
    from fcrp_plugins.experiments import plots, profiles

    panels = {str(case): plots.curves_of(solvers) for case, solvers in board.cases.items()}
    followed = {name for row in board.rows for point in row.outcome.curve[-1:] for name in point.metrics}
    for metric in ["objective", *sorted(followed)]:
        # Most runs route everything from their first plan on, and one flat plot says that.
        varies = metric == "objective" or any(
            len({point.metrics.get(metric) for point in row.outcome.curve}) > 1 for row in board.rows
        )
        for axis in dict.fromkeys(["seconds", effort if varies else "seconds"]):
            name = f"{re.sub(r'[^A-Za-z0-9_]', '_', metric)[:100]}_over_{'time' if axis == 'seconds' else axis}"
            yield (
                name,
                plots.size_of_panels(panels),
                partial(plots.draw_panels, panels=panels, metric=metric, effort=axis),
            )
    if len(board.solvers) > 1:
        yield "performance_profile", PANEL, lambda canvas: profiles.draw_profile(canvas.add_subplot(), board)
        yield "targets_reached", PANEL, lambda canvas: profiles.draw_targets(canvas.add_subplot(), board, effort)
        size = max(PANEL[0], 3 + 0.07 * max(map(len, board.solvers))), min(100, 1 + 0.35 * len(board.solvers))
        yield "mean_ranks", size, lambda canvas: profiles.draw_ranks(canvas.add_subplot(), board)

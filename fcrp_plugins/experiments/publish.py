"""An experiment's files: runs, tables and plots."""

import csv
import re
from functools import partial
from pathlib import Path

from fcrp_plugins.core.csv_text import write_csv
from fcrp_plugins.experiments.comparison import Comparison, Runs, group
from fcrp_plugins.experiments.outputs import Outputs

FILES = ("runs.csv", "table.md", "table.tex", "*_over_time.png")


def write_runs(runs: Runs, outputs: Outputs) -> Path:
    metrics = list(dict.fromkeys(name for _, outcome in runs for name in outcome.metrics))
    rows = [
        [
            *(task.problem.name, str(task.problem.variant), task.label, task.seed, outcome.status, outcome.objective),
            *map(outcome.metrics.get, metrics),
            *(outcome.reason, task.key),
        ]
        for task, outcome in runs
    ]
    header = ["instance", "variant", "solver", "seed", "status", "objective", *metrics, "reason", "key"]
    return outputs.write("runs.csv", partial(write_csv, header=header, rows=rows, for_excel=False))


def listed_keys(folder: Path) -> set[str]:
    """The runs in the folder's `runs.csv`. One that no longer reads as ours was edited, and is kept for that."""
    try:
        with (folder / "runs.csv").open(encoding="utf-8-sig", newline="") as file:
            return {row["key"] for row in csv.DictReader(file)}
    except (FileNotFoundError, KeyError, ValueError, csv.Error):
        return set()


def publish(runs: Runs, comparison: Comparison, outputs: Outputs) -> list[Path]:
    from fcrp_plugins.experiments.plots import plot_against_time

    tables = [table for table in (comparison.results, comparison.tests) if table.rows]
    files = [
        outputs.write_text("table.md", "\n".join(table.markdown() for table in tables)),
        outputs.write_text("table.tex", "\n".join(table.latex() for table in tables)),
    ]
    panels = {
        problem: {label: [outcome.curve for outcome in seeds.values()] for label, seeds in labels.items()}
        for problem, labels in group(runs).items()
    }
    followed = {name for _, outcome in runs for point in outcome.curve[-1:] for name in point.metrics}
    for metric in ["objective", *sorted(followed)]:
        name = f"{re.sub(r'[^A-Za-z0-9_]', '_', metric)[:100]}_over_time.png"
        files.append(outputs.write(name, partial(plot_against_time, panels, metric)))
    return files

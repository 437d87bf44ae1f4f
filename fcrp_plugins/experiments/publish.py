"""An experiment's files: runs, tables and plots."""

import re
from pathlib import Path

from fcrp_plugins.core.files import write_text
from fcrp_plugins.experiments.comparison import Comparison, Runs, group
from fcrp_plugins.formats.delimited import write_csv


def write_runs(runs: Runs, folder: Path) -> Path:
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
    return write_csv(folder / "runs.csv", header, rows, for_excel=False)


def publish(runs: Runs, comparison: Comparison, folder: Path) -> list[Path]:
    from fcrp_plugins.experiments.plots import plot_against_time

    tables = [table for table in (comparison.results, comparison.tests) if table.rows]
    files = [
        write_text(folder / "table.md", "\n".join(table.markdown() for table in tables)),
        write_text(folder / "table.tex", "\n".join(table.latex() for table in tables)),
    ]
    panels = {
        problem: {label: [outcome.curve for outcome in seeds.values()] for label, seeds in labels.items()}
        for problem, labels in group(runs).items()
    }
    followed = {name for _, outcome in runs for point in outcome.curve[-1:] for name in point.metrics}
    for metric in ["objective", *sorted(followed)]:
        files.append(folder / f"{re.sub('[^A-Za-z0-9_]', '_', metric)}_over_time.png")
        plot_against_time(panels, metric, files[-1])
    return files

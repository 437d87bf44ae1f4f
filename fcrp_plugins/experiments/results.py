"""A results folder, read back for a notebook: DataFrames, tables and plots."""

import json
import logging
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from fcrp_plugins.core.csv_text import FORMULA
from fcrp_plugins.core.errors import InputError, suggestion
from fcrp_plugins.core.files import write_text
from fcrp_plugins.experiments import comparison
from fcrp_plugins.experiments.journal import read_outcome
from fcrp_plugins.experiments.outcome import Outcome
from fcrp_plugins.experiments.scoreboard import Case, Row, Scoreboard
from fcrp_plugins.experiments.text_table import TextTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

Effort = Literal["work", "seconds"]
CURVE_COLUMNS = ["instance", "variant", "solver", "seed", "work", "seconds", "objective"]
TEXT_COLUMNS = ("instance", "variant", "solver", "status", "reason", "key")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class About:
    """What the tables and plots need to know of the definition. A folder of version 0.1 has none."""

    name: str
    reference: str = ""
    effort: str = "seconds"
    best_known: list[tuple[str, str, float]] = field(default_factory=list)

    def write(self, folder: Path) -> None:
        write_text(folder / "runs" / "about", json.dumps(asdict(self)))

    @classmethod
    def read(cls, folder: Path) -> "About":
        try:
            return cls(**json.loads((folder / "runs" / "about").read_text(encoding="utf-8")))
        except (OSError, TypeError, ValueError):
            return cls(folder.resolve().name)


class Results:
    """An experiment's results, as `read_results` gives them.

    Each plot is drawn on the matplotlib axes `ax`, or else on a new pyplot figure, and the axes are returned.
    """

    def __init__(self, folder: Path, runs: "DataFrame", board: Scoreboard, about: About) -> None:
        self.folder = folder
        self.runs = runs
        """A row for each run, with the columns of `runs.csv`."""
        self._board, self._about = board, about

    def __repr__(self) -> str:
        return f"<Results of {len(self.runs):,} runs in {self.folder}>"

    @cached_property
    def curves(self) -> "DataFrame":
        """The best objective over each run: instance, variant, solver, seed, work, seconds and objective."""
        return self.series[CURVE_COLUMNS].copy()

    @cached_property
    def series(self) -> "DataFrame":
        """The same rows as `curves`, with the iteration and every further series, such as those of `run.log`."""
        from pandas import DataFrame

        points = [(row, point) for row in self._board.rows for point in row.outcome.curve]
        lines = [(*row.case, row.solver, row.seed, p.work, p.seconds, p.objective, p.iteration) for row, p in points]
        frame = DataFrame(lines, columns=[*CURVE_COLUMNS, "iteration"]).astype(dict.fromkeys(CURVE_COLUMNS[4:], float))
        logged = DataFrame([point.metrics for _, point in points])
        return frame.join(logged[logged.columns.difference(frame.columns, sort=False)])

    def outcome(self, key: str) -> Outcome:
        """All that is stored of the run with this `key` in `runs`, such as its plan and its parts for `plot_parts`."""
        if key not in set(self.runs["key"]) or not (outcome := read_outcome(self.folder / "runs" / f"{key}.json")):
            raise InputError(f"{self.folder} holds no finished run {key!r}. Take a key from the column runs.key.")
        return outcome

    def table(self, label: str | None = None, caption: str | None = None) -> TextTable:
        """Instances down and solvers across, as in `table.tex`. A notebook shows it; `.latex()` gives its text."""
        table = comparison.overview(self._board, self._about.name)
        return replace(table, label=label or table.label, caption=caption or table.caption)

    def tests(self, reference: str | None = None) -> TextTable:
        """Each solver against the `reference`, by default the experiment's own."""
        solvers = self._board.solvers
        if reference is not None and reference not in solvers:
            raise InputError(f"{reference!r} is not a solver's label. {suggestion(reference, solvers)}")
        reference = reference or (self._about.reference if self._about.reference in solvers else solvers[0])
        return comparison.tests(self._board, reference, self._about.name)

    def plot_profile(self, ax: "Axes | None" = None) -> "Axes":
        """The performance profile: which share of each solver's runs ends within an excess over the best known."""
        from fcrp_plugins.experiments.profiles import draw_profile

        draw_profile(ax := _axes(ax), self._board)
        return ax

    def plot_targets(
        self, ax: "Axes | None" = None, *, effort: Effort | None = None, targets: Sequence[float] | None = None
    ) -> "Axes":
        """The share of the targets that each solver has reached, against work or seconds.

        The `targets` are excesses over the best known, by default nine from 0.2 down to 0. The `effort` is by default
        the work if every run had a work limit.
        """
        from fcrp_plugins.experiments.profiles import TARGETS, draw_targets

        chosen, effort = list(TARGETS if targets is None else targets), self._effort(effort)
        if not chosen or min(chosen) < 0:
            raise InputError("The targets are excesses over the best known. List at least one, such as [0.01, 0].")
        draw_targets(ax := _axes(ax), self._board, effort, chosen)
        return ax

    def plot_ranks(self, ax: "Axes | None" = None) -> "Axes":
        """Each solver's mean rank, in a bar as long as the critical difference. Bars that do not overlap differ."""
        from fcrp_plugins.experiments.profiles import draw_ranks

        draw_ranks(ax := _axes(ax), self._board)
        return ax

    def plot_curves(
        self,
        instance: str,
        variant: str | None = None,
        ax: "Axes | None" = None,
        *,
        effort: Effort | None = None,
        series: str = "objective",
    ) -> "Axes":
        """Each solver's median over the seeds on one instance, in a band from the least to the most."""
        from fcrp_plugins.experiments.canvas import legend
        from fcrp_plugins.experiments.plots import curves_of, draw_curves

        board, effort = self._board, self._effort(effort)
        cases = [case for case in board.cases if case.instance == instance and variant in (None, case.variant)]
        if len(cases) != 1:
            raise InputError(f"Name one instance and its variant, of: {', '.join(map(str, board.cases))}.")
        known = {"objective", *(name for row in board.rows for p in row.outcome.curve[-1:] for name in p.metrics)}
        if series not in known:
            raise InputError(f"No run has the series {series!r}. {suggestion(series, sorted(known))}")
        curves = curves_of(board.cases[cases[0]])
        legend(ax := _axes(ax), draw_curves(ax, str(cases[0]), curves, series, effort, board.solvers))
        return ax

    def _effort(self, chosen: str | None) -> Any:
        if chosen not in (None, "work", "seconds"):
            raise InputError(f'{chosen!r} is no measure of effort. Use "work" or "seconds".')
        if chosen == "work" and any(p.work is None for row in self._board.rows for p in row.outcome.curve[:1]):
            raise InputError(f'The curves in {self.folder} are of version 0.1, and have no work. Use "seconds".')
        return chosen or self._about.effort


def read_results(folder: str | Path) -> Results:
    """Read the folder of an experiment, also one that is still running, or that an earlier version wrote.

    results = read_results("results/small")
    print(results.runs.groupby("solver").excess.mean())
    """
    folder = Path(folder).expanduser()
    runs, about = _read_runs(folder / "runs.csv"), About.read(folder)
    rows, lost = [], 0
    for line in runs.to_dict("records"):
        objective = None if math.isnan(line["objective"]) else line["objective"]
        figures = {name: line[name] for name in ("search_seconds", "bound") if not math.isnan(line.get(name, math.nan))}
        stored = read_outcome(folder / "runs" / f"{line.get('key')}.json")
        lost += stored is None and objective is not None
        outcome = Outcome(line["status"], "", objective, figures, stored.curve if stored else [])
        rows.append(Row(Case(line["instance"], line["variant"]), line["solver"], line["seed"], outcome))
    if lost:
        _log.warning("%d runs have no curve, since their files in %s are missing or damaged.", lost, folder / "runs")
    board = Scoreboard(rows, {Case(instance, variant): value for instance, variant, value in about.best_known})
    if "excess" not in runs:
        runs["excess"] = [board.excess(row.case, row.outcome.objective) for row in rows]
    return Results(folder, runs.astype({"excess": float}), board, about)


def _read_runs(path: Path) -> "DataFrame":
    from pandas import read_csv

    if not path.is_file():
        raise InputError(f"{path.parent} holds no runs.csv. Name the folder of an experiment, such as results/NAME.")
    try:
        types = dict.fromkeys(TEXT_COLUMNS, str) | {"seed": int, "objective": float}  # "007" and "NA" stay names
        runs = read_csv(path, dtype=types, keep_default_na=False, na_values=[""])
        for name in runs.columns.intersection(TEXT_COLUMNS):
            runs[name] = runs[name].fillna("").map(_restored)
        runs[["instance", "variant", "solver", "seed", "status", "objective"]]
    except (KeyError, ValueError):
        raise InputError(
            f"{path} has been edited, and no longer reads. Run the experiment again to restore it."
        ) from None
    if runs.empty:
        raise InputError(f"{path} lists no run yet. Run the experiment first.")
    return runs


def _restored(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


def _axes(given: "Axes | None") -> "Axes":
    from fcrp_plugins.experiments.canvas import new_axes

    return new_axes() if given is None else given

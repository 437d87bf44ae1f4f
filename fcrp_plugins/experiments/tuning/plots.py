"""A study's history, its parameters' importances, and its ablation."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import optuna
from optuna.trial import TrialState

from fcrp_plugins.experiments.canvas import figure, ticker
from fcrp_plugins.experiments.tuning.ablation import Step
from fcrp_plugins.experiments.tuning.record import Trial

MOST_IMPORTANCES = 20


def plot_history(trials: Sequence[Trial], winner: int | None, path: Path) -> None:
    def ratios(state: TrialState) -> np.ndarray:
        return np.array([(each.number, np.exp(each.score)) for each in trials if each.state == state]).reshape(-1, 2).T

    with figure(path, 6.5, 3.8) as canvas:
        axes = canvas.add_subplot(xlabel="trial", ylabel="cost over that of the defaults")
        numbers, values = ratios(TrialState.COMPLETE)
        axes.axhline(1, color="grey", lw=0.8)
        axes.plot(*ratios(TrialState.PRUNED), "x", color="grey", label="pruned")
        axes.plot(numbers, values, "o", label="ran on every case")
        axes.step(numbers, np.minimum.accumulate(values), where="post", label="best so far")
        if winner is not None:
            label = f"winner: trial {winner}" if winner else "winner: the defaults"
            axes.plot(winner, np.exp(trials[winner].score), "*", color="C3", markersize=15, label=label)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
        canvas.legend(loc="outside upper center", ncols=4)


def plot_importances(scored: optuna.Study, path: Path) -> None:
    """Every trial counts, since the survivors alone would hide what made the others lose."""
    with warnings.catch_warnings(action="ignore"):
        enough = len({trial.value for trial in scored.trials}) > 2
        importances = optuna.importance.get_param_importances(scored) if enough else {}
    names = list(importances)[:MOST_IMPORTANCES][::-1]
    with figure(path, 6.5, 1.4 + 0.3 * len(names)) as canvas:
        title = f"Estimated from {len(scored.trials)} trials" if names else "Too few different results to tell"
        canvas.add_subplot(xlabel="importance", title=title).barh(names, [importances[name] for name in names])


def plot_ablation(steps: Sequence[Step], path: Path) -> None:
    """Each bar runs from the saving before a change to the saving after it."""
    savings = 100 * np.array([0.0, *(step.saving for step in steps)])
    worth = np.diff(savings)
    with figure(path, 5 + 0.065 * max(len(step.change) for step in steps), 1.2 + 0.35 * len(steps)) as canvas:
        axes = canvas.add_subplot(xlabel="saving against the defaults (%)", title="From the defaults to the winner")
        axes.use_sticky_edges = False
        colours = ["C0" if value >= 0 else "C3" for value in worth]
        bars = axes.barh([step.change for step in steps], worth, left=savings[:-1], color=colours)
        axes.bar_label(bars, [f"{value:+z.2f}" for value in worth], padding=3)
        axes.axvline(0, color="grey", lw=0.8)
        axes.margins(x=0.15)
        axes.invert_yaxis()

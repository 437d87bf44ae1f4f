"""A study's optimisation history and parameter importances."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import optuna
from matplotlib.ticker import MaxNLocator
from optuna.trial import TrialState

from fcrp_plugins.experiments.plots import figure


def plot_history(study: optuna.Study, path: Path) -> Path:
    complete = [(trial.number, trial.value) for trial in study.get_trials(states=[TrialState.COMPLETE])]
    pruned = [(trial.number, trial.user_attrs["mean_ratio"]) for trial in study.get_trials(states=[TrialState.PRUNED])]
    with figure(path, 6.5, 3.8) as canvas:
        axes = canvas.add_subplot(xlabel="trial", ylabel="mean cost over that of the defaults")
        numbers, values = np.array(complete).reshape(-1, 2).T
        axes.axhline(1, color="grey", lw=0.8)
        axes.plot(*np.array(pruned).reshape(-1, 2).T, "x", color="grey", label="pruned")
        axes.plot(numbers, values, "o", label="ran on every case")
        axes.step(numbers, np.minimum.accumulate(values), where="post", label="best so far")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        canvas.legend(loc="outside upper center", ncols=3)
    return path


def plot_importances(study: optuna.Study, names: Sequence[str], path: Path) -> Path:
    """Pruned trials count with their mean so far: the survivors alone would hide what made the others lose."""
    scored = optuna.create_study()
    for trial in study.get_trials(states=[TrialState.COMPLETE, TrialState.PRUNED]):
        if set(names) <= trial.params.keys():
            value = trial.user_attrs.get("mean_ratio", trial.value)
            scored.add_trial(optuna.create_trial(params=trial.params, distributions=trial.distributions, value=value))
    with warnings.catch_warnings(action="ignore"):
        enough = len({trial.value for trial in scored.trials}) > 2
        importances = optuna.importance.get_param_importances(scored) if enough else {}
    with figure(path, 6.5, 1.2 + 0.35 * len(names)) as canvas:
        title = f"Estimated from {len(scored.trials)} trials" if importances else "Too few different results to tell"
        axes = canvas.add_subplot(xlabel="importance", title=title)
        axes.barh(list(importances)[::-1], list(importances.values())[::-1])
    return path

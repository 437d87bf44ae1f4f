"""Tuning a solver's parameters with Optuna."""

from fcrp_plugins.experiments.tuning.tune import TuningResult, tune

__all__ = ["TuningResult", "tune"]

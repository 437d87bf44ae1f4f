"""Tracking, batches of runs, statistics and tuning, for any Problem. Only this package knows MLflow and Optuna."""

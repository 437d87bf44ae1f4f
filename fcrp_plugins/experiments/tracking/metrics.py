"""A run's curve and figures as MLflow's metrics."""

import time
from dataclasses import asdict
from numbers import Real
from typing import Any

from fcrp_plugins.experiments.outcome import Outcome
from fcrp_plugins.experiments.tracking.names import legal_names


def metrics_of(outcome: Outcome, began: int, most_steps: int | None = None) -> list[Any]:
    """The curve, and then the final values at its last step. `began` is in milliseconds.

    With `most_steps`, a longer curve is thinned evenly, and a series that never changes is given once.
    """
    from mlflow.entities import Metric

    curve, constant = outcome.curve, set()
    if most_steps and len(curve) > most_steps:
        constant = {name for name, last in curve[-1].metrics.items() if all(p.metrics.get(name) == last for p in curve)}
        curve = [curve[step * (len(curve) - 1) // (most_steps - 1)] for step in range(most_steps)]
    steps: list[tuple[int, float, dict[str, Any]]] = []
    for point in curve:
        series = {name: value for name, value in point.metrics.items() if name not in constant or point is curve[-1]}
        values = {"objective": point.objective, "seconds": point.seconds, "work": point.work, **series}
        steps.append((point.iteration, point.seconds, values))
    # Of several values at one step MLflow shows the latest, or else the largest. A resumed batch logs its own again.
    steps = steps or [(0, time.time() - began / 1000, {})]
    steps[-1][2].update({"objective": outcome.objective, **outcome.metrics})
    for part, statistics in outcome.parts.items():
        steps[-1][2].update({f"parts/{part}/{name}": value for name, value in asdict(statistics).items()})
    names = legal_names({name: None for *_, values in steps for name in values})
    # The last step goes first, or MLflow would update each metric's latest value at every step.
    return [
        Metric(names[name], float(value), began + int(seconds * 1000), iteration)
        for iteration, seconds, values in reversed(steps)
        for name, value in values.items()
        if isinstance(value, Real)
    ]

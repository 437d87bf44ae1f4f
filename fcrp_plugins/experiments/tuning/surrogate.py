"""A model of the cost as a function of the settings and the instance's size, learnt from all runs so far.

A trial gives one observation for each size, and sizes inform their neighbours. So the model can find what is best for
small and for large instances from trials that never tried the two together, and it averages out the runs' noise.
"""

import math
import warnings
from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np
from scipy.optimize import minimize
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from fcrp_plugins.core.scaling import between
from fcrp_plugins.experiments.tuning.dimension import LARGEST, Choice, Point
from fcrp_plugins.experiments.tuning.record import Trial
from fcrp_plugins.experiments.tuning.scoring import NEGLIGIBLE, WORST, by_size
from fcrp_plugins.experiments.tuning.study_file import Study

MAX_OBSERVATIONS = 600  # a Gaussian process takes cubic time in them
MAX_KERNEL_ENTRIES = 2_000_000  # observations² × inputs, when the kernel's parameters are fitted
KERNEL_STEPS = 30
PRIOR_SPREAD = 0.75  # of the logarithms of the kernel's parameters
LENGTH_SCALES = (0.15, 30.0)  # on inputs from 0 to 1: from a few bends within the range, to no effect
NOISE = (1e-4, 1.0)  # as a share of the observations' variance
HARM_WEIGHT = 10.0  # a loss on one size counts as so many times the same gain on all


class Surrogate:
    """A Gaussian process. Without a `kernel`, the parameters of one are fitted, which takes most of the time."""

    def __init__(self, study: Study, trials: Sequence[Trial], kernel: Any = None) -> None:
        self._space, self._sizes = study.space, study.space.sizes.groups
        self._weights = np.array([sum(case[0].digest in size.digests for case in study.train) for size in self._sizes])
        if kernel is None:
            inputs = self._inputs([trials[0].point]).shape[-1]
            # Distances grow with the root of the number of inputs, so the length scales start in step with it.
            shape = Matern(np.full(inputs, 0.3 * math.sqrt(inputs)), LENGTH_SCALES, nu=2.5)
            untrained = ConstantKernel(1.0, (0.05, 50.0)) * shape + WhiteKernel(0.1, NOISE)
            self._fit(study, trials, math.isqrt(MAX_KERNEL_ENTRIES // inputs), untrained, _most_probable)
            kernel = self._process.kernel_
        self.kernel = kernel
        self._fit(study, trials, MAX_OBSERVATIONS, kernel, None)

    def scores(self, points: Sequence[Point], optimism: float = 0.0) -> np.ndarray:
        """The expected mean change of each point, less `optimism` standard deviations.

        Harm on any size is charged on top, and so is each setting that follows the size, which must earn its place.
        """
        inputs = self._inputs(points)
        mean, spread = self._process.predict(inputs.reshape(-1, inputs.shape[-1]), return_std=True)
        spread = np.sqrt(np.maximum(0, spread**2 - self.kernel.k2.noise_level))
        warped = (mean - optimism * spread).reshape(len(points), -1)
        changes = np.exp(warped * self._scale + self._centre) + self._floor
        harm = np.maximum(0, changes.max(axis=1) - NEGLIGIBLE)
        slopes = np.array([len(self._space.scaled(point)) for point in points])
        return np.average(changes, axis=1, weights=self._weights) + HARM_WEIGHT * harm + NEGLIGIBLE * slopes

    def _fit(self, study: Study, trials: Sequence[Trial], most: int, kernel: Any, optimizer: Any) -> None:
        trials = _best_and_latest(trials, max(2, most // len(self._sizes)))
        samples = [[by_size(trial.changes, study.train, size) for size in self._sizes] for trial in trials]
        changes = np.array([[fmean(sample) if sample else np.nan for sample in row] for row in samples])
        seen = ~np.isnan(changes)
        targets = np.zeros_like(changes)
        self._floor, self._centre, self._scale = np.zeros((3, len(self._sizes)))
        for size in range(len(self._sizes)):
            targets[seen[:, size], size] = self._warp(size, changes[seen[:, size], size])
        self._process = GaussianProcessRegressor(kernel, optimizer=optimizer)
        with warnings.catch_warnings(action="ignore"):  # a length scale at its bound is a finding, and no fault
            self._process.fit(self._inputs([trial.point for trial in trials])[seen], targets[seen])

    def _warp(self, size: int, changes: np.ndarray) -> np.ndarray:
        """Put each size on one scale, on which the differences among good settings count more than among bad ones."""
        sound = changes[changes < WORST]
        best, middle, worst = np.quantile(sound, [0, 0.5, 1]) if len(sound) else np.zeros(3)
        step = max(middle - best, NEGLIGIBLE)
        self._floor[size] = best - step
        logs = np.log(np.minimum(changes, worst + step) - self._floor[size])
        self._centre[size], self._scale[size] = (logs.mean(), logs.std() or 1.0) if len(logs) else (math.log(step), 1)
        return (logs - self._centre[size]) / self._scale[size]

    def _inputs(self, points: Sequence[Point]) -> np.ndarray:
        """By point and size: the size, where each number lies in its range there, and a 0 or 1 for each choice."""
        positions = np.array([size.position for size in self._sizes])
        columns = [positions]
        for name, dimension in self._space.dimensions.items():
            if isinstance(dimension, Choice):
                for choice in dimension.choices[len(dimension.choices) == 2 :]:
                    columns.append(np.array([[name in point and point[name] == choice] for point in points]))
            else:
                unused = dimension.default if dimension.contains(dimension.default) else dimension.value(0.5)
                smallest = np.array([[point.get(name, unused)] for point in points])
                largest = np.array([[point.get(name + LARGEST, point.get(name, unused))] for point in points])
                columns.append(dimension.position(between(smallest, largest, positions)))
        return np.stack([np.broadcast_to(column, (len(points), len(positions))) for column in columns], axis=-1)


def _best_and_latest(trials: Sequence[Trial], most: int) -> list[Trial]:
    kept = {trial.number: trial for trial in sorted(trials, key=lambda trial: trial.score)[: most // 2]}
    others = [trial for trial in reversed(trials) if trial.number not in kept]
    return [*kept.values(), *others[: most - len(kept)]]


def _most_probable(misfit: Any, start: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, float]:
    """Fit the kernel's logarithmic parameters, with a normal prior around their start.

    Without the prior, a few trials would dismiss a setting as having no effect, and it would never be tried again.
    """

    def objective(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = misfit(parameters)
        distance = (parameters - start) / PRIOR_SPREAD
        return value + distance @ distance / 2, gradient + distance / PRIOR_SPREAD

    found = minimize(objective, start, method="L-BFGS-B", jac=True, bounds=bounds, options={"maxfun": KERNEL_STEPS})
    return found.x, found.fun

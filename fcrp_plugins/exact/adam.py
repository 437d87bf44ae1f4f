"""Adam (Kingma and Ba, 2015): subgradient steps that give each multiplier a length of its own.

A node that flow seldom reaches moves as far on its rare subgradients as a busy one does on its many. One step length
for all, as in the volume algorithm, stalls long before the best bound.
"""

import math

import numpy as np

from fcrp_plugins.compiling.kernels import kernel
from fcrp_plugins.exact.relaxation import Rows
from fcrp_plugins.model.instance import Floats

MEAN_RATE = 0.3  # of the subgradient's running mean; a longer memory overshoots
SQUARE_RATE = 0.05  # of its running mean square
DAMPING = 0.02  # a subgradient that stays below this, such as a sliver of a commodity, moves its multiplier less
ABOVE_UNDERFLOW = 1e-30  # added to each subgradient, since the means would decay into slow, subnormal numbers


class Adam:
    """Moves `multipliers` along `subgradient`. A step of 1 moves each by about its `scale`, which the caller sets."""

    def __init__(self, multipliers: Rows, subgradient: Rows, scale: Rows) -> None:
        self._multipliers, self._subgradient, self._scale = multipliers, subgradient, scale
        self._mean, self._square = np.zeros((2, len(multipliers.all)))
        self._steps = 0

    def step(self, length: float) -> None:
        """Make one step, and set the subgradient to 0 for the next evaluation."""
        self._steps += 1
        unbias = 1 / (1 - (1 - SQUARE_RATE) ** self._steps)
        _step(self._multipliers.all, self._subgradient.all, self._mean, self._square, self._scale.all, length, unbias)
        np.maximum(self._multipliers.inequalities, 0, out=self._multipliers.inequalities)


@kernel
def _step(
    value: Floats, subgradient: Floats, mean: Floats, square: Floats, scale: Floats, length: float, unbias: float
) -> None:
    for row in range(len(value)):
        slope, subgradient[row] = subgradient[row] + ABOVE_UNDERFLOW, 0.0
        mean[row] += MEAN_RATE * (slope - mean[row])
        square[row] += SQUARE_RATE * (slope * slope - square[row])
        value[row] += length * scale[row] * mean[row] / (math.sqrt(square[row] * unbias) + DAMPING)

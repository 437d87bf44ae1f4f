"""Duplicate elimination that keeps a time limit."""

from typing import Any

import numpy as np
from pymoo.core.duplicate import DuplicateElimination

from fcrp_plugins.core.run import Run


class EqualKeys(DuplicateElimination):
    """Finds equal key vectors by their hashes.

    pymoo's default measures the distance between every pair, which takes many seconds on a large network.
    """

    def __init__(self, run: Run) -> None:
        super().__init__()
        self._run = run

    def _do(self, pop: Any, other: Any, is_duplicate: np.ndarray) -> np.ndarray:
        if self._run.must_stop:  # each duplicate would make pymoo mate again
            return is_duplicate
        seen = {hash(individual.X.tobytes()) for individual in (() if other is None else other)}
        for index, individual in enumerate(pop):
            key = hash(individual.X.tobytes())
            is_duplicate[index] |= key in seen
            seen.add(key)
        return is_duplicate

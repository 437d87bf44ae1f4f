"""A mixed-integer program as it is written down, and its way into HiGHS. It knows nothing of rail."""

from functools import cached_property
from typing import Any

import highspy
import numpy as np
from scipy.sparse import coo_array, csc_array

from fcrp_plugins.core.errors import SolverError
from fcrp_plugins.model.instance import Floats, Indices, Mask

Entries = tuple[Any, Indices, Any]
"""Rows, which count from the first of their block, variables, and factors."""


class Program:
    """Minimise over variables that are not negative. Add all variables and rows before you use `matrix`."""

    def __init__(self) -> None:
        self.cost, self.lower, self.upper = np.zeros((3, 0))
        self.is_whole = np.zeros(0, bool)
        self.groups: dict[str, Indices] = {}
        """The variables, by their letter."""
        self._entries: list[Entries] = []
        self._least, self._most = np.zeros((2, 0))

    def variables(self, letter: str, cost: Floats, upper: Any, lower: Any = 0, whole: bool = True) -> Indices:
        size = len(cost)
        self.groups[letter] = len(self.cost) + np.arange(size)
        self.cost = np.append(self.cost, cost)
        self.lower = np.append(self.lower, np.broadcast_to(lower, size))
        self.upper = np.append(self.upper, np.broadcast_to(np.maximum(lower, upper), size))
        self.is_whole = np.append(self.is_whole, np.full(size, whole))
        return self.groups[letter]

    def rows(self, count: int, least: Any, most: Any, *terms: Entries) -> None:
        """A block of rows, in each of which the terms add up to between `least` and `most`."""
        for rows, variables, factors in terms:
            self._entries.append((len(self._most) + rows, variables, np.broadcast_to(factors, len(variables))))
        self._least = np.append(self._least, np.broadcast_to(least, count))
        self._most = np.append(self._most, np.broadcast_to(most, count))

    def each(self, least: Any, most: Any, *terms: tuple[Indices, Any]) -> None:
        """A row for each position in these equally long lists of variables."""
        count = len(terms[0][0])
        self.rows(count, least, most, *((np.arange(count), variables, factors) for variables, factors in terms))

    @cached_property
    def matrix(self) -> csc_array:
        rows, variables, factors = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = coo_array((factors, (rows, variables)), (len(self._most), len(self.cost)), float).tocsc()
        matrix.eliminate_zeros()
        return matrix

    def upper_within(self, ceiling: float) -> Floats:
        """The upper bounds if the optimum is at most `ceiling`: a whole variable that alone costs more is 0.

        That keeps a huge penalty from drowning the other costs.
        """
        return np.where(self.is_whole & (self.cost > ceiling), self.lower, self.upper)

    def to_highs(self, lower: Floats, upper: Floats, kept: Mask, scale: float = 1.0) -> Any:
        """The program in HiGHS, with these bounds, and the costs times `scale`. Those not kept stay at `lower`."""
        matrix, fixed = self.matrix[:, kept], lower * ~kept
        least, most = (side - self.matrix @ fixed for side in (self._least, self._most))
        needed = (np.bincount(matrix.indices, minlength=len(most)) > 0) | (least > 0) | (most < 0)
        matrix, cost = matrix[needed], self.cost * (upper > 0) * scale
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("infinite_cost", np.inf)
        status = highs.passModel(
            *(kept.sum(), needed.sum(), matrix.nnz, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize),
            *(cost @ fixed, cost[kept], lower[kept], upper[kept], least[needed], most[needed]),
            *(matrix.indptr, matrix.indices, matrix.data, self.is_whole[kept].astype(np.int32)),
        )
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refuses the model. Its numbers may span too many orders of magnitude.")
        return highs

"""Row numbers from a user's code, checked before compiled code sees them."""

import numpy as np
from numpy.typing import ArrayLike

from fcrp_plugins.model.instance import Indices
from fcrp_plugins.routing.queries import first_outside


def row(given: int, count: int, kind: str) -> int:
    if type(given) is int and 0 <= given < count:
        return given
    (number,) = rows(given, count, kind).tolist()
    return number


def rows(given: ArrayLike, count: int, kind: str) -> Indices:
    """One row number or a flat list of them, as an array. `kind` says what the table's rows are."""
    numbers = np.asarray(given)
    if numbers.ndim > 1 or (numbers.size and numbers.dtype.kind not in "iu"):
        raise TypeError(
            f"expected {kind} numbers: an integer or a flat list of them, not {numbers.dtype} {numbers.shape}"
        )
    numbers = np.array(numbers, np.int64, ndmin=1)
    if (wrong := first_outside(numbers, count)) >= 0:
        raise IndexError(f"there is no {kind} {numbers[wrong]}: they are numbered from 0 to {count - 1}")
    return numbers

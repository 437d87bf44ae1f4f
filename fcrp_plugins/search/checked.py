"""The checked mode, for writing a part. It lives in the environment, so that worker processes have it too."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

CHECKED = "FCRP_CHECKED"


def is_checked() -> bool:
    return os.environ.get(CHECKED, "") not in ("", "0")


@contextmanager
def checked_mode() -> Iterator[None]:
    before = os.environ.get(CHECKED)
    os.environ[CHECKED] = "1"
    try:
        yield
    finally:
        del os.environ[CHECKED]
        if before is not None:
            os.environ[CHECKED] = before


def as_column(values: np.ndarray) -> np.ndarray:
    """A read-only view, as a part gets it."""
    column = values.view(_CheckedColumn if is_checked() else np.ndarray)
    column.flags.writeable = False
    return column


class _CheckedColumn(np.ndarray):
    """-1 means "none" in `native`, and numpy would silently take it for the last row."""

    def __getitem__(self, row: Any) -> Any:
        if self._is_original and isinstance(row, int | np.integer) and row < 0:
            raise IndexError(f"there is no row {row}. A function that finds nothing returns -1: test for that")
        return self.view(np.ndarray)[row]

    def __array_wrap__(self, result: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """What is worked out from a column is an ordinary array."""
        return result[()] if return_scalar else np.asarray(result)

    def __array_finalize__(self, source: Any) -> None:
        self._is_original = not isinstance(source, _CheckedColumn)  # a sorted copy, say, may be read from its end

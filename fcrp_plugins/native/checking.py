"""What keeps a wrong argument from a part away from the engine, which checks nothing."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.errors import TypingError

from fcrp_plugins.compiling.errors import CompileError
from fcrp_plugins.compiling.kernels import Kernel, inlined
from fcrp_plugins.search.compiled_parts import plain
from fcrp_plugins.search.move import Move

F = TypeVar("F", bound=Callable[..., Any])


def native(function: F) -> F:
    """Compile one of the functions that parts call."""
    return cast(F, Native(function))


class Native(Kernel):
    """If such a function does not compile, its arguments are wrong, so the error is the caller's."""

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        try:
            return self.dispatcher(*map(_plain, arguments), **{name: _plain(each) for name, each in named.items()})
        except (TypingError, CompileError):
            kinds = ", ".join(type(each).__name__ for each in (*arguments, *named.values()))
            raise TypeError(f"{self.__qualname__} cannot take ({kinds})") from None

    def signature_for(self, arguments: tuple[Any, ...]) -> Any:
        try:
            return super().signature_for(arguments)
        except CompileError as error:
            raise numba.TypingError(f"{self.__qualname__} cannot take these arguments") from error


def _plain(argument: Any) -> Any:
    """Any kind of list as one kind of array, so that one compiled version serves them all."""
    if not isinstance(argument, list | tuple | range | np.ndarray):
        return plain(argument)
    numbers = np.asarray(argument)
    if numbers.ndim != 1 or (numbers.size and numbers.dtype.kind not in "iu"):
        raise TypeError(f"expected a flat list of row numbers, not {numbers.dtype} {numbers.shape}")
    return np.array(numbers, np.int64)


@inlined
def check_commodity(move: Move, k: int) -> None:
    if not 0 <= k < len(move._state.plan.pinned):
        raise IndexError("there is no commodity with this number")


@inlined
def check_relation(move: Move, r: int) -> None:
    if not 0 <= r < len(move._state.plan.relations):
        raise IndexError("there is no relation with this number")


@inlined
def check_station(move: Move, s: int) -> None:
    if not 0 <= s < len(move._state.plan.stations):
        raise IndexError("there is no station with this number")

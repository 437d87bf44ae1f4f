"""Turning a part into two addresses that compiled code can call: its method's, and that of its `self`."""

import ctypes
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fcrp_plugins.compiling.cache import address_of
from fcrp_plugins.compiling.kernels import kernel
from fcrp_plugins.compiling.struct import Struct
from fcrp_plugins.core.errors import InputError
from fcrp_plugins.routing.work import PYTHON_WORK
from fcrp_plugins.search.compiled_parts import Compiled, compiled
from fcrp_plugins.search.kinds import MovePart
from fcrp_plugins.search.move import Move
from fcrp_plugins.search.pools import Options

_C_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_double)


class PythonPartError(Exception):
    """Carries compiled code out of a move whose part has raised in Python. `BoundPart.error` has the real error."""


class BoundPart:
    """A part in one search. The addresses hold for as long as this object lives."""

    def __init__(self, part: MovePart, move: Move, options: Options | None = None) -> None:
        self.part = part.model_copy()
        self.part._memory = part.new_memory(move, *([len(options.share)] if options else []))
        self.error: BaseException | None = None
        method: Any = _no_ruin if self.part._is_idle() else getattr(type(part), part.method)
        is_compiled = isinstance(method, Compiled)
        calls_python, more_arguments, returns = _BY_METHOD[part.method]
        if is_compiled and not method.is_interpreted:
            self.settings = _as_struct(self.part)
        else:
            # In the checked mode, a compiled method gets the same `self` as always.
            bound = partial(method.function, _as_struct(self.part)) if is_compiled else getattr(self.part, part.method)
            self._callback = _C_CALLBACK(self._in_python(bound, move, options, len(more_arguments)))
            code = ctypes.cast(self._callback, ctypes.c_void_p).value or 0
            method, self.settings = calls_python, Callback(code=code, work=0 if is_compiled else PYTHON_WORK)
        given = [self.settings, move, *([options] if options else [])]
        self.code = address_of(method.version_for((*map(numba.typeof, given), *more_arguments), returns))

    def _in_python(self, method: Any, move: Move, options: Options | None, count: int) -> Callable[[int, float], float]:
        has_result = _BY_METHOD[self.part.method][2] is not types.none
        fixed = (move, options) if options else (move,)

        def call(commodity: int, limit: float) -> float:
            try:
                result = method(*fixed, *(commodity, limit)[:count])
                if has_result and result is None:
                    raise TypeError(f"{self.part.method} must return a number")
                return float(result) if has_result else 0.0
            except BaseException as error:  # ctypes would swallow it, even Ctrl-C
                self.error, self.settings.failed = error, True
                return 0.0

        return call


@compiled
def _no_ruin(settings: Struct, move: Move) -> None:
    pass


class _Fields(Struct):
    def __setattr__(self, name: str, value: Any) -> None:
        """Refuse in the checked mode what would not compile."""
        if "_numba_type_" in vars(self) and (name == "memory" or name not in self._declared):
            raise AttributeError(f"compiled code cannot set self.{name}. Change the elements of self.memory instead")
        super().__setattr__(name, value)


def _as_struct(part: MovePart) -> Any:
    """A compiled method's `self`: the part's fields that are numbers, and its memory."""
    values = {name: value for name, value in part if isinstance(value, bool | int | float)}
    kinds: dict[str, Any] = {
        name: float if type(part).model_fields[name].annotation is float else type(value)
        for name, value in values.items()
    }
    if isinstance(part.memory, np.ndarray):  # a column of the instance, say, must not be written to
        part._memory = np.require(part.memory, requirements=["C_CONTIGUOUS", "WRITEABLE"])
    if part.memory is not None:
        values["memory"], kinds["memory"] = part.memory, np.ndarray
    try:
        return type("self", (_Fields,), {"__annotations__": kinds})(**values)
    except (TypeError, OverflowError) as error:
        raise InputError(f"The part {part.name} cannot be compiled: {error}.") from None


class Callback(Struct):
    """The `self` of the kernels below, each of which stands in for a method in plain Python."""

    code: int
    work: int
    failed: bool = False


@intrinsic
def _call_c(typing_context: Any, code: Any, commodity: Any, limit: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.IntType(64), ir.DoubleType()])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])

    return types.float64(types.int64, types.int64, types.float64), lower


@kernel
def _call_back(callback: Callback, move: Move, commodity: int, limit: float) -> float:
    move._state.router.work += callback.work
    result = _call_c(callback.code, commodity, limit)
    if callback.failed:
        raise PythonPartError
    return result


@kernel
def _ruin(callback: Callback, move: Move) -> None:
    _call_back(callback, move, 0, 0.0)


@kernel
def _priority(callback: Callback, move: Move, commodity: int) -> float:
    return _call_back(callback, move, commodity, 0.0)


@kernel
def _repair(callback: Callback, move: Move, commodity: int, limit: float) -> None:
    _call_back(callback, move, commodity, limit)


@kernel
def _threshold(callback: Callback, move: Move) -> float:
    return _call_back(callback, move, 0, 0.0)


@kernel
def _select(callback: Callback, move: Move, options: Options) -> int:
    return int(_call_back(callback, move, 0, 0.0))


_BY_METHOD: dict[str, tuple[Any, tuple[Any, ...], Any]] = {
    "ruin": (_ruin, (), types.none),
    "priority": (_priority, (types.int64,), types.float64),
    "repair": (_repair, (types.int64, types.float64), types.none),
    "threshold": (_threshold, (), types.float64),
    "select": (_select, (), types.int64),
}
"""For each kind's method: its stand-in, the numbers that it takes, and what it returns."""

"""A hash of all that goes into a kernel's machine code.

numba's own cache looks only at the file of the function, so it misses a change to a callee or a constant elsewhere.
"""

import hashlib
import pickle
from collections.abc import Iterator
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

_LIBRARIES = {"builtins", "math", "numba", "numpy"}  # these count by their version, in the name of the cache folder


@cache
def fingerprint(kernel: Any) -> str:
    """It covers the kernel's options and bytecode, and the constants and functions that it names, recursively."""
    return hashlib.sha256(repr(list(_contents(kernel, (), set()))).encode()).hexdigest()[:16]


def _contents(value: Any, names: tuple[str, ...], seen: set[int]) -> Iterator[Any]:
    """`names` are those in the code that refers to the value: any of them may be an attribute of a module."""
    if hasattr(value, "options") and hasattr(type(value), "version_for"):  # a kernel
        if seen:
            yield fingerprint(value) if id(value) not in seen else "itself"
        else:
            yield value.options
            yield from _contents(value.function, (), {id(value)})
    elif isinstance(function := getattr(value, "py_func", getattr(value, "__wrapped__", value)), FunctionType):
        yield function.__name__
        package = str(function.__module__).partition(".")[0]  # code from `exec` has None for its module
        if id(function) not in seen and package not in _LIBRARIES:
            yield from _function_contents(function, seen | {id(function)})
    elif isinstance(value, ModuleType):
        yield value.__name__
        if id(value) not in seen and value.__name__.partition(".")[0] not in _LIBRARIES:
            for name in names:
                if name in vars(value):
                    yield from _contents(vars(value)[name], names, seen | {id(value)})
    elif isinstance(value, type):
        members = {name: member.value for name, member in getattr(value, "__members__", {}).items()}
        yield value.__name__, getattr(value, "_fields", ()), members
    elif callable(value):
        yield getattr(value, "__name__", type(value).__name__)
    else:
        try:
            yield pickle.dumps(value)
        except Exception:  # numba cannot freeze such a value either, and will say so
            yield type(value).__name__


def _function_contents(function: FunctionType, seen: set[int]) -> Iterator[Any]:
    codes = list(_with_nested(function.__code__))
    names = tuple(name for code in codes for name in code.co_names)
    for code in codes:
        constants = [constant for constant in code.co_consts if not isinstance(constant, CodeType)]
        yield code.co_code, code.co_names, code.co_varnames, constants
    named = [function.__globals__[name] for name in names if name in function.__globals__]
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    for value in (*named, *enclosed, *(function.__defaults__ or ())):
        yield from _contents(value, names, seen)


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)

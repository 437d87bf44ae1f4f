"""A hash of what a value holds, which is the same in every process. A function holds its code and all that it names.

A pickle would not serve: it names functions and classes without their code, and orders sets by chance.
"""

import dis
import hashlib
from collections.abc import Iterator
from enum import Enum
from functools import cached_property
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any
from uuid import uuid4

import numpy as np

ATOMS = (type(None), bool, int, float, complex, str, bytes)
_THIS_PROCESS = uuid4().hex
_opaque_values: dict[int, object] = {}  # kept alive, so that no other value gets the same id


class Contents:
    """Follows values, and hashes what it finds. A subclass says how far to follow functions, classes and modules."""

    def __init__(self) -> None:
        self.is_complete = True
        """Whether all could be looked into. If not, the hash means nothing to another process."""
        self._hash = hashlib.sha256()
        self._seen: dict[int, tuple[int, object]] = {}

    @property
    def digest(self) -> str:
        return self._hash.hexdigest()[:16]

    def note(self, *words: object) -> None:
        self._hash.update(repr(words).encode())

    def add(self, value: Any) -> None:
        if type(value) in ATOMS:
            self.note(value)
        elif type(value) is tuple:
            self._add_all("tuple", value)
        elif type(value) in (set, frozenset):
            self._add_all("set", sorted(value, key=repr))
        elif id(value) in self._seen:
            self.note("again", self._seen[id(value)][0])
        else:
            self._seen[id(value)] = len(self._seen), value
            self.add_object(value)

    def add_object(self, value: Any) -> None:
        if isinstance(value, FunctionType):
            self.add_function(value)
        elif isinstance(value, type):
            self.add_class(value)
        elif isinstance(value, ModuleType):
            self.note(value.__name__)
        elif type(value) is list:
            self._add_all("list", list(value))
        elif type(value) in (dict, MappingProxyType):
            self._add_all("dict", list(value.items()))
        elif type(value) is np.ndarray and not value.dtype.hasobject:
            self.note(value.dtype, value.shape)
            self._hash.update(value.tobytes())
        elif inner := wrapped(value):
            self.add((type(value).__name__, getattr(value, "__self__", None), inner))
        else:
            self._add_state(value)

    def add_function(self, function: FunctionType) -> None:
        self.note(function.__name__)
        for code in nested_code(function.__code__):
            self.note(code.co_code, code.co_names, code.co_varnames, code.co_argcount, code.co_exceptiontable)
            self.add(tuple(each for each in code.co_consts if not isinstance(each, CodeType)))
        self.add((function.__defaults__, function.__kwdefaults__))
        for value in self.named_by(function):
            self.add(value)

    def named_by(self, function: FunctionType) -> list[Any]:
        """The global and enclosed values that a function uses."""
        names = operands(function, "LOAD_GLOBAL", "LOAD_NAME")
        return [*map(function.__globals__.get, names), *map(cell_value, function.__closure__ or ())]

    def add_class(self, kind: type) -> None:
        """Its bases, methods and constants, but not what Python and pydantic keep in it for themselves."""
        self.add((kind.__name__, kind.__bases__))
        if issubclass(kind, Enum):
            self.add(tuple((name, member.value) for name, member in kind.__members__.items()))
        for name, member in sorted(vars(kind).items()):
            is_method = isinstance(member, FunctionType) or wrapped(member)
            is_internal = name.startswith(("__", "_abc_", "model_")) or name[0] == name[-1] == "_"
            if is_method or not (is_internal or hasattr(type(member), "__get__")):
                self.add((name, member))

    def add_opaque(self, value: object) -> None:
        """A value that cannot be looked into counts as unlike any other."""
        self.is_complete, _opaque_values[id(value)] = False, value
        self.note(_THIS_PROCESS, id(value))

    def _add_all(self, kind: str, values: Any) -> None:
        self.note(kind, len(values))
        for value in values:
            self.add(value)

    def _add_state(self, value: Any) -> None:
        """What pickle would store."""
        try:
            reduced = value.__reduce_ex__(4) if not isinstance(value, np.ufunc) else value.__name__
            if isinstance(reduced, str):
                return self.note(getattr(value, "__module__", None), reduced)
            make, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
            state = without_cached(value, state) if isinstance(state, dict) else state
            self.add((make, arguments, state, tuple(items or ()), tuple(pairs or ())))
        except Exception:
            self.add_opaque(value)


def without_cached(value: object, state: dict[str, Any]) -> dict[str, Any]:
    """An object's attributes without its cached properties, which come and go."""
    kind = type(value)
    return {name: each for name, each in state.items() if not isinstance(getattr(kind, str(name), 0), cached_property)}


def wrapped(value: Any) -> Any:
    """The function inside a method, a property or a decorator's object. None if the value is none of these."""
    if isinstance(value, property | cached_property):
        return value.fget if isinstance(value, property) else value.func
    if isinstance(value, type) or not (callable(value) or isinstance(value, classmethod)):
        return None
    return next(filter(callable, (getattr(value, name, None) for name in ("__func__", "py_func", "__wrapped__"))), None)


def nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def operands(function: FunctionType, *operations: str) -> list[str]:
    """The names to which a function applies these bytecode operations."""
    instructions = (each for code in nested_code(function.__code__) for each in dis.get_instructions(code))
    return sorted({each.argval for each in instructions if each.opname in operations})


def cell_value(cell: Any) -> Any:
    """None for a variable that has no value yet."""
    try:
        return cell.cell_contents
    except ValueError:
        return None

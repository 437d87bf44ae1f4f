"""A hash of all that goes into a kernel's machine code.

numba's own cache looks only at the file of the function, so it misses a change to a callee or a constant elsewhere.
"""

import sys
from collections.abc import Callable
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types

from fcrp_plugins.core.contents import Contents, cell_value, nested_code, operands, wrapped
from fcrp_plugins.core.imports import is_ours, top_level

_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}  # these count by version, in the name of the cache folder
_LARGEST_FROZEN = 1_000_000  # bytes: numba copies an array up to this size into the code, and points to a larger one


class Fingerprint(Contents):
    """It covers a function's options and bytecode, and the constants and functions that it names, recursively."""

    def __init__(self, function: Any, options: dict[str, bool]) -> None:
        super().__init__()
        self._unchanged: list[Callable[[], bool]] = []
        self._names: set[str] = set()
        self._modules: list[ModuleType] = []
        self._function = function
        self.note(options)

    def take(self) -> None:
        """Apart from making the object, since a kernel that calls itself meets its own fingerprint on the way."""
        self.add_function(self._function)
        for module in self._modules:  # which grows; any name in the code may be an attribute of a module
            for name in sorted(self._names & vars(module).keys()):
                self.add((name, self._read(partial(vars(module).get, name))))

    @property
    def is_current(self) -> bool:
        """Whether all that the function names is still as it was. A notebook may change it at any time."""
        return all(check() for check in self._unchanged)

    def named_by(self, function: FunctionType) -> list[Any]:
        names = {name for code in nested_code(function.__code__) for name in code.co_names}
        self._names |= names
        # Ours have no global that merely shares its name with an attribute, so we spare them the slower way.
        used = sorted(names) if is_ours(function) else operands(function, "LOAD_GLOBAL")
        readers = [partial(function.__globals__.get, name) for name in used]
        readers += [partial(cell_value, cell) for cell in function.__closure__ or ()]
        return [self._read(reader) for reader in readers]

    def add_object(self, value: Any) -> None:
        module = value.__name__ if isinstance(value, ModuleType) else str(getattr(value, "__module__", ""))
        if hasattr(type(value), "version_for"):  # a kernel
            callee = value.fingerprint
            self.note(callee.digest)
            self.is_complete &= callee.is_complete
            if not is_ours(value) and callee is not self:
                self._unchanged += callee._unchanged
        elif isinstance(value, ModuleType):
            self.note(module)
            self._modules += [] if top_level(module) in _LIBRARIES else [value]
        elif isinstance(value, type):
            members = {name: member.value for name, member in getattr(value, "__members__", {}).items()}
            self.add((value.__name__, getattr(value, "_fields", ()), getattr(value, "_field_defaults", {}), members))
            if hasattr(value, "class_type"):  # a jitclass
                self.add_opaque(value)
        elif isinstance(value, tuple):
            self.add((type(value), tuple(value)))
        elif callable(value):
            self._add_callable(value)
        elif isinstance(value, np.ndarray):
            self._add_array(value)
        else:
            super().add_object(value)

    def _add_callable(self, value: Any) -> None:
        function = wrapped(value) or value
        module = getattr(function, "__module__", None) or ""
        if top_level(module) in _LIBRARIES and hasattr(function, "__name__"):
            self.note(module, function.__name__)
        elif is_ours(function) and isinstance(function, FunctionType):
            self.add_function(function)
        elif isinstance(value, np.ufunc | types.Type):
            self.note(str(value))
        else:  # numba compiles it by other means, and may hold code from before an edit
            self.add_opaque(value)

    def _add_array(self, array: np.ndarray) -> None:
        if array.nbytes > _LARGEST_FROZEN and array.flags.forc:
            return self.add_opaque(array)
        super().add_object(np.asarray(array))
        frozen = array.tobytes()
        self._unchanged.append(lambda: array.tobytes() == frozen)

    def _read(self, reader: Callable[[], Any]) -> Any:
        value = reader()
        self._unchanged.append(lambda: reader() is value)
        return value

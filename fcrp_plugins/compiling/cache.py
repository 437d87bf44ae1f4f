"""Machine code on disk: one file for each kernel and signature, named after its content, with a checksum.

A file that is missing or damaged is compiled and written again. numba has no public way to store its code,
so if the private one changes, nothing is stored and every start compiles: slow, but right.
"""

import hashlib
import logging
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from platformdirs import user_cache_dir

from fcrp_plugins.core.files import atomic
from fcrp_plugins.core.imports import is_ours

_SYMBOL = re.compile(r"\bfcrp_kernel_[0-9a-f]{24}\b")
_CHECKSUM_BYTES = 32

_published: dict[str, Any] = {}


def symbol_for(fingerprint: str, arguments: Sequence[Any]) -> str:
    """The name by which other kernels call this version of a kernel, and that of its file."""
    classes = list(map(id, _users_classes(arguments)))
    return "fcrp_kernel_" + hashlib.sha256(f"{fingerprint}{tuple(arguments)}{classes}".encode()).hexdigest()[:24]


def _users_classes(kinds: Sequence[Any]) -> list[type]:
    """The named tuples and enums among these types. A type's name does not show their fields."""
    classes = [each for kind in kinds if (each := getattr(kind, "instance_class", None)) and not is_ours(each)]
    return classes + [each for kind in kinds for each in _users_classes(getattr(kind, "types", ()))]


def address_of(version: Any) -> int:
    """Where a compiled version of a kernel begins in memory."""
    return version.library.get_pointer_to_function(version.fndesc.llvm_func_name)


def publish(symbol: str, version: Any) -> None:
    """Let code that is compiled or loaded from now on call this version by its symbol."""
    if symbol not in _published:
        llvm.add_symbol(symbol, address_of(version))
        _published[symbol] = version


def attach(dispatcher: Any, fingerprint: str, may_be_stored: bool) -> None:
    """Have numba look here before it compiles, and store here what it has compiled."""
    if hasattr(dispatcher, "_cache"):
        dispatcher._cache = _Cache(fingerprint, may_be_stored)
    else:
        _say_once("This version of numba keeps its code in a way that we do not know, so every start compiles.")


class _Cache:
    """What a numba dispatcher expects of its cache."""

    cache_path = None

    def __init__(self, fingerprint: str, may_be_stored: bool) -> None:
        self._fingerprint, self._may_be_stored = fingerprint, may_be_stored

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Copies of one function share a version, and numba refuses to note its timings in the metadata twice.
            return _load(self._symbol(signature), context)._replace(metadata=None)
        except Exception:
            if self._is_for_disk(signature):
                _say_once("Compiling, which can take half a minute. Later runs load the cache.")
            else:
                _say_once("Compiling at every start: code that uses your own numba functions, say, is not cached.")
            return None

    def save_overload(self, signature: Any, version: Any) -> None:
        symbol = self._symbol(signature)
        publish(symbol, version)
        try:
            if self._is_for_disk(signature):
                _save(symbol, version)
        except Exception as error:
            _say_once(f"Compiled code cannot be cached ({type(error).__name__}), so the next start compiles again.")

    def _is_for_disk(self, signature: Any) -> bool:
        return self._may_be_stored and not _users_classes(getattr(signature, "args", signature))

    def _symbol(self, signature: Any) -> str:
        return symbol_for(self._fingerprint, getattr(signature, "args", signature))


def _load(symbol: str, context: Any) -> Any:
    if symbol not in _published:
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys

        content = (_folder() / symbol).read_bytes()
        checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != hashlib.sha256(payload).digest():
            raise ValueError(f"{symbol} is damaged")
        callees, stored = pickle.loads(payload)
        for callee in callees:
            _load(callee, context)
        rtsys.initialize(context)
        publish(symbol, CompileResult._rebuild(context, *stored))
    return _published[symbol]


def _save(symbol: str, version: Any) -> None:
    from numba.core.serialize import dumps

    if version.library.has_dynamic_globals:  # it holds an address, which is of no use to another process
        return
    callees = sorted(set(_SYMBOL.findall(version.library.get_llvm_str())) - {symbol})
    if not all((_folder() / callee).exists() for callee in callees):  # it could not be loaded without them
        return
    payload = dumps((callees, version._reduce()))
    with atomic(_folder() / symbol) as temporary:
        temporary.write_bytes(hashlib.sha256(payload).digest() + payload)


@cache
def _folder() -> Path:
    """A writable folder, named after all that shapes machine code apart from the kernels themselves."""
    sources = [source.read_bytes() for source in sorted(Path(__file__).parent.glob("*.py"))]
    machine = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), llvm.get_process_triple()
    settings = sorted(
        (name, value) for name, value in os.environ.items() if re.match("NUMBA_(?!CACHE_DIR|NUM_THREADS)", name)
    )
    everything = sources, machine, settings, sys.version, numba.__version__, np.__version__
    name = hashlib.sha256(repr(everything).encode()).hexdigest()[:16]
    for root in filter(None, [os.environ.get("NUMBA_CACHE_DIR"), user_cache_dir("fcrp-plugins")]):
        with suppress(OSError):
            folder = Path(root) / name
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    raise PermissionError("no cache folder can be written to")


@cache
def _say_once(message: str) -> None:
    logging.getLogger(__name__).warning(message)

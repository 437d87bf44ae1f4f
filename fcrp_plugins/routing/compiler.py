"""How kernels are compiled, and where they are cached."""

import hashlib
import inspect
import logging
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import caching, event, types
from numba.core.runtime import rtsys
from platformdirs import user_cache_path

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile a function that allocates nothing. It then counts no references, and releases the GIL."""
    return _compile(function)


def inlined(function: F) -> F:
    """A kernel that is small or hot enough to be copied into its callers. Only kernels can call it."""
    return _compile(function, forceinline=True, no_cpython_wrapper=True)


def compile_for(function: Any, *arguments: Any) -> None:
    """Compile a kernel for such arguments, or load it from the cache, without running it."""
    function.compile(tuple(map(numba.typeof, arguments)))


def _compile(function: F, **options: bool) -> F:
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(_nrt=False, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if folder := _cache_folder(Path(inspect.getfile(function)).parent):
        dispatcher._cache = _Cache(function, folder)
    # One version for all integers: numba would compile another for each width and each literal.
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, named: template(tuple(map(_widened, arguments)), named)
    return dispatcher


def _widened(kind: Any) -> Any:
    return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any], folder: str) -> None:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
        try:
            super().__init__(function)
        finally:
            numba.config.CACHE_DIR = previous

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba's own first imports all that it could compile, and scipy: a third of a short run's time."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


@cache
def _cache_folder(package: Path) -> str:
    """A writable folder named after the sources, since numba misses a change to a kernel in another file."""
    sources = sorted({*Path(__file__).parent.glob("*.py"), *package.glob("*.py")})
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:16]
    for root in (os.environ.get("NUMBA_CACHE_DIR"), user_cache_path("fcrp-plugins")):
        if root:
            try:
                folder = Path(root) / digest
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError:
                continue
            return str(folder)
    return ""


class _Announcer(event.Listener):
    """Say once why the program pauses."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("fcrp_plugins."):
            self.said = True
            logging.getLogger(__name__).warning("Compiling, which takes a minute or so. Later runs load the cache.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())

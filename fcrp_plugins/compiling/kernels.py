"""Compiled functions that call each other without being compiled into each other.

numba copies every callee into its caller and optimises it again, so a deep call tree is compiled many times over.
A kernel is compiled once, and its callers reach it through a symbol, as with a shared library.
"""

import inspect
import sys
import threading
from collections.abc import Callable, Sequence
from functools import update_wrapper
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba import types
from numba.core import cgutils, event
from numba.extending import intrinsic, lower_builtin, type_callable

from fcrp_plugins.compiling import cache
from fcrp_plugins.compiling.errors import CompileError
from fcrp_plugins.compiling.fingerprint import Fingerprint
from fcrp_plugins.core import clock
from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.imports import is_ours

F = TypeVar("F", bound=Callable[..., Any])

_fingerprinting = threading.RLock()  # no other thread may see half a fingerprint


def kernel(function: F) -> F:
    """Compile a function that allocates nothing and checks no index. It releases the GIL."""
    return cast(F, Kernel(function, _nrt=False))


def inlined(function: F) -> F:
    """A kernel that is small or hot enough to be copied into its callers. Only compiled code can call it."""
    return cast(F, Kernel(function, _nrt=False, forceinline=True))


def allocating(function: F) -> F:
    """A kernel that may make and return arrays."""
    return cast(F, Kernel(function))


class Kernel:
    """A function that is compiled on first use, with these options for `numba.njit`."""

    __qualname__: str

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        update_wrapper(self, function, updated=())
        self.function, self.options = function, options
        self._is_ours = is_ours(function)
        self._fingerprint: Fingerprint | None = None
        self._dispatchers: dict[str, Any] = {}
        self._fixed: Any = None

        def typer(*positional: Any, **named: Any) -> Any:
            try:
                arguments = inspect.signature(function).bind(*positional, **named)
            except TypeError as error:
                raise numba.TypingError(f"{function.__name__}: {error}") from None
            arguments.apply_defaults()
            return self.signature_for(tuple(map(_widened, arguments.args)))

        cast(Any, typer).__signature__ = inspect.signature(function)
        type_callable(self)(lambda context: typer)
        lower_builtin(self, types.VarArg(types.Any))(self._lower_call)

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.dispatcher(*arguments, **named)

    @property
    def fingerprint(self) -> Fingerprint:
        """Ours never change. A user's is taken again once a value that the function names has changed."""
        with _fingerprinting:
            if self._fingerprint is None or not (self._is_ours or self._fingerprint.is_current):
                self._fingerprint = Fingerprint(self.function, self.options)
                try:
                    with clock.stopped():
                        self._fingerprint.take()
                except BaseException:  # such as Ctrl-C
                    self._fingerprint = None
                    raise
            return self._fingerprint

    @property
    def dispatcher(self) -> Any:
        """numba's own object through which Python calls the function as it stands now."""
        if self._fixed is not None:
            return self._fixed
        dispatcher = self._dispatcher(for_python=True)
        self._fixed = dispatcher if self._is_ours else None
        return dispatcher

    def _dispatcher(self, *, for_python: bool) -> Any:
        """Compiled callers get code without an entry from Python, which is slow to compile and which few need."""
        fingerprint = self.fingerprint
        if (digest := fingerprint.digest + "_python" * for_python) not in self._dispatchers:
            self._dispatchers.setdefault(digest, self._new_dispatcher(digest, fingerprint.is_complete, for_python))
        return self._dispatchers[digest]

    @clock.stopped()
    def _new_dispatcher(self, digest: str, may_be_stored: bool, for_python: bool) -> Any:
        """The fingerprint in its name keeps two editions of a function apart in one process."""
        if numba.config.DISABLE_JIT:
            raise InputError(
                "NUMBA_DISABLE_JIT is set, but the search exists only as compiled code. Unset it. "
                "To debug compiled parts of your own, use --checked or FCRP_CHECKED=1."
            )
        function, options = self.function, dict[str, Any](self.options, no_cpython_wrapper=not for_python)
        if not self._is_ours:
            from fcrp_plugins.compiling import signals

            signals.start_ticking()
            options["pipeline_class"] = signals.StoppableCompiler
        renamed = FunctionType(
            function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
        )
        renamed.__qualname__ = f"{function.__name__}_{digest}"
        renamed.__module__ = __name__  # numba imports it on loading cached code, and a worker may lack the user's file
        dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(renamed)
        if not self.options.get("forceinline"):
            cache.attach(dispatcher, digest, may_be_stored)
        return dispatcher

    def version_for(self, arguments: Sequence[Any], returns: Any = None) -> Any:
        """numba's record of the code for these types of arguments, which is compiled or loaded if need be."""
        dispatcher = self._dispatcher(for_python=False)
        if (version := dispatcher.overloads.get(tuple(arguments))) is not None:
            return version
        try:
            inspect.signature(self.function).bind(*arguments)
        except TypeError:
            raise CompileError.of(self.function, f"It must take {len(arguments)} arguments, with self.") from None
        try:
            dispatcher.compile(tuple(arguments) if returns is None else returns(*arguments))
        except CompileError:  # of a function that this one calls
            raise
        except Exception as error:  # numba raises many kinds, not only its own
            raise CompileError.of(self.function, error) from error
        return dispatcher.overloads[tuple(arguments)]

    def signature_for(self, arguments: tuple[Any, ...]) -> Any:
        """What a compiled caller needs to know of a call with these types of arguments."""
        return self.version_for(arguments).signature

    def _lower_call(self, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        version = self.version_for(signature.args)
        if self.options.get("forceinline"):
            context.add_linking_libs([version.library])
            return context.call_internal(builder, version.fndesc, signature, arguments)
        symbol = cache.symbol_for(self.fingerprint.digest, signature.args)
        cache.publish(symbol, version)
        kind = context.call_conv.get_function_type(signature.return_type, signature.args)
        callee = cgutils.get_or_insert_function(builder.module, kind, symbol)
        return _call(context, builder, callee, signature, arguments)

    def __reduce__(self) -> Any:
        """Ours travel by name. A user's travel whole, since a worker may not have their file."""
        if self._is_ours and self.__qualname__ in vars(sys.modules[self.__module__]):
            return self.__qualname__
        return _rebuilt, (type(self), self.function, self.options)


def _rebuilt(kind: type[Kernel], function: Callable[..., Any], options: dict[str, bool]) -> Kernel:
    return kind(function, **options)


def _widened(kind: Any) -> Any:
    """One version serves all integers: numba would compile another for each width and each literal."""
    return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)


def _call(context: Any, builder: Any, callee: Any, signature: Any, arguments: Any) -> Any:
    """Call by numba's own convention, under which an exception travels on to the caller."""
    status, result = context.call_conv.call_function(builder, callee, signature.return_type, signature.args, arguments)
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return result


def call_by_address(returns: Any) -> Any:
    """For kernels: `call(address, arguments)` calls the kernel at that address, whose result has this type.

    `arguments` is a tuple. Its first member is the address of a Struct, so that callees may differ in its type.
    """

    def call(typing_context: Any, address: Any, arguments: Any) -> Any:
        callee_signature = returns(types.voidptr, *map(_widened, tuple(arguments)[1:]))

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            first, *others = cgutils.unpack_tuple(builder, values[1])
            cast_others = [
                context.cast(builder, value, given, wanted)
                for value, given, wanted in zip(others, tuple(arguments)[1:], callee_signature.args[1:], strict=True)
            ]
            kind = context.call_conv.get_function_type(returns, callee_signature.args)
            callee = builder.inttoptr(values[0], kind.as_pointer())
            struct = builder.inttoptr(first, cgutils.voidptr_t)
            return _call(context, builder, callee, callee_signature, [struct, *cast_others])

        return returns(types.int64, arguments), lower

    return intrinsic(call)


class _StopsTheClock(event.Listener):
    """Compiling, and loading what was compiled, count against no time limit."""

    def on_start(self, started: Any) -> None:
        clock.stop()

    def on_end(self, ended: Any) -> None:
        clock.resume()


event.register("numba:compiler_lock", _StopsTheClock())

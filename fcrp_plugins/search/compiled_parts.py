"""The decorator that compiles a part's method, or a function that such a method calls."""

from collections.abc import Callable
from types import MethodType
from typing import Any, TypeVar, cast

import numpy as np

from fcrp_plugins.compiling.kernels import Kernel
from fcrp_plugins.search.checked import is_checked

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile a part's method, or a function of yours that compiled code calls, so that it runs as fast as ours.

    It may use numbers, numpy arrays, `math`, the fields of `self` that are numbers, `self.memory`, the move's fields,
    the functions of `fcrp_plugins.native`, and other compiled functions. It is compiled on first use and then cached.
    An index past the end of an array raises IndexError. It is compiled again when a constant or a function that it
    names has changed, and its loops obey Ctrl-C.

    With `fcrp solve --checked`, or the environment variable FCRP_CHECKED=1, your compiled code runs as plain Python
    instead. That is slow, but it gives the same plan, an error names your line, and `print` and a debugger work.
    A negative row number in the move's tables then raises IndexError too.
    """
    return cast(F, Compiled(function, boundscheck=True))


class Compiled(Kernel):
    @property
    def is_interpreted(self) -> bool:
        """Whether the checked mode is on, and applies. Our own parts have been checked."""
        return is_checked() and not self._is_ours

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if self.is_interpreted:
            return self.function(*arguments, **named)
        return super().__call__(*map(plain, arguments), **named)

    def __get__(self, part: Any, owner: type) -> Any:
        """Python itself calls a part's method as it is written."""
        return self if part is None else MethodType(self.function, part)


def plain(argument: Any) -> Any:
    """numpy's many kinds of number as Python's, so that one compiled version serves them all."""
    return argument.item() if isinstance(argument, np.generic) else argument

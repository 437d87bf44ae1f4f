"""A short message for a function that does not compile."""

import linecache
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from fcrp_plugins.core.errors import InputError

_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_SUFFIX = re.compile(r"_[0-9a-f]{16}\b")  # the fingerprint in the name of a kernel or a Struct


class CompileError(InputError):
    """Compiled code is a subset of Python, and this function goes beyond it."""

    @classmethod
    def of(cls, function: Callable[..., Any], error: Exception) -> Self:
        """numba's own message runs to pages. Its first lines have the reason, and the rest the place."""
        text, file = _COLOUR.sub("", str(error)), function.__code__.co_filename
        place = re.search(rf'{re.escape(Path(file).name)}(?:", line | \()(\d+)', text)
        line = int(place[1]) if place else function.__code__.co_firstlineno
        reasons = [row.strip() for row in text.splitlines() if row.strip() and not row.startswith("Failed in ")]
        reason = _SUFFIX.sub("", " ".join(reasons[: 2 if reasons[0].endswith(":") else 1]))[:300]
        source = linecache.getline(file, line).strip()
        return cls(
            f"{Path(file).name}, line {line}: {function.__qualname__} does not compile. {reason}\n"
            + (f"    {source}\n" if source else "")
            + "Use only numbers, arrays and fcrp_plugins.native here, or remove @compiled to run it as plain Python."
        )

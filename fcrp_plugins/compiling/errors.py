"""A short message for a function that does not compile."""

import dis
import linecache
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

from fcrp_plugins.core.blame import file_of
from fcrp_plugins.core.errors import InputError

_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_SUFFIX = re.compile(r"_[0-9a-f]{16}\b")  # the fingerprint in the name of a kernel or a Struct
_PLAINER = {
    r"No implementation .* >>> setitem\(readonly .*": "This array is read-only.",
    r"No implementation .* >>> (\w+)(\(.*)": r"\1 cannot take \2.",
    r"Untyped global name '(\w+)'.*<class 'function'>": r"Put @compiled on \1 too.",
    r"No conversion from (.*) to (\w+) for '\$\w*return_value.*": r"It must return \2, not \1.",
    r"Unknown attribute 'memory' of type self.*": "It has no memory: define new_memory, and return it from there.",
    r"compiler re-entrant.*": "It calls itself: use a loop.",
}


class CompileError(InputError):
    """Compiled code is a subset of Python, and this function goes beyond it."""

    @classmethod
    def of(cls, function: Callable[..., Any], error: Exception | str) -> Self:
        """numba's own message runs to pages. Its first lines have the reason, and the rest the place."""
        text = _COLOUR.sub("", str(error)) or type(error).__name__
        file, line = file_of(function.__code__, function.__globals__), _line_of(function, text)
        reasons = [row.strip() for row in text.splitlines() if row.strip() and not row.startswith("Failed in ")]
        reason = _SUFFIX.sub("", " ".join(reasons[: 2 if reasons[0].endswith(":") else 1]))
        for pattern, plainer in _PLAINER.items():
            reason = re.sub(pattern, plainer, reason)
        source = linecache.getline(file, line).strip()
        return cls(
            f"{Path(file).name}, line {line}: {function.__qualname__} does not compile. {reason[:300]}\n"
            + (f"    {source}\n" if source else "")
            + "Correct the line. If it needs more than numbers, arrays and fcrp_plugins.native, remove @compiled."
        )


def _line_of(function: Callable[..., Any], message: str) -> int:
    """The line that the message names, else the first that uses a name which it quotes, else the function's first."""
    code = function.__code__
    if place := re.search(rf'{re.escape(Path(code.co_filename).name)}(?:", line | \()(\d+)', message):
        return int(place[1])
    uses = (each.positions for each in dis.get_instructions(code) if f"'{each.argval}'" in message)
    return next((use.lineno for use in uses if use and use.lineno), code.co_firstlineno)

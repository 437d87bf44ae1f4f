"""Turning an exception in a user's code into one line that says where it was raised."""

import contextlib
import os
import sysconfig
import traceback
from collections.abc import Mapping
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

from fcrp_plugins.core.errors import InputError, SolverError
from fcrp_plugins.core.process import ChildError

FAULTS = (Exception, SystemExit)
"""What a user's code raises in practice, Ctrl-C aside."""

_OURS = f"{Path(__file__).parents[1]}{os.sep}"
_LIBRARIES = (*(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")), "<frozen")


class _Line(NamedTuple):
    filename: str
    lineno: int


def describe_fault(culprit: str, error: BaseException) -> str:
    """A message such as "The solver Mine failed at mine.py, line 7: ValueError: a rare slip"."""
    if isinstance(error, SolverError):
        return str(error)
    frames = [
        _Line(file_of(frame.f_code, frame.f_globals), number)
        for frame, number in traceback.walk_tb(error.__traceback__)
    ]
    foreign = [frame for frame in frames if not frame.filename.startswith((_OURS, contextlib.__file__))]
    users = [frame for frame in foreign if _is_users(frame.filename)]
    if isinstance(error, ChildError) or (isinstance(error, InputError) and not users):
        return f"{culprit} failed: {error}"
    if isinstance(error, OSError) and error.filename and not users:
        return f"{culprit} failed: {error.filename2 or error.filename}: {error.strerror}. Close it, or check the path."
    # An installed plugin stands among the libraries, and is the first of them that we call.
    frame = users[-1] if users else foreign[0] if foreign else frames[-1]
    return f"{culprit} failed at {Path(frame.filename).name}, line {frame.lineno}: {type(error).__name__}: {error}"


def file_of(code: CodeType, module_globals: Mapping[str, Any]) -> str:
    """Code that cloudpickle has sent to a worker no longer knows its file, but its module's globals do."""
    filename = code.co_filename
    return str(module_globals.get("__file__", filename)) if filename.startswith("<") else filename


def _is_users(filename: str) -> bool:
    """Compiled libraries leave frames too, with the names of their C or Cython sources."""
    return not filename.startswith(_LIBRARIES) and not filename.endswith((".pyx", ".pxd", ".c", ".cpp"))

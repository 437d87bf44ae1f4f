"""The solver that is tuned and the parts that it may take on, from their names or as they are given in Python."""

import inspect
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.part import Part
from fcrp_plugins.core.plugin_files import import_file
from fcrp_plugins.core.references import load_class, require_subclass
from fcrp_plugins.core.registry import solver_class
from fcrp_plugins.core.solver import Solver


def defaults_of(given: Any, folder: Path = Path()) -> Solver:
    """The solver with which tuning begins. An object's own settings are its defaults."""
    if isinstance(given, Solver):
        return given
    if not isinstance(given, str | type):
        raise InputError(f"{given!r} is not a solver. Give a name, or a Solver object such as Lns().")
    kind = solver_class(given, folder) if isinstance(given, str) else require_subclass(given, Solver, given.__name__)
    if required := [name for name, field in kind.model_fields.items() if field.is_required()]:
        raise InputError(f"a study compares with the defaults, and {required[0]} has none. Give it one in the solver.")
    return kind()


def parts_in(sources: Iterable[Any], folder: Path = Path()) -> list[type[Part]]:
    """Each source is a class, `file.py:Class`, or `file.py` for all its public parts."""
    return [part for source in ([sources] if isinstance(sources, str) else sources) for part in _parts(source, folder)]


def _parts(source: Any, folder: Path) -> list[type[Part]]:
    if isinstance(source, type):
        return [require_subclass(source, Part, source.__name__)]
    if not isinstance(source, str):
        raise InputError(f"parts: {source!r} is neither a class nor a file. List a part's class, without brackets.")
    if not source.endswith(".py"):
        return [load_class(source, Part, folder)]
    try:
        module = import_file(folder / source)
    except (Exception, SystemExit) as error:
        raise InputError(f"parts: {source} fails to import ({type(error).__name__}: {error}). Repair it.") from None
    classes = [each for each in vars(module).values() if isinstance(each, type) and issubclass(each, Part)]
    own = [each for each in classes if each.__module__ == module.__name__ and not each.__name__.startswith("_")]
    if not (parts := [each for each in own if not inspect.isabstract(each)]):
        raise InputError(f"parts: {source} defines no part. Derive a class from one of the kinds of part.")
    return parts

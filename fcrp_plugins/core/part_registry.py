"""Finding parts: beside their kind, by entry point, or by a reference such as `file.py:Class`."""

from __future__ import annotations

import inspect
import logging
import re
import sys
from collections.abc import Iterable
from functools import cache
from importlib.metadata import entry_points
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeVar

from fcrp_plugins.core import roles
from fcrp_plugins.core.errors import InputError, suggestion
from fcrp_plugins.core.imports import top_level
from fcrp_plugins.core.references import is_reference, load_class, reference_to, require_subclass

if TYPE_CHECKING:
    from fcrp_plugins.core.part import Part

GROUP = "fcrp_plugins.parts"

P = TypeVar("P", bound="Part")


def parts_of_kind(kind: type[P], holder: type | None = None) -> dict[str, type[P]]:
    """The known parts of a kind, each under the reference that a field takes for it.

    These are the parts in the kind's own module and the installed ones. With `holder`, the solver or part that has
    the field, those in its module count too. A name that begins with an underscore is private.
    """
    found = [*_nearby(kind, holder), *(part for _, part in _installed())]
    return {part_reference(part): part for part in found if issubclass(part, kind) and part.__name__[0] != "_"}


def part_class(text: str, kind: type[P], holder: type | None = None) -> type[P]:
    """The part of this kind that a name or a reference means. Case, hyphens and underscores in a name are ignored."""
    if is_reference(text):
        return load_class(text, kind)
    named = [part for part in _nearby(kind, holder) if fold(part.__name__) == fold(text)]
    if not any(issubclass(part, kind) for part in named):  # only now, since reading the entry points takes a while
        named += [part for name, part in _installed() if fold(text) in (fold(name), fold(part.__name__))]
    for part in named:
        if issubclass(part, kind):
            return require_subclass(part, kind, text)
    known = [part.__name__ for part in parts_of_kind(kind, holder).values()]
    if named:
        raise InputError(f"{text} is not of the kind {kind.__name__}. Use one of: {', '.join(known)}.")
    fix = suggestion(text, known) if known else ""
    raise InputError(f"there is no {kind.__name__} {text!r}. {fix} Name a part of your own as file.py:Class.")


def part_reference(part: type[Part]) -> str:
    """The text that loads this class again: its name if it is built in or installed, else where it stands."""
    if top_level(part.__module__) == top_level(__name__):
        return part.__name__
    first_of_its_name = next((each for _, each in _installed() if fold(each.__name__) == fold(part.__name__)), None)
    return part.__name__ if first_of_its_name is part else reference_to(part)


def fold(name: str) -> str:
    return re.sub(r"[-_\s]", "", name).casefold()


def _nearby(kind: type[Part], holder: type | None) -> list[type[Part]]:
    """The parts in the modules of the kind, of the holder and of the holder's bases."""
    modules = [sys.modules.get(each.__module__) for each in (kind, *(holder.__mro__ if holder else ()))]
    return [part for module in modules if module for part in _concrete_parts(vars(module).values())]


def _concrete_parts(values: Iterable[object]) -> list[type[Part]]:
    classes: list[Any] = [value for value in values if inspect.isclass(value) and issubclass(value, roles.Part)]
    return [part for part in classes if roles.Part not in part.__bases__ and not inspect.isabstract(part)]


def _installed() -> list[tuple[str, type[Part]]]:
    """The parts that entry points offer, each with its entry's name or its own. The built-in ones come first."""
    return _installed_on(tuple(sys.path))


@cache
def _installed_on(search_path: tuple[str, ...]) -> list[tuple[str, type[Part]]]:
    parts = []
    for point in sorted(entry_points(group=GROUP), key=lambda each: top_level(each.module) != top_level(__name__)):
        try:
            found = point.load()
            if isinstance(found, ModuleType):
                offered = [getattr(found, name) for name in getattr(found, "__all__", vars(found))]
                parts += [(part.__name__, part) for part in _concrete_parts(offered)]
            else:
                parts.append((point.name, require_subclass(found, roles.Part, point.value)))
        except (Exception, SystemExit) as error:  # a broken package must not harm the others
            message = "The parts %s cannot be loaded (%s: %s). Repair or remove their package."
            logging.getLogger(__name__).warning(message, point.value, type(error).__name__, error)
    return parts

"""Classes named in text, as `file.py:Class` or `package.module:Class`."""

import importlib
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from fcrp_plugins.core.errors import InputError, suggestion
from fcrp_plugins.core.plugin_files import import_file, is_from_file


def is_reference(text: str) -> bool:
    """Whether `text` says where a class stands, and is not just a name."""
    return ":" in text or text.endswith(".py")


def load_class(reference: str, base: Any, folder: Path = Path()) -> Any:
    """The subclass of `base` that `file.py:Class` or `package.module:Class` names."""
    place, _, name = reference.rpartition(":")
    if not place:
        raise InputError(f"{reference}: name the class too, as in {reference}:MyClass.")
    try:
        module = _module_in(folder / place) if place.endswith(".py") else importlib.import_module(place)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{place} fails to import ({type(error).__name__}: {error}). Repair it.") from None
    if not isinstance(getattr(module, name, None), type):
        classes = [key for key, value in vars(module).items() if isinstance(value, type) and issubclass(value, base)]
        raise InputError(f"{place} has no class {name!r}. {suggestion(name, classes)}")
    return require_subclass(getattr(module, name), base, reference)


def require_subclass(found: Any, base: Any, reference: str) -> Any:
    """`found`, if it is a subclass of `base` that has no abstract method left."""
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(f"{reference} is not a {base.__name__}. Derive it from {_public_name(base)}.")
    if missing := sorted(getattr(found, "__abstractmethods__", ())):
        raise InputError(f"{reference} lacks {', '.join(missing)}. Define it.")
    return found


def reference_to(kind: type) -> str:
    """What `load_class` takes to find this class again, from any folder."""
    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    in_a_package = "." in kind.__module__ and not is_from_file(kind.__module__)
    return f"{Path(file).resolve() if file and not in_a_package else kind.__module__}:{kind.__qualname__}"


def _module_in(path: Path) -> ModuleType:
    script = sys.modules["__main__"]
    if (file := getattr(script, "__file__", None)) and Path(file).resolve() == path.resolve():
        return script  # importing the running script would run it again
    return import_file(path)


def _public_name(base: type) -> str:
    if base.__module__.startswith("fcrp_plugins."):
        package = "fcrp_plugins.parts" if base.__module__.startswith("fcrp_plugins.parts") else "fcrp_plugins"
        return f"{package}.{base.__name__}"
    return base.__name__

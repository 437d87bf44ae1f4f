"""Finding solvers: by entry point, or as `file.py:Class`."""

import hashlib
import importlib
import sys
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from fcrp_plugins.core.errors import InputError, suggestion
from fcrp_plugins.core.files import MAX_SETTINGS_BYTES, read_bytes
from fcrp_plugins.core.solver import Solver

GROUP = "fcrp_plugins.solvers"
OURS = "fcrp-plugins"
_FROM_FILE = "_fcrp_file_"


@dataclass(frozen=True)
class Plugin:
    name: str
    """What `--solver` takes: the entry point's name, as `package/name` if another package has a claim to it."""
    package: str
    entry_point: EntryPoint

    def load(self) -> type[Solver]:
        try:
            found = self.entry_point.load()
        except (Exception, SystemExit) as error:
            reason = f"{type(error).__name__}: {error}"
            raise InputError(
                f"{self.name} from {self.package} fails to import ({reason}). Repair or remove it."
            ) from None
        return _subclass(found, Solver, f"{self.name} from {self.package}")


def plugins() -> list[Plugin]:
    """Every installed solver. None is imported yet, so a broken one harms no other."""
    points = [(point.dist.name if point.dist else "unknown", point) for point in entry_points(group=GROUP)]
    names = [point.name for _, point in points]
    found = [
        Plugin(
            point.name if package == OURS or names.count(point.name) == 1 else f"{package}/{point.name}", package, point
        )
        for package, point in points
    ]
    return sorted(found, key=lambda plugin: (plugin.package != OURS, plugin.name))


def solver_class(name: str, folder: Path = Path()) -> type[Solver]:
    if ":" in name or name.endswith(".py"):
        return load_class(name, Solver, folder)
    known = plugins()
    for plugin in known:
        if name in (plugin.name, f"{plugin.package}/{plugin.entry_point.name}"):
            return plugin.load()
    if rivals := [plugin.name for plugin in known if plugin.entry_point.name == name]:
        raise InputError(f"Several packages have a solver named {name!r}. Choose {' or '.join(rivals)}.")
    raise InputError(f"There is no solver {name!r}. {suggestion(name, [plugin.name for plugin in known])}")


def solver_name(solver: Solver) -> str:
    return _name_of(type(solver))


@cache
def source_digest(kind: type) -> str:
    """A hash of the code that defines a class, so that the results of an edited solver are told apart."""
    module = sys.modules[kind.__module__]
    file = Path(getattr(module, "__file__", None) or "")
    if kind.__module__.startswith(_FROM_FILE) or not file.is_file():
        return kind.__module__.removeprefix(_FROM_FILE)
    return hashlib.sha256(file.read_bytes()).hexdigest()[:16]


@cache
def _name_of(kind: type) -> str:
    for plugin in plugins():
        point = plugin.entry_point
        if point.attr == kind.__name__ and getattr(sys.modules.get(point.module), point.attr, None) is kind:
            return plugin.name
    return kind.__name__


def load_class(reference: str, base: Any, folder: Path = Path()) -> Any:
    """The subclass of `base` that `file.py:Class` or `package.module:Class` names."""
    place, _, name = reference.rpartition(":")
    if not place:
        raise InputError(f"{reference}: name the class too, as in {reference}:My{base.__name__}.")
    try:
        module = _import_file(folder / place) if place.endswith(".py") else importlib.import_module(place)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"{place} fails to import ({type(error).__name__}: {error}). Repair it.") from None
    if not hasattr(module, name):
        classes = [key for key, value in vars(module).items() if isinstance(value, type) and issubclass(value, base)]
        raise InputError(f"{place} has no class {name!r}. {suggestion(name, classes)}")
    return _subclass(getattr(module, name), base, reference)


def _subclass(found: Any, base: Any, reference: str) -> Any:
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(f"{reference} is not a {base.__name__}. Derive it from fcrp_plugins.{base.__name__}.")
    if missing := sorted(getattr(found, "__abstractmethods__", ())):
        raise InputError(f"{reference} lacks {', '.join(missing)}. Define it.")
    return found


def _import_file(path: Path) -> ModuleType:
    """The module's name holds a hash of its source, and it pickles by value, so workers need not have the file."""
    import cloudpickle

    source = read_bytes(path, 100 * MAX_SETTINGS_BYTES)
    name = _FROM_FILE + hashlib.sha256(source).hexdigest()[:16]
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path.resolve())
        try:
            exec(compile(source, module.__file__, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
        cloudpickle.register_pickle_by_value(module)
    return sys.modules[name]

"""Finding solvers: by entry point, or as `file.py:Class`."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fcrp_plugins.core import roles
from fcrp_plugins.core.errors import InputError, suggestion
from fcrp_plugins.core.references import is_reference, load_class, reference_to, require_subclass

if TYPE_CHECKING:
    from fcrp_plugins.core.solver import Solver

GROUP = "fcrp_plugins.solvers"
OURS = "fcrp-plugins"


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
        return require_subclass(found, roles.Solver, f"{self.name} from {self.package}")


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
    if is_reference(name):
        return load_class(name, roles.Solver, folder)
    known = plugins()
    for plugin in known:
        if name in (plugin.name, f"{plugin.package}/{plugin.entry_point.name}"):
            return plugin.load()
    if rivals := [plugin.name for plugin in known if plugin.entry_point.name == name]:
        raise InputError(f"Several packages have a solver named {name!r}. Choose {' or '.join(rivals)}.")
    raise InputError(f"There is no solver {name!r}. {suggestion(name, [plugin.name for plugin in known])}")


def solver_name(solver: Any) -> str:
    """Of a solver, or of its class."""
    return _name_of(solver if isinstance(solver, type) else solver.__class__)


def solver_reference(solver: roles.Solver) -> str:
    """What `solver_class` takes to find this solver's class again."""
    name = solver_name(solver)
    return name if name != type(solver).__name__ else reference_to(type(solver))


@cache
def _name_of(kind: type) -> str:
    for plugin in plugins():
        point = plugin.entry_point
        if point.attr == kind.__name__ and getattr(sys.modules.get(point.module), point.attr, None) is kind:
            return plugin.name
    return kind.__name__

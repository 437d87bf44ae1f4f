"""Plan single-wagon rail freight: solvers for the Flow Car Routing Problem.

The names below are the public interface. Each is imported on first use, so that `fcrp --help` stays quick.
"""

from importlib import import_module
from typing import Any

_PUBLIC = {
    "api": ("solve",),
    "core.errors": ("InputError", "SolverError"),
    "core.problem": ("Found", "Problem", "Verdict"),
    "core.result": ("PartStatistics", "Result"),
    "core.part": ("Part",),
    "core.run": ("Limits", "Run"),
    "core.settings": ("Tune",),
    "core.solver": ("Solver",),
    "problem.bound": ("lower_bound",),
    "experiments.experiment": ("run_experiment",),
    "experiments.tuning": ("tune",),
    "formats.instances": ("read_instance", "write_instance"),
    "formats.plans": ("read_plan",),
    "model.checker": ("check",),
    "model.generator": ("generate",),
    "model.graphs": ("auxiliary_graph", "hierarchical_graph"),
    "model.instance": ("Instance",),
    "model.plan": ("Plan",),
    "model.resampling": ("generate_like",),
    "routing.draft": ("Draft",),
    "problem.fcrp": ("Fcrp", "load"),
    "solvers.ants": ("AcoD", "AcoP"),
    "solvers.brkga": ("Brkga",),
    "solvers.greedy": ("Greedy",),
    "solvers.lns": ("Lns",),
    "solvers.mip": ("Mip",),
    "solvers.rr": ("RipUpReroute",),
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return __all__

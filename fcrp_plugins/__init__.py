"""Plan single-wagon rail freight: solvers for the Flow Car Routing Problem.

The names below are the public interface. Each is imported on first use, so that `fcrp --help` stays quick.
A name stands twice: in `_PUBLIC` for Python, and as an import for editors and type checkers.
"""

from importlib import import_module
from typing import TYPE_CHECKING

_PUBLIC = {
    "api": ("solve",),
    "core.errors": ("InputError", "SolverError"),
    "core.part": ("Part",),
    "core.problem": ("Candidate", "Found", "Problem", "ProvenBound", "Verdict", "Watch"),
    "core.result": ("PartStatistics", "Point", "Result"),
    "core.run": ("Limits", "Run"),
    "core.settings": ("Parameter", "Tune"),
    "core.solver": ("Solver",),
    "exact.bound": ("Bound",),
    "experiments.comparison": ("Comparison",),
    "experiments.experiment": ("ExperimentResult", "run_experiment"),
    "experiments.outcome": ("Outcome", "Task"),
    "experiments.plots": ("plot_parts",),
    "experiments.results": ("Results", "read_results"),
    "experiments.tuning.gain": ("Gain",),
    "experiments.tuning.suggest": ("suggest",),
    "experiments.tuning.tune": ("TuningResult", "tune"),
    "formats.instances": ("read_instance", "write_instance"),
    "formats.plans": ("read_plan",),
    "model.checker": ("Audit", "Violation", "check"),
    "model.generator": ("generate",),
    "model.graphs": ("auxiliary_graph", "hierarchical_graph"),
    "model.instance": ("Commodities", "Instance", "Relations", "Stations"),
    "model.plan": ("Plan",),
    "model.resampling": ("generate_like",),
    "model.traffic": ("Traffic",),
    "model.variant": ("Variant",),
    "questions.diff": ("Diff", "diff"),
    "questions.explain": ("explain",),
    "model.route_options": ("Explanation", "RouteOption"),
    "problem.bound": ("lower_bound",),
    "problem.fcrp": ("Fcrp", "load"),
    "problem.start": ("Start",),
    "questions.bottlenecks": ("Bottleneck", "Bottlenecks", "bottlenecks"),
    "questions.changes": ("ChangeCurve", "Revision", "change_curve"),
    "questions.effect": ("WhatIf",),
    "questions.whatif": ("whatif",),
    "report.files": ("write_report",),
    "routing.draft": ("Draft",),
    "routing.draft_view": ("Room",),
    "routing.ranked_paths": ("PricedPath",),
    "routing.trials": ("Trial",),
    "solvers.aco": ("Aco",),
    "solvers.ants": ("AcoD", "AcoP"),
    "solvers.brkga": ("Brkga",),
    "solvers.greedy": ("Greedy",),
    "solvers.lns": ("Lns",),
    "solvers.mip": ("Mip",),
    "solvers.rr": ("RipUpReroute",),
}

if TYPE_CHECKING:
    from fcrp_plugins.api import solve as solve
    from fcrp_plugins.core.errors import InputError as InputError, SolverError as SolverError
    from fcrp_plugins.core.part import Part as Part
    from fcrp_plugins.core.problem import (
        Candidate as Candidate,
        Found as Found,
        Problem as Problem,
        ProvenBound as ProvenBound,
        Verdict as Verdict,
        Watch as Watch,
    )
    from fcrp_plugins.core.result import PartStatistics as PartStatistics, Point as Point, Result as Result
    from fcrp_plugins.core.run import Limits as Limits, Run as Run
    from fcrp_plugins.core.settings import Parameter as Parameter, Tune as Tune
    from fcrp_plugins.core.solver import Solver as Solver
    from fcrp_plugins.exact.bound import Bound as Bound
    from fcrp_plugins.experiments.comparison import Comparison as Comparison
    from fcrp_plugins.experiments.experiment import (
        ExperimentResult as ExperimentResult,
        run_experiment as run_experiment,
    )
    from fcrp_plugins.experiments.outcome import Outcome as Outcome, Task as Task
    from fcrp_plugins.experiments.plots import plot_parts as plot_parts
    from fcrp_plugins.experiments.results import Results as Results, read_results as read_results
    from fcrp_plugins.experiments.tuning.gain import Gain as Gain
    from fcrp_plugins.experiments.tuning.suggest import suggest as suggest
    from fcrp_plugins.experiments.tuning.tune import TuningResult as TuningResult, tune as tune
    from fcrp_plugins.formats.instances import read_instance as read_instance, write_instance as write_instance
    from fcrp_plugins.formats.plans import read_plan as read_plan
    from fcrp_plugins.model.checker import Audit as Audit, Violation as Violation, check as check
    from fcrp_plugins.model.generator import generate as generate
    from fcrp_plugins.model.graphs import auxiliary_graph as auxiliary_graph, hierarchical_graph as hierarchical_graph
    from fcrp_plugins.model.instance import (
        Commodities as Commodities,
        Instance as Instance,
        Relations as Relations,
        Stations as Stations,
    )
    from fcrp_plugins.model.plan import Plan as Plan
    from fcrp_plugins.model.resampling import generate_like as generate_like
    from fcrp_plugins.model.route_options import Explanation as Explanation, RouteOption as RouteOption
    from fcrp_plugins.model.traffic import Traffic as Traffic
    from fcrp_plugins.model.variant import Variant as Variant
    from fcrp_plugins.problem.bound import lower_bound as lower_bound
    from fcrp_plugins.problem.fcrp import Fcrp as Fcrp, load as load
    from fcrp_plugins.problem.start import Start as Start
    from fcrp_plugins.questions.bottlenecks import (
        Bottleneck as Bottleneck,
        Bottlenecks as Bottlenecks,
        bottlenecks as bottlenecks,
    )
    from fcrp_plugins.questions.changes import (
        ChangeCurve as ChangeCurve,
        Revision as Revision,
        change_curve as change_curve,
    )
    from fcrp_plugins.questions.diff import Diff as Diff, diff as diff
    from fcrp_plugins.questions.effect import WhatIf as WhatIf
    from fcrp_plugins.questions.explain import explain as explain
    from fcrp_plugins.questions.whatif import whatif as whatif
    from fcrp_plugins.report.files import write_report as write_report
    from fcrp_plugins.routing.draft import Draft as Draft
    from fcrp_plugins.routing.draft_view import Room as Room
    from fcrp_plugins.routing.ranked_paths import PricedPath as PricedPath
    from fcrp_plugins.routing.trials import Trial as Trial
    from fcrp_plugins.solvers.aco import Aco as Aco
    from fcrp_plugins.solvers.ants import AcoD as AcoD, AcoP as AcoP
    from fcrp_plugins.solvers.brkga import Brkga as Brkga
    from fcrp_plugins.solvers.greedy import Greedy as Greedy
    from fcrp_plugins.solvers.lns import Lns as Lns
    from fcrp_plugins.solvers.mip import Mip as Mip
    from fcrp_plugins.solvers.rr import RipUpReroute as RipUpReroute

    __version__: str
else:  # hidden from type checkers, which would otherwise accept any name
    _HOME = {name: module for module, names in _PUBLIC.items() for name in names}
    __all__ = sorted(_HOME)

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("fcrp-plugins")
        if name not in _HOME:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]

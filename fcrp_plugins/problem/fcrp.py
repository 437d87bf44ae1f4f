"""The Flow Car Routing Problem behind the generic Problem interface."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from fcrp_plugins.core.problem import Problem, Verdict
from fcrp_plugins.core.run import Run
from fcrp_plugins.formats.instances import read_instance
from fcrp_plugins.formats.plans import plan_json
from fcrp_plugins.model.checker import check
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.model.variant import Variant
from fcrp_plugins.problem.start import Start
from fcrp_plugins.routing import moves
from fcrp_plugins.routing.compiler import compile_for
from fcrp_plugins.routing.draft import Draft, editor_of
from fcrp_plugins.routing.network import Network, build_network
from fcrp_plugins.routing.state import recount


@dataclass(eq=False)
class Fcrp(Problem):
    """An instance under one variant's rules, and perhaps a plan to start from."""

    instance: Instance
    variant: Variant = Variant.C
    start: Start | None = None

    def __post_init__(self) -> None:
        self.name, self.variant = self.instance.name, Variant(self.variant)

    @classmethod
    def load(cls, source: str | Path, variant: str | None = None, folder: Path = Path()) -> Self:
        """Read a folder of CSV files, a workbook, a `.dow` file, or a bundled network by name."""
        instance = read_instance(source, folder)
        return cls(instance, Variant(variant or instance.default_variant))

    @property
    def size(self) -> int:
        """The number of commodities."""
        return len(self.instance.commodities)

    @property
    def digest(self) -> str:
        return self.instance.digest

    @property
    def essence(self) -> str:
        return self.instance.essence

    @property
    def default_time_limit(self) -> float:
        return float(np.clip(round(self.size / 70, 1), 0.3, 120))

    def draft(self, run: Run | None = None) -> Draft:
        """A new working plan: empty, or holding the routes of the start plan."""
        draft = Draft(self.instance, self.variant, self._network, run or Run())
        if self.start:
            self.start.lay_out(draft)
        return draft

    def greedy_draft(self, run: Run | None = None) -> Draft:
        """A working plan with the commodities routed one by one, the largest first."""
        draft = self.draft(run)
        commodities, waiting = self.instance.commodities, draft.unrouted
        order = np.lexsort(
            (-commodities.cars[waiting], -commodities.length[waiting], commodities.penalty[waiting] < np.inf)
        )
        draft.route(waiting[order], thrifty=True)
        return draft

    def starting_from(self, plan: Plan, change_price: float = 0.0) -> Self:
        """This problem, with searches continuing from what still holds of `plan`, and keeping its pinned routes."""
        return replace(self, start=Start.of(plan, replace(self, start=None).draft(), change_price))

    def incumbent(self) -> Draft | None:
        return self.greedy_draft() if self.start else None

    def prepare(self) -> None:
        editor, some = editor_of(self.draft()), np.zeros(0, np.int64)
        compile_for(moves.route_some, editor, some, True)
        compile_for(moves.rip_all, editor, some)
        compile_for(moves.adopt, editor, editor.before, 0)
        compile_for(moves.commit, editor)
        compile_for(moves.undo, editor)
        compile_for(recount, editor.state)

    def check(self, solution: Plan) -> Verdict:
        verdict = check(self.instance, solution, self.variant).verdict
        steering = len(verdict.missing) * self._network.stand_in if verdict.missing else 0.0
        verdict = replace(verdict, steering=steering)
        return self.start.judge(solution, verdict) if self.start else verdict

    def documents(self, solution: Plan, verdict: Verdict) -> dict[str, str]:
        return {"plan.json": plan_json(self.instance, solution, self.variant, verdict.objective)}

    @cached_property
    def _network(self) -> Network:
        return build_network(self.instance, self.variant)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_network"}


def network_of(problem: Fcrp) -> Network:
    """The problem as this package's own kernels read it."""
    return problem._network

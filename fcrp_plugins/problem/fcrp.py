"""The Flow Car Routing Problem behind the generic Problem interface."""

import copy
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from fcrp_plugins.core.problem import Problem, Verdict, Watch
from fcrp_plugins.core.result import Result
from fcrp_plugins.core.run import Run
from fcrp_plugins.formats.folder import write_result_text
from fcrp_plugins.formats.instances import read_instance, write_instance
from fcrp_plugins.formats.plans import FORMAT, plan_json
from fcrp_plugins.model.checker import check
from fcrp_plugins.model.instance import Indices, Instance
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.model.variant import Variant
from fcrp_plugins.problem.start import Start
from fcrp_plugins.routing.draft import Draft, barred_in, copy_for, largest_first
from fcrp_plugins.routing.network import Network, build_network

if TYPE_CHECKING:
    from fcrp_plugins.exact.bound import Bound

CHANGES_PER_MISSING = 20.0  # a search would rather make this many changes too many than leave out what must be routed


@dataclass(eq=False)
class Fcrp(Problem):
    """An instance under one variant's rules, and perhaps a plan to start from.

    Without a variant it takes the instance's own: c, or a for a `.dow` file. `starting_from` sets the start.
    """

    instance: Instance
    variant: Variant = None  # type: ignore[assignment]
    start: Start | None = None
    start_plan: Plan | None = field(default=None, repr=False, kw_only=True)
    """The start plan as it was given, with the routes that no longer hold."""

    if TYPE_CHECKING:  # the variant is given as any text or None, and is a Variant from then on

        def __init__(
            self,
            instance: Instance,
            variant: str | None = None,
            start: Start | None = None,
            *,
            start_plan: Plan | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        self.name = self.instance.name
        self.variant = Variant(self.instance.default_variant if self.variant is None else self.variant)
        self.start_plan = (self.start_plan or self.start.kept) if self.start else None
        self._first_draft: Draft | None = None

    @classmethod
    def load(cls, source: str | Path, variant: str | None = None, folder: Path = Path()) -> Self:
        """Read a folder of CSV files, a workbook, a `.dow` file, or a bundled network by name."""
        return cls(read_instance(source, folder), variant or None)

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

    @cached_property
    def features(self) -> Mapping[str, float]:
        return {"commodities": self.size, "stations": len(self.instance.stations)}

    @property
    def continues(self) -> bool:
        """Whether a search goes on from a plan: a start plan, or the draft on which `improve` was called."""
        return bool(self.start or self._first_draft)

    def draft(self, run: Run | None = None) -> Draft:
        """A new working plan: empty, or holding the routes of the start plan."""
        if self._first_draft:
            return copy_for(self._first_draft, run or Run())
        draft = Draft(self.instance, self.variant, self._network, run or Run(), self)
        if self.start:
            self.start.lay_out(draft)
        if run:
            run.add_working_solution(draft)
        return draft

    def greedy_draft(self, run: Run | None = None) -> Draft:
        """A working plan with the commodities routed one by one, the largest first."""
        draft = self.draft(run)
        draft.route(largest_first(self.instance, draft.unrouted), thrifty=True)
        return draft

    def starting_from(self, plan: Plan, change_price: float = 0.0, max_changes: int | None = None) -> Self:
        """This problem, with searches continuing from what still holds of `plan`, and keeping its pinned routes.

        A commodity that the plan names is changed if it gets another route, loses its route or gains one. Each change
        must save `change_price`. With more than `max_changes` a result is not feasible, and a search that finds no
        other ends with as few as it can, in `result.verdict.counts["changed"]`.
        """
        start = Start.of(plan, replace(self, start=None).draft(), change_price, max_changes)
        return replace(self, start=start, start_plan=plan)

    def incumbent(self) -> Draft | None:
        return self.greedy_draft() if self.start else None

    def prepare(self) -> None:
        _ = self._network

    def check(self, solution: Plan) -> Verdict:
        verdict = check(self.instance, solution, self.variant).verdict
        steering = len(verdict.missing) * self._network.stand_in if verdict.missing else 0.0
        verdict = replace(verdict, steering=steering)
        return self.start.judge(solution, verdict, self._network.cost_ceiling) if self.start else verdict

    def documents(self, solution: Plan, verdict: Verdict) -> dict[str, str]:
        return {"plan.json": plan_json(self.instance, solution, self.variant, verdict.objective)}

    def write_document(self, path: Path, text: str) -> None:
        write_result_text(path, text)  # which keeps a plan that the user has edited

    def write_input(self, folder: Path) -> bool:
        write_instance(self.instance, folder)
        return True

    def write_files(self, result: Result, folder: Path) -> list[Path]:
        from fcrp_plugins.report.files import write_report  # slow to import

        plan = replace(result.solution, pinned=self.start.kept.pinned if self.start else frozenset())
        return write_report(self.instance, plan, self.variant, folder, result)

    def prove_bound(self, time_limit: float, watch: Watch | None = None) -> "Bound":
        from fcrp_plugins.problem.bound import lower_bound  # slow to import

        return lower_bound(self, time_limit, watch=watch)

    def record_parameters(self) -> dict[str, Any]:
        if not self.start:
            return {}
        return {
            "start_digest": hashlib.sha256(self.record_documents()["start.json"].encode()).hexdigest()[:16],
            "pins": ", ".join(sorted(self.start.kept.pinned)),
            "change_price": self.start.change_price,
        } | ({} if self.start.max_changes is None else {"max_changes": self.start.max_changes})

    def record_documents(self) -> dict[str, str]:
        if not (plan := self.start_plan):
            return {}
        routes = {name: list(route or ()) for name, route in plan.routes.items()}
        content = {"format": FORMAT, "variant": self.variant, "routes": routes, "pinned": sorted(plan.pinned)}
        content["unrouted"] = sorted(plan.unrouted)
        return {"start.json": json.dumps(content, ensure_ascii=False) + "\n"}

    def _continued_from(self, draft: Draft) -> Self:
        """This problem for `Draft.improve`: the same pins and prices of changes, but every new draft is a copy."""
        problem = copy.copy(self)
        vars(problem).update(_network=self._network, _first_draft=draft)
        return problem

    def _reoptimise(self, draft: Draft, commodities: Indices, run: Run, work_limit: float) -> bool:
        from fcrp_plugins.exact.reoptimise import reoptimise  # slow to import
        from fcrp_plugins.problem.changes import changes_of

        return reoptimise(draft, commodities, barred_in(draft), changes_of(self), run, work_limit)

    @cached_property
    def _network(self) -> Network:
        limits_changes = self.start and self.start.max_changes is not None
        return build_network(self.instance, self.variant, CHANGES_PER_MISSING if limits_changes else 1.0)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_network"}


def load(source: str | Path, variant: str | None = None) -> Fcrp:
    """Read a folder of CSV files, a workbook, a `.dow` file, or a bundled network by name."""
    return Fcrp.load(source, variant)


def has_own_check(problem: Fcrp) -> bool:
    """Whether a subclass has its own objective or rules, of which a draft knows nothing."""
    return type(problem).check is not Fcrp.check

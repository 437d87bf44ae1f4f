"""A conformance kit for solvers and parts. In your own pytest suite:

class TestMySolver(SolverContract):
    solver = MySolver()

class TestMyPart(PartContract):
    solver = Lns(ruin=MyRuin())
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar

import cloudpickle
import numpy as np
import pytest

from fcrp_plugins.core.loop import run_search
from fcrp_plugins.core.part import Composite, Part
from fcrp_plugins.core.result import Result
from fcrp_plugins.core.run import Limits
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.model.generator import generate
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.variant import Variant
from fcrp_plugins.problem.fcrp import Fcrp
from fcrp_plugins.search.checked import checked_mode

__all__ = ["PartContract", "SolverContract"]


class SolverContract:
    """What every solver owes its users. The run loop raises SolverError for an invalid plan or a wrong cost."""

    solver: ClassVar[Solver]
    iterations: ClassVar[int] = 10
    uses_randomness: ClassVar[bool] = True
    """Set it to False for a solver whose plan does not depend on the seed."""

    @pytest.fixture
    def instance(self) -> Instance:
        return generate(stations=10, commodities=30, seed=1)

    def solve(self, instance: Instance, variant: str = "c", seed: int = 0) -> Result:
        return run_search(Fcrp(instance, Variant(variant)), self.solver, Limits(iterations=self.iterations), seed)

    @pytest.mark.parametrize("variant", "abc")
    def test_gives_a_valid_plan(self, instance: Instance, variant: str) -> None:
        result = self.solve(instance, variant)
        assert result.feasible, "it yielded no feasible plan"
        assert result.solution.routes, "it routed nothing"

    def test_the_same_seed_gives_the_same_plan(self, instance: Instance) -> None:
        one, other = (_course(self.solve(instance, seed=3)) for _ in range(2))
        assert one == other, "take all randomness from run.rng or native, and keep no state between runs"

    def test_the_seed_matters(self) -> None:
        if not self.uses_randomness:
            pytest.skip("the solver uses no randomness")
        larger = generate(stations=25, commodities=150, seed=1)
        first = _course(self.solve(larger))
        assert any(_course(self.solve(larger, seed=seed)) != first for seed in range(1, 5)), "use run.rng"

    def test_keeps_the_time_limit(self) -> None:
        result = run_search(Fcrp(generate(stations=25, commodities=150, seed=1)), self.solver, Limits(time_limit=0.3))
        assert result.seconds < 2.5, "yield more often, or look at run.must_stop"

    def test_leaves_the_problem_unchanged(self, instance: Instance) -> None:
        problem = Fcrp(instance)
        before = _fingerprint(problem)
        run_search(problem, self.solver, Limits(iterations=self.iterations))
        assert _fingerprint(problem) == before, "it changed the problem: work on a draft, or on a copy"

    def test_nothing_to_route(self, instance: Instance) -> None:
        none = type(instance.commodities)(**{name: column[:0] for name, column in vars(instance.commodities).items()})
        assert self.solve(replace(instance, commodities=none)).objective == 0

    def test_nothing_routable(self, instance: Instance) -> None:
        closed = replace(instance.stations, max_tracks_out=np.zeros(len(instance.stations)))
        assert self.solve(replace(instance, stations=closed)).objective == instance.commodities.penalty.sum()

    def test_no_levels(self, instance: Instance) -> None:
        flat = replace(instance.stations, level=np.full(len(instance.stations), np.nan))
        result = self.solve(replace(instance, stations=flat))
        assert result.feasible and result.solution.routes

    @pytest.mark.parametrize("variant", "ac")
    def test_distances_blocks_yards_and_resources(self, instance: Instance, variant: str) -> None:
        result = self.solve(_with_additions(instance), variant)
        assert result.feasible and result.solution.routes

    def test_commodities_that_go_nowhere(self, instance: Instance) -> None:
        staying = replace(instance.commodities, destination=instance.commodities.origin)
        assert self.solve(replace(instance, commodities=staying)).objective == 0


class PartContract(SolverContract):
    """What every part owes its users. Name a solver that holds the part, and it must keep the solver's contract."""

    def test_the_parts_are_called(self, instance: Instance) -> None:
        names = {part.name for part in _parts_of(self.solver)}
        assert names, "give the solver your part, as in Lns(ruin=MyRuin())"
        own = {part.name for part in _parts_of(self.solver) if not type(part).__module__.startswith("fcrp_plugins.")}
        statistics = self.solve(instance).parts
        idle = sorted(name for name in own & statistics.keys() if not statistics[name].calls)
        assert not idle, f"{', '.join(idle)} was never called, so nothing tests it: raise `iterations`"

    def test_the_checked_mode_finds_nothing(self, instance: Instance) -> None:
        plan = dict(self.solve(instance).solution.routes)
        with checked_mode():
            checked = dict(self.solve(instance).solution.routes)
        assert checked == plan, "a part acts differently as plain Python: look for an overflow or a division by 0"

    def test_the_parts_travel_to_workers(self) -> None:
        copy = cloudpickle.loads(cloudpickle.dumps(self.solver))
        assert Solver.flat(copy) == Solver.flat(self.solver), "keep only plain values in a part"


def _with_additions(instance: Instance) -> Instance:
    """Every cost and limit beyond the paper's model, each in a size at which it matters."""
    stations, relations, commodities = instance.stations, instance.relations, instance.commodities
    train, ones = relations.train_cost, np.ones(len(relations))
    instance = replace(
        instance,
        stations=replace(stations, transit_cost=stations.switch_cost, yard_cost=2 * stations.track_cost),
        relations=replace(
            relations,
            distance=train / 10,
            cost_per_car=train / 200,
            block_cost=train / 10,
            max_trains=ones.cumsum() % 11,
            min_cars=5 * ones,
            shortfall_cost=train / 30,
        ),
        commodities=replace(commodities, max_detour=np.full(len(commodities), 2.0)),
    )
    line = np.arange(len(relations)) % 3 == 0
    instance = instance.with_resource("yards", "yards", max=2).with_resource("line", "cars", max=30, relations=line)
    return instance.with_resource("fleet", "trains", max=10, excess_cost=500).with_resource("blocks", "blocks", max=20)


def _course(result: Result) -> tuple[object, ...]:
    """A strong solver ends on the same plan by any way, so the way counts too."""
    return dict(result.solution.routes), result.work, result.parts


def _parts_of(holder: Composite) -> Iterator[Part]:
    for _, value in holder:
        for each in value if isinstance(value, tuple | list) else [value]:
            if isinstance(each, Part):
                yield each
                yield from _parts_of(each)


def _fingerprint(problem: Fcrp) -> Any:
    fresh = replace(problem.instance)  # without the cached digest
    return fresh.digest, problem.variant, problem.name, problem.start, problem.greedy_draft().cost

"""Each check of the conformance kit catches a solver that has its fault."""

import inspect
import random
import threading
import time

import numpy as np
import pytest
from pydantic import PrivateAttr

from fcrp_plugins import Found, Greedy, Lns, Part, Plan, Solver, SolverError, generate, native
from fcrp_plugins.parts import RuinOperator
from fcrp_plugins.testing import PartContract


class Sound(Solver):
    """The others each add one fault to this."""

    def search(self, problem, run):
        draft = problem.draft(run)
        draft.route(self.order(problem, run))
        yield draft

    def order(self, problem, run):
        return run.rng.permutation(problem.size)


class RoutesNothing(Sound):
    def order(self, problem, run):
        return np.zeros(0, int)


class BreaksRules(Solver):
    def search(self, problem, run):
        instance = problem.instance
        yield Found(Plan({instance.commodities.name[0]: [instance.stations.name[0]] * 3}), 0)


class OwnRandomness(Sound):
    def order(self, problem, run):
        return random.sample(range(problem.size), problem.size // 2)


class Overruns(Sound):
    def order(self, problem, run):
        time.sleep(2.6)
        return super().order(problem, run)


class Renames(Sound):
    def order(self, problem, run):
        problem.name += " again"
        return super().order(problem, run)


class NeedsACommodity(Sound):
    def order(self, problem, run):
        return [run.rng.integers(problem.size)]


class NeedsATrain(Solver):
    def search(self, problem, run):
        draft = problem.greedy_draft(run)
        draft.rip(draft.legs[0][0])
        yield draft


class NeedsLevels(Sound):
    def order(self, problem, run):
        instance = problem.instance
        return sorted(range(problem.size), key=lambda k: int(instance.stations.level[instance.commodities.origin[k]]))


class KnowsOnlyThePapersCosts(Solver):
    def search(self, problem, run):
        plan = problem.greedy_draft(run).snapshot()
        yield Found(plan, sum(list(problem.check(plan).parts.values())[:5]))


class Locked(Part):
    _lock: object = PrivateAttr(default_factory=threading.Lock)


class NeverCalls(Sound):
    part: Part = Locked()

    def order(self, problem, run):
        run.record_part(self.part.name, calls=0)
        return super().order(problem, run)


class TrustsMinusOne(RuinOperator):
    def ruin(self, move):
        native.take_out(move, native.random_commodity(move))
        native.count_work(move, 10_000 + int(move.commodities.cars[-1]))


FAULTS = [
    ("test_gives_a_valid_plan", RoutesNothing(), "routed nothing"),
    ("test_gives_a_valid_plan", BreaksRules(), "invalid solution"),
    ("test_the_same_seed_gives_the_same_plan", OwnRandomness(), "all randomness"),
    ("test_the_seed_matters", Greedy(), "use run"),
    pytest.param("test_keeps_the_time_limit", Overruns(), "yield more often", marks=pytest.mark.slow),
    ("test_leaves_the_problem_unchanged", Renames(), "changed the problem"),
    ("test_nothing_to_route", NeedsACommodity(), "ValueError"),
    ("test_nothing_routable", NeedsATrain(), "IndexError"),
    ("test_no_levels", NeedsLevels(), "NaN"),
    ("test_distances_blocks_yards_and_resources", KnowsOnlyThePapersCosts(), "states a cost"),
    ("test_commodities_that_go_nowhere", NeedsATrain(), "IndexError"),
    ("test_the_parts_are_called", Sound(), "give the solver your part"),
    ("test_the_parts_are_called", NeverCalls(), "Locked was never called"),
    ("test_the_checked_mode_finds_nothing", Lns(ruin=TrustsMinusOne()), "there is no row -1"),
    ("test_the_parts_travel_to_workers", NeverCalls(), "cannot pickle"),
]


@pytest.mark.parametrize(("check", "solver", "words"), FAULTS)
def test_a_check_catches_its_fault(check, solver, words):
    contract = PartContract()
    contract.solver = solver
    method, fixtures = getattr(contract, check), {"instance": generate(10, 30, seed=1), "variant": "c"}
    with pytest.raises((AssertionError, SolverError, TypeError), match=words):
        method(*(fixtures[name] for name in inspect.signature(method).parameters))


def test_every_check_has_a_fault():
    covered = {getattr(fault, "values", fault)[0] for fault in FAULTS}
    assert covered == {name for name in dir(PartContract) if name.startswith("test_")}

"""Targets, the caller's own rule, and what a curve holds."""

import copy
import itertools
import pickle

import pytest

from fcrp_plugins import Found, InputError, Limits, Point, Problem, Solver, SolverError, Verdict, solve


class Least(Problem):
    name = digest = "least"
    load = None

    def check(self, solution):
        return Verdict(solution, missing=["all"] * (solution < 0))


class Countdown(Solver):
    series: str = "current"

    def search(self, problem, run):
        yield Found(-1, 1000, {"feasible": 0, "objective": -1})
        for number in itertools.cycle(range(100, 0, -10)):
            run.add_work(0.5)
            run.log(self.series, number)
            yield Found(number, number)

    def default_limits(self, problem):
        return Limits(iterations=300)


@pytest.mark.parametrize(("target", "objective", "iterations"), [(75, 70, 5), (70 - 1e-12, 70, 5), (0, 10, 300)])
def test_a_target_ends_the_run_within_the_default_limits(target, objective, iterations):
    result = solve(Least(), Countdown(), target=target, track=False)
    assert (result.objective, result.iterations, result.interrupted) == (objective, iterations, False)


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_the_callers_rule_ends_the_run(workers):
    result = solve(Least(), Countdown(), time_limit=600, workers=workers, stop=lambda at: at.work > 1, track=False)
    assert result.objective <= 90 and not result.interrupted
    assert workers > 1 or result.iterations == 3


def test_wrong_ways_to_stop_are_refused():
    for options in ({"stop": 3}, {"target": float("nan")}):
        with pytest.raises(InputError, match=next(iter(options))):
            solve(Least(), Countdown(), **options, track=False)


def test_the_curve_holds_the_work_and_the_solvers_series():
    curve = solve(Least(), Countdown(), iterations=102, track=False).curve[1:]
    assert [point.metrics["current"] for point in curve] == [*range(100, 0, -10)] * 10 + [100]
    assert [point.work for point in curve] == pytest.approx([0.001 + 0.5 * step for step in range(1, 102)])
    with pytest.raises(SolverError, match="current_objective"):
        solve(Least(), Countdown(series="objective"), track=False)


def test_a_point_unpacks_into_four_and_keeps_its_work():
    point = Point(1, 2.0, 3.0, {}, work=4.0)
    assert tuple(point) == (1, 2.0, 3.0, {}) and Point(*point).work is None
    assert pickle.loads(pickle.dumps(point)).work == copy.deepcopy(point).work == point._replace(seconds=0).work == 4

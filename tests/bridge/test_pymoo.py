import pickle
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.population import Population
from pymoo.optimize import minimize
from pymoo.termination.default import DefaultSingleObjectiveTermination
from support import search, triangle

from fcrp_plugins import AcoD, Brkga, Fcrp, Greedy, InputError, Lns, Mip, Plan, RipUpReroute, Run, check, load
from fcrp_plugins.bridge import RandomKeyProblem, SolverAlgorithm, pareto_front
from fcrp_plugins.bridge.duplicates import EqualKeys


@pytest.fixture
def problem():
    return RandomKeyProblem(load("de-60"))


@pytest.mark.parametrize("solver", [AcoD(), RipUpReroute(), Lns(), Brkga()], ids=lambda solver: type(solver).__name__)
def test_a_solver_under_minimize_gives_what_solve_gives(problem, solver, capsys):
    seen = []
    result = minimize(
        problem,
        SolverAlgorithm(solver),
        ("n_gen", 6),
        seed=4,
        save_history=True,
        verbose=True,
        callback=lambda run: seen.append(run.n_gen),
    )
    assert problem.plan(result.X).routes == search(problem.problem, solver, 6, seed=4).solution.routes
    history = [entry.opt[0].F[0] for entry in result.history]
    assert seen == [1, 2, 3, 4, 5, 6] and history == sorted(history, reverse=True) and len(history) == 6
    assert history[-1] == pytest.approx(problem.plan(result.X).objective)
    assert "f_min" in capsys.readouterr().out


@pytest.mark.parametrize(
    "termination", [("time", 0.2), ("n_eval", 7), DefaultSingleObjectiveTermination(period=3, n_max_gen=30), None]
)
def test_pymoos_terminations(problem, termination):
    result = minimize(problem, SolverAlgorithm(AcoD()), termination, seed=1)
    assert result.F[0] == pytest.approx(problem.plan(result.X).objective)
    assert result.algorithm.evaluator.n_eval == 7 or termination != ("n_eval", 7)


@pytest.mark.parametrize("solver", [Greedy(), Mip(warm_start=False)], ids=["greedy", "mip"])
def test_a_solver_that_ends_by_itself(solver):
    result = minimize(RandomKeyProblem(Fcrp(triangle(), "a")), SolverAlgorithm(solver), ("n_gen", 1000))
    assert (result.F[0], result.algorithm.n_gen < 10) == (243, True)


def test_pymoos_own_algorithm_runs_unchanged(problem):
    one, other = (
        minimize(each, DE(pop_size=10), ("n_gen", 8), seed=1, save_history=True)
        for each in (problem, pickle.loads(pickle.dumps(problem)))
    )
    assert one.F[0] == other.F[0] == pytest.approx(problem.plan(one.X).objective)
    assert one.F[0] < one.history[0].opt[0].F[0]


@pytest.mark.parametrize("keys", [[0.5], np.full(120, np.nan)])
def test_wrong_keys(problem, keys):
    with pytest.raises(ValueError, match="120 finite keys"):
        problem.decode(keys)


def test_the_front_is_undominated_checked_and_routes_the_same_commodities():
    instance = triangle(
        relations={("A", "B"): {"time": 1, "train_cost": 500}},
        commodities={"z": {"origin": "B", "destination": "A", "cars": 1, "penalty": 1}},
    )
    # Both through H; k direct and m through H; both direct. Only m direct costs as much to run, with more hours.
    front = pareto_front(Fcrp(instance, "a"), Lns(), iterations=40)
    assert [(point.operating_cost, point.car_hours_cost) for point in front] == [(435, 36), (741, 12), (1025, 9)]

    problem = load("de-60")
    front = pareto_front(problem, Lns(), iterations=60, points=8)
    assert 4 <= len(front) <= 8
    assert all(
        one.operating_cost < other.operating_cost and one.car_hours_cost > other.car_hours_cost
        for one, other in pairwise(front)
    )
    assert len({frozenset(point.plan.routes) for point in front}) == 1
    assert not any(check(problem.instance, point.plan).faults for point in front)


def test_threads_get_the_costs_that_one_thread_gets(problem):
    keys = np.random.default_rng(0).random((100, problem.n_var))
    alone = problem.evaluate(keys)[:, 0]
    with ThreadPoolExecutor(4) as pool:
        together = [costs[0] for costs in pool.map(problem.evaluate, keys)]
    assert together == pytest.approx(alone)
    assert pickle.loads(pickle.dumps(problem)).best.cost == pytest.approx(alone.min())


@pytest.mark.parametrize("copy", [deepcopy, lambda algorithm: pickle.loads(pickle.dumps(algorithm))])
def test_a_checkpoint_goes_on_from_the_best_plan_with_the_rest_of_the_budget(problem, copy):
    algorithm = SolverAlgorithm(AcoD())
    algorithm.setup(problem, termination=("n_gen", 10), seed=1)
    for _ in range(6):
        algorithm.next()
    result = minimize(problem, copy(algorithm))
    assert result.algorithm.evaluator.n_eval == 10
    assert problem.plan(result.X).objective <= algorithm.opt[0].F[0] + 1e-6


def test_the_front_keeps_pins_and_refuses_a_change_price():
    problem = load("de-60")
    routes = problem.greedy_draft().snapshot().routes
    start = Plan(routes, pinned=frozenset(sorted(routes)[::2]))
    front = pareto_front(problem.starting_from(start), Lns(), iterations=20, points=5)
    assert all(point.plan.routes[name] == routes[name] for point in front for name in start.pinned)
    with pytest.raises(InputError, match="change price"):
        pareto_front(problem.starting_from(start, change_price=5), Lns(), iterations=20)


def test_ctrl_c_keeps_the_front_so_far():
    def watch(progress, _):
        if progress > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as raised:
        pareto_front(load("de-24"), Lns(), iterations=20, watch=watch)
    assert raised.value.front and all(point.verdict.feasible for point in raised.value.front)


def test_brkga_refuses_a_population_that_no_time_limit_could_hold():
    with pytest.raises(InputError, match="too large"):
        search(load("de-24"), Brkga(offspring=10**7))


def test_equal_keys_are_duplicates():
    one, other = (Population.new(X=np.array(rows, float)) for rows in ([[1, 2], [3, 4], [1, 2], [5, 6]], [[3, 4]]))
    assert EqualKeys(Run()).do(one, other).get("X").tolist() == [[1, 2], [5, 6]]


class FewTrains(Fcrp):
    def check(self, solution):
        verdict = super().check(solution)
        return replace(verdict, objective=verdict.objective + 1e4 * verdict.counts["trains"])


def test_the_own_objective_of_a_subclass_is_searched_or_refused():
    problem = FewTrains.load("de-24")
    result = search(problem, Brkga(), iterations=2)
    assert result.objective == pytest.approx(problem.check(result.solution).objective)
    with pytest.raises(InputError, match="its own check"):
        pareto_front(problem, Lns(), iterations=2)

from collections import Counter

import numpy as np
import pytest
from support import search, triangle

from fcrp_plugins import AcoD, AcoP, Fcrp, Greedy, Plan, RipUpReroute, Run, load
from fcrp_plugins.parts import (
    Always,
    AtRandom,
    Cheapest,
    FirstInFirstOut,
    FixedShares,
    Move,
    Parts,
    Pheromones,
    PheromoneWeighted,
    RandomOrder,
    Roulette,
    Steps,
    with_paper_router,
)

K, DIRECT, TO_HUB, FROM_HUB = np.array([0]), 0, 1, 5


def only_k(instance):
    return Fcrp(instance, "a").starting_from(Plan({}, pinned=frozenset("m"))).draft()


def walking(draft, ant):
    return Steps(draft, Run(), Parts((), RandomOrder(), ant, Always(), FixedShares()))


@pytest.fixture
def draft():
    draft = only_k(triangle())
    draft.assign(0, [TO_HUB, FROM_HUB])
    return draft


def test_pheromone_updates_worked_out_on_paper(draft):
    move = Move.on(draft, np.random.default_rng(0))
    pheromones = Pheromones.untried(range(2), global_weight=0.5, initial_local=0, initial_global=0.5)
    assert pheromones.level(0, TO_HUB) == 0.25
    pheromones.update_local(move, K, evaporation=0.05, fitness=0.8)  # local 0.04
    assert pheromones.level(0, TO_HUB) == pytest.approx(0.27)
    pheromones.update_local(move, K, evaporation=0.05, fitness=1)  # 0.95 × 0.04 + 0.05 = 0.088
    pheromones.update_global(move, K, evaporation=0.65)  # 0.35 × 0.5 + 0.65 = 0.825
    assert pheromones.level(0, FROM_HUB) == pytest.approx(0.4565)
    assert pheromones.level(0, DIRECT) == pheromones.level(1, TO_HUB) == 0.25

    pheromones.remember_global()
    pheromones.update_global(move, K, evaporation=0.65)  # a tie: 0.35 × 0.825 + 0.65 = 0.93875
    assert pheromones.level(0, TO_HUB) == pytest.approx(0.513375)
    pheromones.reset()  # local 0, global 0.825
    assert pheromones.level(0, TO_HUB) == pytest.approx(0.4125)


def test_an_untried_relation_has_the_floor():
    assert Pheromones.untried(range(1), global_weight=0, initial_local=0, initial_global=0.5).level(0, 0) == 1e-6


@pytest.mark.parametrize(("alpha", "beta", "legs"), [(1, 1, 1), (2, 1, 2), (1, 4, 1), (1, 5, 2), (0, 1, 1)])
def test_an_ant_follows_its_trail_if_that_outweighs_the_cost(draft, alpha, beta, legs):
    # Direct costs 138, and through H 138 + 125. The trail makes π 1.65 times as large.
    # So H wins if 1 + (125/138)^β < 1.65^α. The left side is 1.91, 1.67 and 1.61 for β = 1, 4 and 5.
    steps = walking(draft, PheromoneWeighted(alpha=alpha, beta=beta))
    steps.memory("repair")[0].update_global(steps.move, K, 0.65)
    draft.rip(K)
    steps.reroute()
    assert len(draft.path(0)) == legs


def test_the_roulette_draws_by_pheromone_over_cost():
    # The first leg costs 138 to H and 338 to B, so H is drawn 338 times in 476.
    draft = only_k(triangle(relations={("A", "B"): {"train_cost": 300}}))
    steps, legs = walking(draft, Roulette()), Counter()
    for _ in range(3000):
        legs[len(draft.path(steps.reroute()[0]))] += 1
        draft.rip(K)
    assert legs[2] / 3000 == pytest.approx(338 / 476, abs=0.03)


@pytest.mark.parametrize("solver", [AcoD(), AcoP(), RipUpReroute()], ids=lambda solver: type(solver).__name__)
def test_the_papers_heuristics_route_whatever_has_a_path(solver):
    problem = Fcrp(triangle(commodities={"k": {"penalty": 1}, "m": {"penalty": 1}}), "a")
    candidates = solver.search(problem, Run())
    assert next(candidates).metrics["routed"] == 2


def test_they_improve_on_one_pass():
    problem = load("de-338", "a")
    greedy = search(problem, Greedy()).objective
    assert max(search(problem, solver, 200).objective for solver in (AcoD(), RipUpReroute())) < 0.7 * greedy


def test_first_in_first_out_rips_the_oldest_routes():
    run = Run()
    draft = load("de-24", "a").draft(run)
    steps = Steps(draft, run, Parts(FirstInFirstOut(), RandomOrder(), Cheapest(), Always(), FixedShares()))
    queue = steps.reroute().tolist()
    for count in (1, 5, 20, 7, 30):
        steps.move.rip_count = count
        steps.rip()
        assert sorted(draft.routed) == sorted(queue[count:])
        queue = queue[count:] + steps.reroute().tolist()


@pytest.mark.parametrize("ruin", [FirstInFirstOut(), AtRandom()], ids=lambda part: part.name)
def test_of_a_start_plans_routes_as_many_are_ripped_as_asked_for(ruin):
    draft = load("de-24", "a").greedy_draft()
    steps, routed = Steps(draft, Run(), Parts(ruin, RandomOrder(), Cheapest(), Always(), FixedShares())), draft.routed
    steps.move.rip_count = 5
    steps.rip()
    assert len(draft.routed) == len(routed) - 5


SLOW_DIRECT_TRAIN = {"relations": {("A", "B"): {"time": 5}}, "commodities": {"k": {"max_time": 4}}}
DEAR_DIRECT_TRAIN = {"relations": {("A", "B"): {"train_cost": 900}}, "commodities": {"k": {"max_classifications": 0}}}
NO_RETURN_TRAIN = {"stations": {"H": {"max_trains_in": 1}}, "relations": {("A", "B"): {"train_cost": 900}}}
DEAR_RETURN_TRAIN = {"relations": {("B", "A"): {"train_cost": 900}}}


@pytest.mark.parametrize(
    ("changes", "ours", "papers"),
    [
        (SLOW_DIRECT_TRAIN, 2, 0),
        (DEAR_DIRECT_TRAIN, 1, 0),
        (NO_RETURN_TRAIN, 1, 0),
        (DEAR_RETURN_TRAIN, 2, 1),
        ({}, 1, 1),
    ],
)
def test_the_papers_router_discards_a_shortest_path_that_breaks_a_rule(changes, ours, papers):
    problem = Fcrp(triangle(**changes), "b").starting_from(Plan({}, pinned=frozenset("m")))
    for repair, legs in ((Cheapest(), ours), (with_paper_router(Cheapest()), papers)):
        draft = problem.draft()
        walking(draft, repair).reroute()
        assert len(draft.path(0)) == legs


def test_the_papers_router_is_ours_where_its_three_rules_do_not_hold():
    problem = load("de-60", "a")
    plans = [search(problem, AcoD(paper_router=flag), 40).solution.routes for flag in (False, True)]
    assert dict(plans[0]) == dict(plans[1])

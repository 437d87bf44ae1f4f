import csv

import numpy as np
import pytest
from support import SHARED, build, needs_shared, random_instance, search

from fcrp_plugins import AcoD, Fcrp, Lns, RipUpReroute, SolverError, load, parts
from fcrp_plugins.solvers.lns import Ruin


@pytest.mark.parametrize(("variant", "optimum"), [("a", 57957.48), ("b", 70958.30), ("c", 70958.30)])
def test_it_finds_the_proven_optimum_of_de_24(variant, optimum):
    assert search(load("de-24", variant), Lns(), 40).objective == pytest.approx(optimum, abs=0.01)


@needs_shared
@pytest.mark.parametrize("name", ["c33", "c36", "c42", "r01.6", "r04.6", "r07.6", "r04.7"])
def test_it_finds_the_proven_optima_of_canad_files(name):
    folder = SHARED / "outside" / "canad"
    values = {
        row["instance"]: row["objective"] for row in csv.DictReader((folder / "values.csv").read_text().splitlines())
    }
    result = search(load(folder / f"{name}.dow"), Lns(), 100)
    assert result.objective == (float(values[name]) if values[name] else None)
    assert result.feasible or result.verdict.missing


def test_it_beats_the_papers_heuristics():
    problem = load("de-338")
    assert search(problem, Lns(), 50).objective < 0.95 * min(
        search(problem, each, 1000).objective for each in (AcoD(), RipUpReroute())
    )


@pytest.mark.parametrize("variant", "abc")
def test_nothing_stays_unrouted_that_has_a_route_cheaper_than_its_penalty(variant):
    left = 0
    for seed in range(15):
        problem = Fcrp(random_instance(seed, 8, 40), variant)
        draft = problem.starting_from(search(problem, Lns(start_heat=50, end_heat=50), 2, seed).solution).draft()
        waiting = draft.unrouted
        draft.route(waiting, thrifty=True)
        assert draft.unrouted.tolist() == waiting.tolist()
        left += len(waiting)
    assert left > 15


def test_it_opens_a_train_that_pays_only_for_several():
    goods = {f"k{number}": {"origin": "A", "destination": "B", "cars": 1, "penalty": 40} for number in range(4)}
    instance = build({"A": {}, "B": {}}, {("A", "B"): {"train_cost": 100}}, goods)
    assert search(Fcrp(instance), Lns(), 5).objective == 100


@pytest.mark.parametrize(("name", "iterations"), [("de-338", 12), ("de-24", 30)])
def test_same_seed_workers_and_iterations_give_the_same_plan(name, iterations):
    one, other = (search(load(name), Lns(), iterations, seed=5, workers=3) for _ in range(2))
    assert dict(one.solution.routes) == dict(other.solution.routes)


def test_two_workers_get_further_in_as_many_iterations():
    problem = load("de-7334", "a")
    assert search(problem, Lns(), 30, workers=2).objective < search(problem, Lns(), 30).objective


def test_an_operator_in_plain_python():
    calls = []

    def one_destination(draft, rng):
        calls.append(1)
        destination = draft.instance.commodities.destination
        return np.flatnonzero(destination == rng.choice(destination))

    class Own(Lns):
        ruins = (one_destination,)

    class Mixed(Lns):
        ruins = (Ruin.CLOSE, lambda draft, rng: [10**6])

    problem = load("de-60", "a")
    assert search(problem, Own(), 3, workers=2).objective < problem.greedy_draft().cost and len(calls) > 100
    with pytest.raises(SolverError, match="no commodity 1000000"):
        search(problem, Mixed(), 3)


def test_old_settings_never_overrule_chosen_parts():
    class Closing(Lns):
        ruins = (Ruin.CLOSE,)

    solver = Closing(ruin=[parts.Shortcut()], repair=[parts.Cheapest()], eviction_share=0.9)
    with pytest.warns(UserWarning) as said:
        result = search(load("de-24"), solver, iterations=2)
    assert {"Shortcut", "Cheapest"} <= result.parts.keys() and "Evicting" not in result.parts
    assert "ruins is ignored" in str(said[0].message) and "eviction_share is ignored" in str(said[1].message)

from dataclasses import replace

import numpy as np
import pytest
from support import needs_shared, random_instance, referee, simple_routes, triangle

from fcrp_plugins import Plan, check, write_instance

VIA_HUB, DIRECT = ["A", "H", "B"], ["A", "B"]
BOTH_DIRECT, BOTH_VIA_HUB = {"k": DIRECT, "m": DIRECT}, {"k": VIA_HUB, "m": VIA_HUB}
ONE_PER_TRACK = {"trains_per_track": 1}

BROKEN = [
    ("route", "k", "a", {}, {"k": ["A", "H"]}),
    ("route", "k", "a", {}, {"k": ["A", "H", "A", "B"]}),
    ("route", "k", "a", {}, {"k": ["A", "X", "B"]}),
    ("route", "ghost", "a", {}, {"ghost": DIRECT}),
    ("hierarchy", "k", "a", {"stations": {"H": {"level": 3}}}, {"k": VIA_HUB}),
    ("hierarchy", "k", "a", {"stations": {"H": {"level": 2}}}, {"k": VIA_HUB}),
    ("max_tracks_in", "H", "a", {"stations": {"H": {"max_tracks_in": 0}}}, {"k": VIA_HUB}),
    ("max_tracks_out", "H", "b", {"stations": {"H": {"max_tracks_out": 1}}}, {"k": VIA_HUB}),
    ("single_track", "A → B", "a", {"relations": {("A", "B"): ONE_PER_TRACK}}, BOTH_DIRECT),
    ("max_cars", "H", "b", {"stations": {"H": {"max_cars": 4.5}}}, BOTH_VIA_HUB),
    ("max_trains_in", "B", "b", {"stations": {"B": {"max_trains_in": 1}}}, BOTH_DIRECT),
    ("max_trains_out", "B", "b", {"stations": {"B": {"max_trains_out": 0}}}, {"k": DIRECT}),
    ("max_time", "k", "b", {"commodities": {"k": {"max_time": 3.9}}}, {"k": VIA_HUB}),
    ("max_classifications", "k", "b", {"commodities": {"k": {"max_classifications": 0}}}, {"k": VIA_HUB}),
    (
        "balance",
        "B → A",
        "b",
        {"relations": {("A", "B"): ONE_PER_TRACK, ("B", "A"): {"trains_per_track": ""}}},
        BOTH_DIRECT,
    ),
    ("uniqueness", "A", "c", {}, {"k": DIRECT, "m": VIA_HUB}),
]


def referee_says(instance, routes, variant, folder):
    write_instance(instance, folder)
    return referee().judge(referee().read_instance(folder), routes, variant)


def test_costs_worked_out_on_paper():
    # k goes through H: two trains, tracks at A and H, 4 cars switched at both, 4 cars × 4 hours × 2.
    audit = check(triangle(), Plan({"k": VIA_HUB}), "a")
    assert audit.costs == {"trains": 200, "tracks": 15, "switching": 16, "car_hours": 32, "penalties": 700}
    assert (audit.unrouted, audit.faults) == (["m"], [])


def test_balance_runs_the_fewest_empty_trains():
    # 110 m need two trains on two tracks. The way back has three trains a track, so it runs 3 × 1 + 1.
    instance = triangle(relations={("A", "B"): ONE_PER_TRACK, ("B", "A"): {"trains_per_track": 3}})
    costs = check(instance, Plan(BOTH_DIRECT), "b").costs
    assert (costs["trains"], costs["tracks"]) == (600, 60)


def test_a_train_that_is_exactly_full_needs_no_second():
    instance = triangle(
        relations={("A", "B"): {"max_length": 0.3}}, commodities={"k": {"length": 0.1}, "m": {"length": 0.2}}
    )
    assert check(instance, Plan(BOTH_DIRECT), "a").costs["trains"] == 100


@pytest.mark.parametrize(("rule", "subject", "variant", "changes", "routes"), BROKEN)
def test_names_each_broken_rule(rule, subject, variant, changes, routes):
    violations = check(triangle(**changes), Plan(routes), variant).violations
    assert [(each.rule, each.subject) for each in violations] == [(rule, subject)]


@needs_shared
@pytest.mark.parametrize(("rule", "subject", "variant", "changes", "routes"), BROKEN)
def test_the_referee_agrees_on_each_rule_in_every_variant(rule, subject, variant, changes, routes, tmp_path):
    instance = triangle(**changes)
    assert referee_says(instance, routes, variant, tmp_path)["broken"]
    for other in "abc":
        assert bool(check(instance, Plan(routes), other).faults) == bool(
            referee_says(instance, routes, other, tmp_path)["broken"]
        )


@needs_shared
@pytest.mark.parametrize("variant", "abc")
def test_the_referee_agrees_on_random_plans(variant, tmp_path):
    valid = 0
    for seed in range(120):
        instance, rng = random_instance(seed), np.random.default_rng(seed)
        options = {
            name: sorted(simple_routes(instance, k), key=len)[:3] for k, name in enumerate(instance.commodities.name)
        }
        routes = {name: each[rng.integers(len(each))] for name, each in options.items() if each and rng.random() < 0.3}
        ours, theirs = check(instance, Plan(routes), variant), referee_says(instance, routes, variant, tmp_path)
        assert bool(ours.faults) == bool(theirs["broken"]), seed
        if np.isfinite(theirs["objective"]):
            assert ours.objective == pytest.approx(theirs["objective"], abs=1e-3)
        valid += not ours.faults
    assert 10 < valid < 110


def test_a_commodity_without_a_penalty_must_be_routed():
    verdict = check(triangle(commodities={"m": {"penalty": ""}}), Plan({"k": DIRECT}), "a").verdict
    assert (verdict.feasible, verdict.missing) == (False, ["m"])


def test_a_wrong_objective_is_named():
    plan = Plan({"k": VIA_HUB}, "a", objective=963)
    assert not check(triangle(), plan).faults
    assert check(triangle(), replace(plan, objective=962)).violations[0].rule == "objective"

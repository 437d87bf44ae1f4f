"""The working plan under the additions to the model, against the checker."""

import math

import numpy as np
import pytest
from optima import random_case
from support import audits_of_every_route, build, search, triangle

from fcrp_plugins import Fcrp, Lns, Plan, check


def audit_of(draft):
    return check(draft.instance, draft.snapshot())


def test_a_path_costs_what_the_checker_adds_for_it():
    legal = illegal = 0
    for seed in range(25):
        instance, variant = random_case(seed, 5, 6)
        draft = Fcrp(instance, variant).draft()
        for k in draft.unrouted.tolist():
            before = audit_of(draft)
            for route, audit in audits_of_every_route(instance, draft.snapshot().routes, k, variant):
                added = audit.objective - audit.costs["penalties"] - before.objective + before.costs["penalties"]
                expected = math.inf if audit.violations else added
                assert draft.price(k, audit.paths[k]) == pytest.approx(expected, abs=1e-6), (seed, route)
                legal, illegal = legal + (not audit.violations), illegal + bool(audit.violations)
            draft.route(k)
    assert min(legal, illegal) > 100


def test_priced_limits_are_passed_only_while_the_checker_says_so_and_can_be_enforced():
    passed = 0
    for seed in range(40):
        draft = Fcrp(*random_case(seed, 6, 20)).draft()
        draft.price_limits(1.0)
        draft.route(draft.unrouted)
        assert draft.is_valid == (not audit_of(draft).violations), seed
        passed += any(each.rule == "resource" for each in audit_of(draft).violations)
        draft.enforce_limits()
        assert not audit_of(draft).violations
        assert draft.metrics["objective"] == pytest.approx(audit_of(draft).objective)
    assert passed > 5


@pytest.mark.parametrize("workers", [1, 2])
def test_a_search_keeps_its_sums_right(workers):
    for seed in range(12):
        result = search(Fcrp(*random_case(seed, 7, 25)), Lns(), iterations=3, seed=seed, workers=workers)
        assert not result.verdict.broken  # and the run loop has compared the draft's cost with the checker's


def test_a_cheap_beginning_that_uses_up_a_resource_does_not_hide_the_legal_route():
    costs = {("A", "B"): 1, ("A", "X"): 5, ("X", "B"): 5, ("B", "C"): 1}
    instance = build(
        {name: {} for name in "ABCX"},
        {pair: {"train_cost": cost} for pair, cost in costs.items()},
        {"k": {"origin": "A", "destination": "C", "cars": 1}},
    ).with_resource("CO2", "trains", max=10, relations=[6, 1, 1, 6])
    assert Fcrp(instance, "a").greedy_draft().snapshot() == Plan({"k": list("AXBC")}, "a")


def test_prices_steer_the_router_and_are_no_part_of_the_cost():
    instance = triangle(relations={("A", "B"): {"train_cost": 900}})
    draft, via_hub = Fcrp(instance, "a").draft(), instance.relations.head == instance.station_index["H"]
    draft.route(0, prices=1000.0 * via_hub)
    assert draft.snapshot().routes["k"] == ["A", "B"] and draft.cost == pytest.approx(audit_of(draft).objective)
    draft.rip(0)
    draft.route(0)
    assert draft.snapshot().routes["k"] == ["A", "H", "B"]
    with pytest.raises(ValueError, match="none negative"):
        draft.route(1, prices=-np.ones(len(via_hub)))

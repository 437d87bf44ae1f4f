import itertools
from dataclasses import replace

import numpy as np
import pytest
from optima import random_case
from support import simple_routes, triangle

from fcrp_plugins import Fcrp, Plan, Run, check, generate, load

DIRECT, TO_HUB, FROM_HUB = (triangle().relation_between[ends] for ends in ((0, 1), (0, 2), (2, 1)))
VIA_HUB = Plan({name: ["A", "H", "B"] for name in "km"}, "a")


def via_hub(instance=None):
    draft = Fcrp(instance or triangle(), "a").draft()
    draft.restore(VIA_HUB)
    return draft


@pytest.mark.parametrize("seeds", [range(40), pytest.param(range(40, 500), marks=pytest.mark.slow)])
def test_it_agrees_with_trying_all_routes_of_the_free_commodities(seeds):
    gains = 0
    for seed in seeds:
        (instance, variant), rng = random_case(seed, stations=4, commodities=8), np.random.default_rng(seed)
        names, draft = instance.commodities.name, Fcrp(instance, variant).draft()
        draft.route(rng.permutation(draft.unrouted))
        routes, cost = dict(draft.snapshot().routes), draft.cost
        free = rng.permutation([*draft.routed, *draft.unrouted])[:3]
        barred = rng.permutation(len(instance.relations))[: seed % 3]
        closed = {tuple(instance.stops([r])) for r in barred}
        choices = [
            [[], *(route for route in simple_routes(instance, k) if closed.isdisjoint(itertools.pairwise(route)))]
            for k in free
        ]
        plans = (
            routes | {names[k]: route for k, route in zip(free, new, strict=True)}
            for new in itertools.product(*choices)
        )
        best = min(audit.objective for plan in plans if not (audit := check(instance, Plan(plan), variant)).faults)
        with draft.barring(barred):
            assert draft.reoptimise(free, work_limit=10), seed
        after = draft.snapshot()
        assert [draft.cost, check(instance, after, variant).objective] == pytest.approx([best] * 2), seed
        assert all(after.routes.get(names[k]) == routes.get(names[k]) for k in set(range(8)) - set(free))
        gains += best < cost - 1e-6
    assert gains > 5


def test_commodities_move_together_that_would_not_alone():
    draft = via_hub(triangle(relations={("A", "B"): {"train_cost": 300, "max_length": 200}}))
    assert draft.reoptimise([0]) and draft.reoptimise([1]) and draft.cost == 471
    assert draft.reoptimise([0, 1]) and draft.cost == 343


def test_an_offered_train_is_paid_for():
    draft = via_hub(triangle(relations={("A", "B"): {"train_cost": 900, "max_length": 200}}))
    with draft.offering([DIRECT]):
        draft.reoptimise([0, 1])
    assert draft.riders(DIRECT).size == 2


@pytest.mark.parametrize(
    ("pinned", "price", "most", "objective"),
    [("", 113, None, 243), ("", 115, None, 471), ("", 0, 1, 361), ("m", 0, None, 361)],
)
def test_it_honours_a_start_plan(pinned, price, most, objective):
    draft = Fcrp(triangle(), "a").starting_from(replace(VIA_HUB, pinned=frozenset(pinned)), price, most).draft()
    draft.reoptimise([0, 1])
    assert draft.metrics["objective"] == objective


def test_the_changes_of_the_rest_count():
    draft = Fcrp(triangle(), "a").starting_from(VIA_HUB, max_changes=1).draft()
    draft.reoptimise([0])
    draft.reoptimise([1])
    assert draft.cost == 361


def test_a_commodity_that_must_be_routed_comes_first_and_may_fail():
    instance = triangle(commodities={"k": {"penalty": "", "max_time": 1}, "m": {"penalty": ""}})
    draft = Fcrp(instance, "b").draft()
    assert draft.reoptimise([0, 1]) and draft.path(1).tolist() == [DIRECT] and draft.unrouted.tolist() == [0]


def test_the_rest_may_pass_a_priced_limit():
    draft = Fcrp(triangle({"H": {"max_cars": 3}}), "b-balance").draft()
    draft.price_limits(1e4)
    for k in (0, 1):
        draft.assign(k, [TO_HUB, FROM_HUB])
    assert draft.reoptimise([1]) and draft.path(1).tolist() == [DIRECT] and not draft.is_valid


def test_a_trial_undoes_it():
    draft = via_hub()
    with draft.trial():
        draft.reoptimise([0, 1])
        assert draft.cost == 243
    assert draft.cost == 471


@pytest.mark.parametrize(("count", "is_proven"), [(8, True), (40, False)])
def test_its_work_is_counted_and_limited_and_it_repeats(count, is_proven):
    def outcome():
        run = Run()
        draft = Fcrp(generate(12, 40, seed=2), "a").greedy_draft(run)
        before = run.work
        assert draft.reoptimise(range(count), work_limit=0.2) == is_proven
        return run.work - before, dict(draft.snapshot().routes)

    first = outcome()
    assert 0.005 < first[0] < 0.21 and first == outcome()


def test_a_model_too_large_for_the_work_is_not_built():
    run = Run()
    draft = load("de-338").greedy_draft(run)
    cost, work = draft.cost, run.work
    assert not draft.reoptimise(range(338), work_limit=0.02) and draft.cost == cost and run.work - work < 0.02

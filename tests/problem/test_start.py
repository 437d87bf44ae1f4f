import itertools
from dataclasses import replace

import numpy as np
import pytest
from support import random_instance, search, simple_routes, triangle

from fcrp_plugins import AcoD, AcoP, Brkga, Fcrp, Greedy, InputError, Lns, Mip, Plan, RipUpReroute, check, load

VIA_HUB = Plan({"k": ["A", "H", "B"], "m": ["A", "H", "B"]})
SOLVERS = [Greedy(), AcoD(), AcoP(), RipUpReroute(), Lns(), Brkga(), Mip(warm_start=False)]


@pytest.mark.parametrize("solver", SOLVERS[:-1], ids=lambda solver: type(solver).__name__)
def test_from_a_valid_plan_the_result_is_never_dearer(solver):
    problem = load("de-60")
    good = search(problem, Lns(), 20)
    assert search(problem.starting_from(good.solution), solver, 2).objective <= good.objective + 1e-6


@pytest.mark.parametrize("solver", SOLVERS, ids=lambda solver: type(solver).__name__)
def test_a_pinned_route_stays(solver):
    problem = Fcrp(triangle(), "a").starting_from(replace(VIA_HUB, pinned=frozenset("k")))
    assert search(problem, solver, 3).solution.routes["k"] == ["A", "H", "B"]


def test_it_keeps_what_holds_repairs_the_rest_and_says_what_it_dropped():
    old = Plan({**VIA_HUB.routes, "gone": ["A", "B"]})
    problem = Fcrp(triangle({"H": {"max_cars": 4}}), "b").starting_from(old)
    assert list(problem.start.dropped) == ["gone", "m"]
    assert "max_cars is 4" in problem.start.dropped["m"]
    assert dict(search(problem, Greedy()).solution.routes) == {"k": ["A", "H", "B"], "m": ["A", "B"]}


def test_a_misspelt_stop_is_dropped_with_a_hint():
    start = Fcrp(triangle()).starting_from(Plan({"k": ["A", "h", "B"]})).start
    assert start.dropped == {"k": "h is not a station (did you mean 'H'?)"}


def test_a_pin_that_cannot_hold_is_an_error():
    with pytest.raises(InputError, match=r"pinned route of k .*max_cars"):
        Fcrp(triangle({"H": {"max_cars": 3}})).starting_from(replace(VIA_HUB, pinned=frozenset("k")))


@pytest.mark.parametrize("solver", [Lns(), Mip(warm_start=False)], ids=lambda solver: type(solver).__name__)
@pytest.mark.parametrize(("price", "changed", "objective"), [(113, 2, 243), (115, 0, 471)])
def test_a_route_changes_only_if_that_saves_its_price(solver, price, changed, objective):
    # Through H costs 400 + 15 + 20 + 36 = 471, and direct 200 + 10 + 15 + 18 = 243: 114 less for each of two.
    result = search(Fcrp(triangle(), "a").starting_from(VIA_HUB, price), solver, 5)
    assert (result.verdict.counts["changed"], result.objective) == (changed, objective)


@pytest.mark.parametrize("solver", [Lns(), RipUpReroute(), AcoD(), Mip()], ids=lambda solver: type(solver).__name__)
@pytest.mark.parametrize(("most", "changed", "objective"), [(0, 0, 471), (1, 1, 361), (2, 2, 243)])
def test_at_most_so_many_routes_change(solver, most, changed, objective):
    # With k direct at 100 + 10 + 12 + 16 = 138, m still needs both trains through H, at 200 + 15 + 4 + 4 = 223.
    result = search(Fcrp(triangle(), "a").starting_from(VIA_HUB, max_changes=most), solver, 20)
    assert result.verdict.counts["changed"] <= most
    if isinstance(solver, Lns | Mip):
        assert (result.verdict.counts["changed"], result.objective) == (changed, objective)


def test_a_route_that_must_go_is_a_change_and_the_fewest_are_reported():
    problem = Fcrp(triangle({"H": {"max_cars": 4}}), "b")
    assert search(problem.starting_from(VIA_HUB, max_changes=1), Lns(), 5).verdict.counts["changed"] == 1
    result = search(problem.starting_from(VIA_HUB, max_changes=0), Lns(), 5)
    assert (result.feasible, result.verdict.counts["changed"]) == (False, 1)


@pytest.mark.parametrize(("unrouted", "changed"), [("", 0), ("m", 1)])
def test_gaining_a_route_is_a_change_only_for_a_commodity_that_the_plan_names(unrouted, changed):
    start = Plan({"k": ["A", "B"], "gone": ["A", "B"]}, unrouted=frozenset(unrouted))
    assert search(Fcrp(triangle(), "a").starting_from(start), Lns(), 5).verdict.counts["changed"] == changed


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_mip_and_lns_find_the_best_plan_of_few_changes_that_brute_force_finds(seed):
    instance, rng = random_instance(seed, stations=4, commodities=4), np.random.default_rng(seed)
    names, variant = instance.commodities.name, "abc"[seed % 3]
    choices = [[[], *simple_routes(instance, k)] for k in range(len(names))]
    old = [routes[rng.integers(len(routes))] for routes in choices]  # it may break any rule
    start = Plan({name: route for name, route in zip(names, old, strict=True) if route}, unrouted=frozenset(names))
    travels = instance.commodities.origin != instance.commodities.destination
    valid = [
        (sum(travels[k] and new[k] != old[k] for k in range(len(names))), audit.objective)
        for new in itertools.product(*choices)
        if not (audit := check(instance, Plan(dict(zip(names, new, strict=True))), variant)).faults
    ]
    for price, most in ((300, None), (0, 1), (50, 2)):
        costs = [cost + price * changed for changed, cost in valid if most is None or changed <= most]
        for solver in (Mip(warm_start=False, gap=0), Lns()):
            result = search(Fcrp(instance, variant).starting_from(start, price, most), solver, 30)
            assert result.feasible == bool(costs)
            if costs:
                assert result.objective + price * result.verdict.counts["changed"] == pytest.approx(min(costs))

"""Any set of rules and additions, not only the paper's three variants."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from optima import brute_force, optimum, random_case, random_variant
from support import audits_of_every_route, needs_shared, random_instance, referee, search, simple_routes, triangle

from fcrp_plugins import Fcrp, Mip, Plan, auxiliary_graph, check, explain, lower_bound, write_instance
from fcrp_plugins.model.tables import Members, Resources


def seeds(quick, slow):
    return pytest.mark.parametrize("seeds", [range(quick), pytest.param(range(quick, slow), marks=pytest.mark.slow)])


@needs_shared
def test_the_referee_agrees_on_random_rules(tmp_path):
    valid = 0
    for seed in range(60):
        instance, rng = random_case(seed)[0] if seed % 4 else random_instance(seed), np.random.default_rng(seed)
        write_instance(instance, tmp_path / str(seed))
        theirs_instance = referee().read_instance(tmp_path / str(seed))
        options = {
            name: sorted(simple_routes(instance, k), key=len)[:4] for k, name in enumerate(instance.commodities.name)
        }
        for _ in range(10):
            routes = {
                name: each[rng.integers(len(each))] for name, each in options.items() if each and rng.random() < 0.3
            }
            variant = random_variant(rng)
            ours, theirs = check(instance, Plan(routes), variant), referee().judge(theirs_instance, routes, variant)
            assert bool(ours.faults) == bool(theirs["broken"]), (seed, variant)
            if np.isfinite(theirs["objective"]):
                assert ours.objective == pytest.approx(theirs["objective"], abs=1e-3)
            valid += not ours.faults
    assert 120 < valid < 480


@seeds(40, 400)
@pytest.mark.parametrize("is_separable", [True, False])
def test_the_router_agrees_with_trying_every_route(seeds, is_separable):
    """Its route is always legal and rightly priced. It is the cheapest where a leg's price stands on its own.

    That is not so where a leg can lessen a shortfall, or where two legs of a route can share a resource.
    """
    found = refused = cheapest_found = 0
    for seed in seeds:
        instance, variant = random_case(seed, stations=5, commodities=8)
        if is_separable:
            relations = replace(instance.relations, shortfall_cost=np.zeros(len(instance.relations)))
            instance = replace(instance, relations=relations, resources=Resources(), members=Members())
        draft = Fcrp(instance, variant).draft()
        for k in draft.unrouted.tolist():
            audits = audits_of_every_route(instance, draft.snapshot().routes, k, variant)
            cheapest = min((audit.objective for _, audit in audits if not audit.faults), default=draft.cost)
            draft.route(k)
            audit = check(instance, draft.snapshot(), variant)
            assert not audit.faults and draft.cost == pytest.approx(audit.objective), (seed, k)
            is_cheapest = draft.cost == pytest.approx(cheapest)
            assert is_cheapest or not is_separable, (seed, k)
            found, refused = found + (k in draft.routed), refused + (k in draft.unrouted)
            cheapest_found += is_cheapest
    assert found > 80 and refused > 20 and cheapest_found > 0.9 * (found + refused)


@seeds(40, 400)
def test_the_model_has_the_optimum_of_brute_force_and_the_bound_lies_below_it(seeds):
    ratios = []
    for seed in seeds:
        instance, variant = random_case(seed, stations=4, commodities=4)
        problem, best = Fcrp(instance, variant), brute_force(instance, variant)
        assert optimum(problem) == pytest.approx(best), seed
        value = lower_bound(problem, rounds=300).value
        assert value <= best, seed
        ratios.append(value / best if best else 1)
    assert np.mean(ratios) > 0.85


@seeds(2, 30)
def test_mip_proves_the_optimum_of_brute_force(seeds):
    for seed in seeds:
        instance, variant = random_case(seed, stations=4, commodities=4)
        result = search(Fcrp(instance, variant), Mip(warm_start=False, gap=0), iterations=100)
        assert [result.objective, result.bound] == pytest.approx([brute_force(instance, variant)] * 2), seed


@seeds(10, 200)
def test_the_bound_lies_below_the_optimum_of_larger_networks(seeds):
    for seed in seeds:
        problem = Fcrp(*random_case(seed, stations=5, commodities=10))
        assert lower_bound(problem, rounds=600).value <= optimum(problem), seed


@pytest.mark.slow
def test_explain_and_the_graph_agree_with_trying_every_route():
    for seed in range(60):
        instance, variant = random_instance(seed, commodities=8), random_variant(np.random.default_rng(seed))
        routes = {}
        for k, name in enumerate(instance.commodities.name):
            audits = audits_of_every_route(instance, routes, k, variant)
            legal = sorted((audit.objective, route) for route, audit in audits if not audit.violations)
            rest = check(instance, Plan(routes), variant).objective - instance.commodities.penalty[k]
            options = explain(instance, Plan(routes), name, variant).alternatives
            costs = [rest + option.cost for option in options if not option.obstacles]
            assert costs == pytest.approx([cost for cost, _ in legal[:3]]), (seed, variant, name)

            graph = auxiliary_graph(instance, name, variant)
            walks = [[station for station, _ in path] for path in nx.all_simple_paths(graph, *graph.graph.values())]
            assert all(route in walks for _, route in legal), (seed, variant, name)
            if legal:
                routes[name] = legal[0][1]


@pytest.mark.parametrize(("variant", "dropped"), [("c", ["k"]), ("c-hierarchy", [])])
def test_a_start_plan_keeps_its_routes_unless_the_hierarchy_applies(variant, dropped):
    problem = Fcrp(triangle({"H": {"level": 3}}), variant).starting_from(Plan({"k": ["A", "H", "B"]}, "a"))
    assert list(problem.start.dropped) == dropped

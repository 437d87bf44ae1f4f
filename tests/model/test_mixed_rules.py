"""Any set of rules, not only the paper's three."""

import networkx as nx
import numpy as np
import pytest
from support import audits_of_every_route, needs_shared, random_instance, referee, simple_routes, triangle

from fcrp_plugins import Fcrp, Plan, auxiliary_graph, check, explain, write_instance
from fcrp_plugins.model.variant import RULES


def random_variant(rng):
    return "a" + "".join(f"{rng.choice(['+', '-'])}{rule}" for rule in RULES)


@needs_shared
def test_the_referee_agrees_on_random_rules(tmp_path):
    valid = 0
    for seed in range(40):
        instance, rng = random_instance(seed), np.random.default_rng(seed)
        write_instance(instance, tmp_path)
        theirs_instance = referee().read_instance(tmp_path)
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
    assert 80 < valid < 320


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

import math
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from support import audits_of_every_route, build, random_instance, triangle

from fcrp_plugins import Fcrp, Plan, auxiliary_graph, check, read_instance
from fcrp_plugins.problem.unservable import unservable


@pytest.mark.parametrize("variant", "abc")
def test_finds_the_cheapest_legal_route_that_brute_force_finds(variant):
    found = refused = 0
    for seed in range(45):
        instance = random_instance(seed)
        draft = Fcrp(instance, variant).draft()
        for k in draft.unrouted.tolist():
            audits = audits_of_every_route(instance, draft.snapshot().routes, k, variant)
            cheapest = min((audit.objective for _, audit in audits if not audit.faults), default=None)
            before = draft.cost
            draft.route(k)
            assert draft.cost == pytest.approx(before if cheapest is None else cheapest), (seed, k)
            found, refused = found + (cheapest is not None), refused + (cheapest is None)
    assert found > 100 and refused > 20


@pytest.mark.parametrize("weighted", [False, True])
def test_agrees_with_shortest_paths_in_the_auxiliary_graph(weighted):
    instance = read_instance("de-60")
    relations, draft = instance.relations, Fcrp(instance, "a").draft()
    bias = np.random.default_rng(0).uniform(0.1, 3, len(relations)) if weighted else np.ones(len(relations))
    for k, name in enumerate(instance.commodities.name):
        graph, size = (
            auxiliary_graph(instance, name, "a"),
            (instance.commodities.length[k], instance.commodities.weight[k]),
        )
        prices = {}
        for *_, edge in graph.edges(data=True):
            r = edge["relation"]
            trains = math.ceil(max(size[0] / relations.max_length[r], size[1] / relations.max_weight[r]))
            fixed = trains * relations.train_cost[r] + instance.stations.track_cost[relations.tail[r]]
            edge["price"] = prices[r] = bias[r] * (edge["cost"] + fixed)
        with draft.trial():
            draft.route(k, weights=(lambda *_: bias) if weighted else None)
            assert sum(prices[r] for r in draft.path(k)) == pytest.approx(
                nx.shortest_path_length(graph, *graph.graph.values(), "price")
            )


def test_two_legs_compete_for_one_limit_under_balance():
    # Through H would be cheaper, but with the return trains H needs two outgoing tracks.
    instance = triangle({"H": {"max_tracks_out": 1}}, {("A", "B"): {"train_cost": 900}})
    for variant, route in (("a", ["A", "H", "B"]), ("b", ["A", "B"])):
        draft = Fcrp(instance, variant).draft()
        draft.route(0)
        assert draft.snapshot().routes["k"] == route


def test_a_route_of_many_legs():
    names = [str(number) for number in range(300)]
    line = {pair: {"train_cost": 1} for pair in pairwise(names)}
    instance = build({name: {} for name in names}, line, {"k": {"origin": "0", "destination": "299", "cars": 1}})
    assert check(instance, Plan(Fcrp(instance).greedy_draft().snapshot().routes)).objective == 299


def test_lists_what_no_route_could_serve():
    problem = Fcrp(triangle(commodities={"m": {"max_time": 1.5}}), "b")
    assert list(unservable(problem)) == ["m"]
    assert "max_time is 1.5 (lacks 0.5)" in unservable(problem)["m"]
    assert not unservable(Fcrp(problem.instance, "a"))

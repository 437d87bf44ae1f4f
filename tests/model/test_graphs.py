import networkx as nx
import pytest
from support import audits_of_every_route, random_instance, triangle

from fcrp_plugins import auxiliary_graph, hierarchical_graph


def test_levels_make_the_graph_acyclic():
    assert nx.is_directed_acyclic_graph(hierarchical_graph(random_instance(1)))
    assert not nx.is_directed_acyclic_graph(hierarchical_graph(random_instance(0)))


@pytest.mark.parametrize("seed", range(9))
def test_its_paths_are_the_routes_that_keep_the_hierarchy(seed):
    instance = random_instance(seed, commodities=4)
    for k, name in enumerate(instance.commodities.name):
        graph = auxiliary_graph(instance, name, "a")
        walks = [[station for station, _ in path] for path in nx.all_simple_paths(graph, *graph.graph.values())]
        audits = audits_of_every_route(instance, {}, k, "a")
        expected = [route for route, audit in audits if all(each.rule != "hierarchy" for each in audit.violations)]
        assert sorted(walk for walk in walks if len(set(walk)) == len(walk)) == sorted(expected)


@pytest.mark.parametrize(
    "changes",
    [
        {"commodities": {"k": {"max_time": 3}}},
        {"commodities": {"k": {"max_classifications": 0}}},
        {"stations": {"H": {"max_cars": 3}}},
    ],
)
def test_limits_prune_it(changes):
    assert auxiliary_graph(triangle(**changes), "k", "a").number_of_edges() == 3
    assert list(auxiliary_graph(triangle(**changes), "k", "b").edges(data="cost")) == [
        (("A", "down"), ("B", "arrived"), 28)
    ]

"""The paper's graphs in networkx, for people who write heuristics.

A node is (station name, phase). In phase "down" a route has only fallen so far; in phase "up" it may only rise.
Without levels, or without the hierarchy rule, there are only "down" nodes, and the graphs have cycles.
"""

import networkx as nx
import numpy as np

from fcrp_plugins.model.instance import TOLERANCE, Instance
from fcrp_plugins.model.variant import Variant

DOWN, UP, ARRIVED = "down", "up", "arrived"


def hierarchical_graph(instance: Instance, variant: str = "c") -> nx.DiGraph:
    """The graph whose paths are the routes that keep the variant's hierarchy. Edges carry `relation` and `time`."""
    names, relations = instance.stations.name, instance.relations
    level = instance.ruling_levels(Variant(variant))
    graph = nx.DiGraph()
    graph.add_nodes_from((name, phase) for name in names for phase in ((DOWN,) if np.isnan(level[0]) else (DOWN, UP)))
    for r, (tail, head) in enumerate(zip(relations.tail, relations.head, strict=True)):
        data = {"relation": r, "time": float(relations.time[r])}
        graph.add_edge((names[tail], DOWN), (names[head], UP if level[head] >= level[tail] else DOWN), **data)
        if level[head] > level[tail]:
            graph.add_edge((names[tail], UP), (names[head], UP), **data)
    return graph


def auxiliary_graph(instance: Instance, commodity: str, variant: str = "c") -> nx.DiGraph:
    """The part of the hierarchical graph that one commodity could use, from `graph["source"]` to `graph["target"]`.

    Edges also carry `cost`: the commodity's own switching and car hours. Where the variant has those rules,
    yards too small for it and legs that cannot be on a route within its time and classifications are left out.
    """
    k, stations, commodities = instance.commodity_named(commodity), instance.stations, instance.commodities
    origin, destination = stations.name[commodities.origin[k]], stations.name[commodities.destination[k]]
    rules, cars = Variant(variant), commodities.cars[k]
    target = (destination, ARRIVED)
    source = (origin, DOWN) if origin != destination else target
    graph = nx.DiGraph(source=source, target=target)
    graph.add_nodes_from([source, target])
    for tail, head, data in hierarchical_graph(instance, rules).edges(data=True):
        r, last = data["relation"], head[0] == destination
        room = stations.max_cars[instance.relations.head[r]] if rules.has("cars") and not last else np.inf
        if tail[0] != destination and head[0] != origin and cars <= room + TOLERANCE:
            cost = cars * (stations.switch_cost[instance.relations.tail[r]] + commodities.car_cost[k] * data["time"])
            graph.add_edge(tail, target if last else head, cost=float(cost), **data)

    limits = {
        "time": commodities.max_time[k] if rules.has("time") else np.inf,
        "legs": commodities.max_classifications[k] + 1 if rules.has("classifications") else np.inf,
    }
    for weight, limit in limits.items():  # an edge without the attribute weighs 1
        before = nx.single_source_dijkstra_path_length(graph, source, weight=weight)
        after = nx.single_source_dijkstra_path_length(graph.reverse(copy=False), target, weight=weight)
        most = limit + TOLERANCE
        graph.remove_edges_from(
            [
                (tail, head)
                for tail, head, amount in graph.edges(data=weight, default=1)
                if tail not in before or head not in after or before[tail] + amount + after[head] > most
            ]
        )
    graph.remove_nodes_from([node for node in nx.isolates(graph) if node not in (source, target)])
    return graph

"""Dropping the columns that no solution within a budget takes. Against the rest of a good plan, that is most."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from fcrp_plugins.exact.model import Data, added_trains
from fcrp_plugins.exact.tables import DESTINATION, Columns
from fcrp_plugins.model.instance import Floats


def within_budget(data: Data, budget: float) -> Data:
    """For solutions that add at most `budget` to the cost of the rest, with the penalties of those left out.

    Such a solution pays at least what one commodity's route costs alone, with the trains that it needs, and the least
    carriage of the others.
    """
    columns, relations, commodities = data.columns, data.network.relations, data.network.commodities
    relation, size = columns.relation, len(commodities)
    opens, trains = data.rest.trains[relation] == 0, added_trains(data)
    alone = columns.cost + relations["opening_cost"][relation] * opens
    alone += relations["train_cost"][relation] * (trains - opens)

    carriage = np.minimum(_distances(columns, columns.cost, size)[1][:size], commodities["penalty"])
    carried = np.bincount(data.rest.relation, data.rest.commodities["cars"], len(relations))
    shortfalls = np.maximum(relations["min_cars"] - carried, 0) * (carried > 0) @ relations["shortfall_cost"]
    most = budget + shortfalls - (carriage.sum() - carriage)  # the newcomers may make up for what the rest lacks
    so_far, to_go = _distances(columns, alone, size)
    cost = so_far[columns.tail] + alone + to_go[columns.head]
    return data._replace(columns=columns.where(cost <= most[columns.commodity]))


def _distances(columns: Columns, cost: Floats, commodities: int) -> tuple[Floats, Floats]:
    """For each node, from its commodity's origin and to its destination."""
    graph, each = csr_array((cost, (columns.tail, columns.head)), (columns.nodes,) * 2), np.arange(commodities)
    so_far = csgraph.dijkstra(graph, indices=each, min_only=True)
    return so_far, csgraph.dijkstra(graph.T, indices=DESTINATION * commodities + each, min_only=True)

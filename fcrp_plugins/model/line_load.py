"""The load that a plan's trains put on the physical lines."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fcrp_plugins.model.instance import Indices, Instance, Mask
from fcrp_plugins.model.traffic import Traffic

ROUNDING = 1e-6  # of a distance that is a sum of others


class Line(NamedTuple):
    """One direction of a line. Its ends are stations or junctions."""

    start: str
    end: str
    distance: float
    resources: list[str]
    """Those that are its capacity."""
    relations: Indices
    """Those that run trains over it."""


def lines_of(instance: Instance, flow: Traffic) -> list[Line]:
    """The instance's links that have trains or a capacity. Without links, the lines that its resources stand for."""
    links, names, relations = instance.links, instance.stations.name, instance.relations
    if links is None:
        return _lines_of_resources(instance, flow)
    running, known = np.flatnonzero(flow.trains), set(instance.resources.name)
    starts, ends = ([names[station] for station in end[running]] for end in (relations.tail, relations.head))
    users = csr_array(links.used_by(starts, ends).T)
    lines = []
    for link, (tail, head, distance) in enumerate(zip(links.tail, links.head, links.distance.tolist(), strict=True)):
        over = running[users.indices[users.indptr[link] : users.indptr[link + 1]]]
        capacities = [name for name in links.resources[link] if name in known] if links.resources else []
        if len(over) or capacities:
            lines.append(Line(links.nodes[tail], links.nodes[head], distance, capacities, over))
    return lines


def _lines_of_resources(instance: Instance, flow: Traffic) -> list[Line]:
    """A resource is a line if the ways of all its members lead over the shortest of them.

    A few such resources are no network, so they count only if they make up most of the relations' distance.
    """
    relations, names = instance.relations, instance.stations.name
    if not len(instance.resources) or not relations.distance.any():
        return []
    between = np.append(relations.distance, np.inf)[instance.relation_between]
    np.fill_diagonal(between, 0)
    resource, member, factor = instance.memberships["relations"]
    order = np.argsort(resource, kind="stable")
    groups = np.split(order, np.searchsorted(resource[order], np.arange(1, len(instance.resources))))
    capacities, users = defaultdict(list), dict[int, Indices]()
    for name, rows, may_be_line in zip(instance.resources.name, groups, _counts_traffic(instance), strict=True):
        if may_be_line and len(rows) and (factor[rows] == 1).all():
            members = member[rows]
            link = members[relations.distance[members].argmin()]
            before = between[relations.tail[members], relations.tail[link]]
            after = between[relations.head[link], relations.head[members]]
            if np.allclose(before + relations.distance[link] + after, relations.distance[members], ROUNDING, 0):
                capacities[link].append(name)
                users[link] = np.union1d(users.get(link, members), members)
    if sum(relations.distance[link] * len(members) for link, members in users.items()) < relations.distance.sum() / 2:
        return []
    return [
        Line(
            names[relations.tail[link]],
            names[relations.head[link]],
            float(relations.distance[link]),
            capacities[link],
            members[flow.trains[members] > 0],
        )
        for link, members in users.items()
    ]


def _counts_traffic(instance: Instance) -> Mask:
    """For each resource, whether it counts what passes over relations, and nothing at a station."""
    at_stations = np.isin(np.arange(len(instance.resources)), instance.memberships["stations"].resource)
    return np.isin(instance.resources.counts, ["cars", "trains"]) & ~at_stations

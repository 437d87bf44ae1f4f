"""Sorting tables: at each station, the station to which the cars for a destination go next."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.plan import Plan, Route

Onward = Mapping[tuple[str, str], str]
"""The next station, by station and destination."""


class Entry(NamedTuple):
    """One way in which the cars for a destination leave a station. The fields are the columns of `sorting.csv`."""

    station: str
    destination: str
    next: str
    cars: float


def sorting_entries(instance: Instance, plan: Plan) -> list[Entry]:
    """In the order of the instance's stations. Without uniqueness, a station may have several for one destination."""
    cars, place = defaultdict[tuple[str, str, str], float](float), instance.station_index
    for name, amount in zip(instance.commodities.name, instance.commodities.cars.tolist(), strict=True):
        route = plan.routes.get(name) or ()
        for station, following in pairwise(route):
            cars[station, route[-1], following] += amount
    ordered = sorted(cars, key=lambda stations: [place.get(each, len(place)) for each in stations])
    return [Entry(*stations, round(cars[stations], 6)) for stations in ordered]


def ways_on(plan: Plan) -> dict[tuple[str, str], set[str]]:
    """The next stations, by station and destination."""
    ways = defaultdict(set)
    for route in filter(None, plan.routes.values()):
        for station, following in pairwise(route):
            ways[station, route[-1]].add(following)
    return dict(ways)


def changed_entries(old: Plan, new: Plan) -> list[tuple[str, str, list[str], list[str]]]:
    """Station, destination, and the next stations in the old and the new plan, wherever these differ.

    A list is empty where no such cars leave the station. The plans may be for different networks.
    """
    before, after = ways_on(old), ways_on(new)
    both = [(*key, sorted(before.get(key, ())), sorted(after.get(key, ()))) for key in sorted(before | after)]
    return [row for row in both if row[2] != row[3]]


def follow(instance: Instance, onward: Onward) -> tuple[dict[str, Route], dict[str, str]]:
    """The route of each commodity that the table leads to its destination, and for each other where it sticks."""
    names, commodities = instance.stations.name, instance.commodities
    routes, stuck = dict[str, Route](), {}
    for name, start, end in zip(commodities.name, commodities.origin, commodities.destination, strict=True):
        here, destination = names[start], names[end]
        visited: dict[str, int] = {}
        while here != destination and here not in visited and (here, destination) in onward:
            visited[here] = len(visited)
            here = onward[here, destination]
        if here == destination:
            routes[name] = [*visited, here]
        elif here in visited:
            circle = " → ".join([*visited, here][visited[here] :])
            stuck[name] = f"the cars for {destination} go in a circle, {circle}"
        else:
            stuck[name] = f"{here} has no entry for {destination}"
    return routes, stuck

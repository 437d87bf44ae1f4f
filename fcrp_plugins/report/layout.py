"""Where stations and junctions stand on the page."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csgraph, csr_array, diags_array
from scipy.sparse.linalg import spsolve

from fcrp_plugins.model.instance import Floats, Instance, Stations
from fcrp_plugins.model.traffic import Traffic

MOST_BY_DISTANCE, MOST_REFINED = 1000, 150  # stations; with more, either step would take seconds

Places = dict[str, Floats]
"""An x and a y, by name."""


def layout(instance: Instance, flow: Traffic, others: Sequence[Stations] = ()) -> tuple[Places, str]:
    """The places of the instance's stations and junctions and of any `others`, and what a reader must know of them."""
    stations = instance.stations
    is_map = bool(np.isfinite([stations.lat, stations.lon]).all())
    if is_map:
        place, note = _projected(stations, stations.lat.mean()), ""
    elif (by_distance := _by_distance(instance)) is not None:
        place, note = by_distance, "Not every station has coordinates, so this is no map: they stand by distance."
    else:
        place, note = _by_trains(instance, flow), "Not every station has coordinates, so this is no map."
    places = dict(zip(stations.name, place, strict=True))
    for table in others:
        new = table.where(np.array([name not in places for name in table.name], bool))
        is_located = is_map and np.isfinite([new.lat, new.lon]).all()
        more = _projected(new, stations.lat.mean()) if is_located else _row_below(place, len(new))
        places.update(zip(new.name, more, strict=True))
    if junctions := _junctions(instance, places):
        note += " Junctions have no coordinates, and stand between their neighbours."
    return places | junctions, note.strip()


def _projected(stations: Stations, mean_lat: float) -> Floats:
    return np.column_stack([stations.lon * np.cos(np.radians(mean_lat)), stations.lat])


def _row_below(place: Floats, count: int) -> Floats:
    (left, bottom), (right, top) = place.min(axis=0), place.max(axis=0)
    return np.column_stack([np.linspace(left, right, count), np.full(count, bottom - 0.1 * (top - bottom or 1))])


def _by_distance(instance: Instance) -> Floats | None:
    """Classical scaling of the shortest distances, which Kamada and Kawai's method then refines for near stations."""
    relations, count = instance.relations, len(instance.stations)
    if not 2 < count <= MOST_BY_DISTANCE or not relations.distance.any():
        return None
    graph = csr_array((relations.distance / relations.distance.max(), (relations.tail, relations.head)), (count, count))
    distance = csgraph.shortest_path(graph, directed=False)
    if not np.isfinite(distance).all():
        return None
    squares = distance**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    spreads, axes = np.linalg.eigh(-centred / 2)
    place = axes[:, [-1, -2]] * np.sqrt(np.maximum(spreads[[-1, -2]], 0))
    if count > MOST_REFINED:
        return place
    import networkx as nx

    start = place + np.random.default_rng(0).normal(0, 1e-3, place.shape)  # stations on one spot could not part
    apart = {row: dict(enumerate(np.maximum(distance[row], 0.02))) for row in range(count)}
    return np.array(list(nx.kamada_kawai_layout(nx.empty_graph(count), apart, dict(enumerate(start))).values()))


def _by_trains(instance: Instance, flow: Traffic) -> Floats:
    """Stations that share trains stand together, and those without trains in a row below."""
    import networkx as nx

    running, relations = np.flatnonzero(flow.trains), instance.relations
    graph = nx.Graph(zip(relations.tail[running].tolist(), relations.head[running].tolist(), strict=True))
    place = np.zeros((len(instance.stations), 2))
    for station, point in nx.spring_layout(graph, seed=0).items():
        place[station] = point
    idle = [station for station in range(len(place)) if station not in graph]
    place[idle] = np.column_stack([np.linspace(-1, 1, len(idle)), np.full(len(idle), -1.15)])
    return place


def _junctions(instance: Instance, places: Places) -> Places:
    """Each stands at the mean of its neighbours, of which the nearer ones weigh more."""
    links = instance.links
    if links is None or not (free := [node for node, name in enumerate(links.nodes) if name not in places]):
        return {}
    lengths = np.maximum(links.distance / (links.distance.max() or 1), 1e-6)
    pull = csr_array((1 / lengths, (links.tail, links.head)), (len(links.nodes),) * 2)
    pull = (pull + pull.T)[free]
    centre = np.mean(list(places.values()), axis=0)
    known = np.array([places.get(name, centre) - centre for name in links.nodes])
    balance = diags_array(pull.sum(axis=1) + 1e-6) - pull[:, free]  # a slight pull to the centre holds stray ones
    found = spsolve(balance.tocsc(), pull @ known).reshape(-1, 2) + centre
    return {links.nodes[node]: point for node, point in zip(free, found, strict=True)}

"""Where the stations stand on the page."""

import numpy as np

from fcrp_plugins.model.instance import Floats, Instance, Stations
from fcrp_plugins.model.traffic import Traffic


def positions(instance: Instance, flow: Traffic) -> tuple[Floats, bool]:
    """An x and a y per station, and whether they make a map. Without all coordinates, a graph layout of the trains."""
    lat, lon = instance.stations.lat, instance.stations.lon
    if np.isfinite(lat).all() and np.isfinite(lon).all():
        return _projected(lat, lon, lat.mean()), True
    import networkx as nx

    running = np.flatnonzero(flow.trains)
    graph = nx.Graph(
        zip(instance.relations.tail[running].tolist(), instance.relations.head[running].tolist(), strict=True)
    )
    place = np.zeros((len(lat), 2))
    for station, point in nx.spring_layout(graph, seed=0).items():
        place[station] = point
    idle = [station for station in range(len(lat)) if station not in graph]
    place[idle] = np.column_stack([np.linspace(-1, 1, len(idle)), np.full(len(idle), -1.15)])
    return place, False


def positions_beside(instance: Instance, place: Floats, is_map: bool, others: Stations) -> Floats:
    """Where stations of another network stand among those at `place`. Without coordinates, in a row below them."""
    if is_map and np.isfinite([others.lat, others.lon]).all():
        return _projected(others.lat, others.lon, instance.stations.lat.mean())
    (left, bottom), (right, top) = place.min(axis=0), place.max(axis=0)
    below = bottom - 0.1 * (top - bottom or 1)
    return np.column_stack([np.linspace(left, right, len(others)), np.full(len(others), below)])


def _projected(lat: Floats, lon: Floats, mean_lat: float) -> Floats:
    return np.column_stack([lon * np.cos(np.radians(mean_lat)), lat])

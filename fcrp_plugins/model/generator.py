"""Seeded synthetic networks: clustered yards on four levels, heavy-tailed demand, and limits that bind."""

from dataclasses import replace

import numpy as np

from fcrp_plugins.model.instance import Commodities, Floats, Indices, Instance, Relations, Stations
from fcrp_plugins.model.traffic import station_limits, traffic
from fcrp_plugins.model.variant import Variant

# By level, from the largest yards to the smallest.
SHARE = np.array([0.05, 0.1, 0.25, 0.6])
DEMAND = np.array([9.0, 4.0, 2.0, 1.0])
TRACK_COST = np.array([150.0, 200.0, 250.0, 300.0])
SWITCH_COST = np.array([14.0, 20.0, 28.0, 40.0])
YARD_HOURS = np.array([3.0, 2.5, 2.0, 1.5])
MAX_LENGTH = np.array([700.0, 700.0, 650.0, 600.0])
MAX_WEIGHT = np.array([2000.0, 1800.0, 1600.0, 1400.0])
TRAINS_PER_TRACK = np.array([4.0, 4.0, 3.0, 2.0])

COUNTRY = np.array([600.0, 780.0])  # km
HEADROOM = 1.1  # of a yard's limits, over what a plain hub-and-spoke plan needs


def generate(stations: int, commodities: int, seed: int = 0) -> Instance:
    """A complete network with demand. The limits leave a little more than a hub-and-spoke plan needs."""
    rng = np.random.default_rng(seed)
    place = _places(stations, rng)
    distance = 1.2 * np.linalg.norm(place[:, None] - place[None], axis=2)
    level = _levels(distance, rng)
    unlimited = np.full(stations, np.inf)
    yards = Stations(
        tuple(f"S{number:0{len(str(stations))}}" for number in range(1, stations + 1)),
        level.astype(float),
        TRACK_COST[level],
        SWITCH_COST[level],
        **dict.fromkeys(station_limits(Variant.C), unlimited),
        lat=np.round(47.5 + place[:, 1] / 111, 4),
        lon=np.round(6.2 + place[:, 0] / 70, 4),
    )
    name = f"synthetic-{stations}-{commodities}-{seed}"
    return _fit_limits(
        Instance(name, yards, _relations(distance, level), _demand(commodities, distance, level, rng)), rng
    )


def _places(count: int, rng: np.random.Generator) -> Floats:
    regions = rng.uniform(0.1, 0.9, (max(2, round(count**0.5)), 2)) * COUNTRY
    clustered = regions[rng.integers(len(regions), size=count)] + rng.normal(0, 35, (count, 2))
    return np.where(rng.random((count, 1)) < 0.7, clustered, rng.random((count, 2)) * COUNTRY)


def _levels(distance: Floats, rng: np.random.Generator) -> Indices:
    """Larger yards are drawn first, and lie apart."""
    count = len(distance)
    order, apart = list[int](), np.full(count, distance.max())
    for _ in range(count):
        odds = (apart + 1e-6) ** 2
        odds[order] = 0
        order.append(int(rng.choice(count, p=odds / odds.sum())))
        apart = np.minimum(apart, distance[order[-1]])
    hubs = max(1, round(min(0.3 * count, 0.55 * count**0.5)))
    ends = np.maximum(np.round(np.cumsum(SHARE) * count), hubs + np.arange(4))
    ends[0] = hubs
    level = np.empty(count, np.int64)
    level[order] = np.searchsorted(ends, np.arange(count), "right")
    return level


def _relations(distance: Floats, level: Indices) -> Relations:
    tail, head = np.nonzero(~np.eye(len(level), dtype=bool))
    km, smaller = distance[tail, head], np.maximum(level[tail], level[head])
    time = np.round(YARD_HOURS[level[tail]] + km / 55 + YARD_HOURS[level[head]], 2)
    limits = MAX_LENGTH[smaller], MAX_WEIGHT[smaller], TRAINS_PER_TRACK[smaller]
    return Relations(tail, head, time, np.round(400 + 8.5 * km), *limits, distance=np.round(km, 1))


def _demand(count: int, distance: Floats, level: Indices, rng: np.random.Generator) -> Commodities:
    mass = DEMAND[level] * rng.lognormal(0, 0.5, len(level))
    pull = np.outer(mass, mass) / (1 + distance / 200)
    np.fill_diagonal(pull, 0)
    origin, destination = np.divmod(rng.choice(pull.size, count, p=pull.ravel() / pull.sum()), len(level))
    cars = np.clip(np.round(rng.lognormal(1.1, 0.85, count)), 1, 40)
    return Commodities(
        tuple(f"K{number:05}" for number in range(1, count + 1)),
        origin,
        destination,
        cars,
        length=np.round(cars * rng.uniform(14, 23, count)),
        weight=np.round(cars * rng.uniform(22, 85, count)),
        car_cost=np.full(count, 2.0),
        penalty=12000 + 1500 * cars,
        max_time=np.full(count, np.inf),
        max_classifications=np.full(count, 4.0),
    )


def _fit_limits(instance: Instance, rng: np.random.Generator) -> Instance:
    flow = traffic(instance, _hub_and_spoke(instance), Variant.C)
    use, level, demand = flow.use, instance.stations.level, instance.commodities
    spare = rng.uniform(0.2, 1.6, len(level)) + (level < 3)
    tracks = np.round(HEADROOM * np.maximum(use["max_tracks_in"], use["max_tracks_out"]) + spare)
    trains = np.round(HEADROOM * np.maximum(use["max_trains_in"], use["max_trains_out"]) + 1.3 * spare)
    own_cars = np.bincount(demand.origin, demand.cars, len(level))
    cars = np.ceil(0.75 * use["max_cars"] + own_cars / 3 + 15) * (level < 3)
    yards = replace(
        instance.stations,
        max_tracks_in=tracks,
        max_tracks_out=tracks,
        max_trains_in=trains,
        max_trains_out=trains,
        max_cars=cars,
    )

    direct = instance.relations.time[instance.relation_between[demand.origin, demand.destination]]
    express = rng.random(len(demand)) < 0.15
    demand = replace(
        demand,
        car_cost=np.where(express, 4.0, 2.0),
        max_time=np.ceil(np.where(express, 1.3 * direct + 12, 1.5 * direct + 22)),
        max_classifications=np.where(express, 2.0, 4.0),
    )
    return replace(instance, stations=yards, commodities=demand)


def _hub_and_spoke(instance: Instance) -> dict[int, list[int]]:
    """Small yards feed the nearest large one, and those the nearest hub."""
    level, between = instance.stations.level, instance.relation_between
    hours = np.where(between >= 0, instance.relations.time[between], np.inf)
    parent = np.where(level[None] < np.minimum(level, 2)[:, None], hours, np.inf).argmin(axis=1).tolist()
    chains = [[station] for station in range(len(level))]
    for chain in chains:
        while level[chain[-1]]:
            chain.append(parent[chain[-1]])
    paths = {}
    for k, (origin, destination) in enumerate(
        zip(instance.commodities.origin, instance.commodities.destination, strict=True)
    ):
        up, down = chains[origin], chains[destination]
        shared = [station for station in up if station in down]
        stops = up[: up.index(shared[0])] + down[down.index(shared[0]) :: -1] if shared else up + down[::-1]
        paths[k] = between[stops[:-1], stops[1:]].tolist()
    return paths

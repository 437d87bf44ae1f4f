"""The trains, tracks and yard work that follow from a set of routes. Part of the plain checker."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from fcrp_plugins.model.instance import TOLERANCE, Floats, Indices, Instance
from fcrp_plugins.model.variant import Rule, Variant

Paths = Mapping[int, Sequence[int]]
"""The relations of each routed commodity."""

_RULE_OF_LIMIT: dict[str, Rule] = {
    "max_tracks_in": "tracks",
    "max_tracks_out": "tracks",
    "max_trains_in": "trains",
    "max_trains_out": "trains",
    "max_cars": "cars",
}


@dataclass(frozen=True)
class Traffic:
    commodity: Indices
    """Of each leg."""
    relation: Indices
    """Of each leg."""
    cars: Floats
    """Per relation, as are the next five."""
    length: Floats
    weight: Floats
    load: Floats
    """In trains, by length or by weight, whichever needs more."""
    trains: Floats
    tracks: Floats
    use: Mapping[str, Floats]
    """Per station, by the name of the limit that it counts against."""
    resource_use: Floats = field(default_factory=lambda: np.zeros(0))
    """Per resource of the instance."""
    counted: Mapping[str, Mapping[str, np.ndarray]] = field(default_factory=dict, repr=False)
    """For "relations" and for "stations", each row's figure for whatever a resource may count."""


def traffic(instance: Instance, paths: Paths, variant: Variant) -> Traffic:
    relations, commodities = instance.relations, instance.commodities
    commodity = np.array([k for k, path in paths.items() for _ in path], np.int64)
    relation = np.array([leg for path in paths.values() for leg in path], np.int64)

    def per_relation(amount: Floats) -> Floats:
        return np.bincount(relation, amount[commodity], len(relations)).astype(float)

    def per_station(station: Indices, amount: Floats) -> Floats:
        return np.bincount(station, amount, len(instance.stations)).astype(float)

    cars, length, weight = map(per_relation, (commodities.cars, commodities.length, commodities.weight))
    load = np.maximum(length / relations.max_length, weight / relations.max_weight)
    trains = np.where(cars > 0, whole(load), 0.0)
    tracks = np.where(cars > 0, whole(trains / relations.trains_per_track), 0.0)
    if variant.has("balance"):
        partner = balance_partners(instance)
        short = np.flatnonzero((partner >= 0) & (tracks < tracks[partner]))
        short = short[(tracks[partner[short]] == 1) | np.isfinite(relations.trains_per_track[short])]
        tracks[short] = tracks[partner[short]]
        trains[short] = np.nan_to_num(relations.trains_per_track[short], posinf=0) * (tracks[short] - 1) + 1

    in_transit = relations.tail[relation] != commodities.origin[commodity]
    use = {
        "max_tracks_in": per_station(relations.head, tracks),
        "max_tracks_out": per_station(relations.tail, tracks),
        "max_trains_in": per_station(relations.head, trains),
        "max_trains_out": per_station(relations.tail, trains),
        "max_cars": per_station(relations.tail[relation], commodities.cars[commodity] * in_transit),
    }
    counted = {
        "relations": {"cars": cars, "trains": trains, "blocks": trains > 0},
        "stations": {"cars": use["max_cars"], "yards": use["max_cars"] > 0},
    }
    resource_use = _resource_use(instance, counted)
    return Traffic(commodity, relation, cars, length, weight, load, trains, tracks, use, resource_use, counted)


def _resource_use(instance: Instance, counted: Mapping[str, Mapping[str, np.ndarray]]) -> Floats:
    use, counts = np.zeros(len(instance.resources)), np.array(instance.resources.counts)
    for table, (resource, member, factor) in instance.memberships.items() if len(use) else ():
        for what, figures in counted[table].items():
            if what in counts:
                use += (counts == what) * np.bincount(resource, factor * figures[member], len(use))
    return use


def whole(amount: Floats) -> Floats:
    return np.maximum(1.0, np.ceil(amount - TOLERANCE))


def balance_partners(instance: Instance) -> Indices:
    """For each relation, the opposite one that must have as many tracks, or -1."""
    tail, head = instance.relations.tail, instance.relations.head
    terminal = np.zeros(len(instance.stations), bool)
    terminal[instance.commodities.origin] = terminal[instance.commodities.destination] = True
    return np.where(terminal[tail] | terminal[head], instance.relation_between[head, tail], -1).astype(np.int64)


def station_limits(variant: Variant) -> tuple[str, ...]:
    """The columns of the stations table that the variant enforces."""
    return tuple(column for column, rule in _RULE_OF_LIMIT.items() if variant.has(rule))

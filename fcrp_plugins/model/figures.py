"""The figures that a plan is judged by besides its cost, and how much of each limit it uses."""

import math
from typing import NamedTuple

import numpy as np

from fcrp_plugins.model.checker import Audit, excess_costs
from fcrp_plugins.model.instance import TOLERANCE, Floats, Instance
from fcrp_plugins.model.traffic import Traffic, station_limits
from fcrp_plugins.model.variant import Variant
from fcrp_plugins.model.wording import some_of

NEARLY_ALL = 0.95  # of a limit on cars: commodities are not split, so they seldom fill it to the last car
MOST_DETOURS = 10


class Figure(NamedTuple):
    name: str
    value: float
    digits: int = 0
    unit: str = ""
    of: int | None = None
    """The whole of which the value is a part."""
    note: str = ""

    def __str__(self) -> str:
        return f"{self.value:,.{self.digits}f}{self.unit}" + ("" if self.of is None else f" of {self.of:,}")


class Use(NamedTuple):
    """What a plan takes of the limit of a station or a relation, or of a resource."""

    name: str
    """Of the station, the relation or the resource."""
    counts: str
    use: float
    max: float
    is_full: bool
    """Whether no further train, track, block or yard fits, or nearly all of another amount is used."""
    cost: float = 0.0
    """Of the use above `max`."""

    def __str__(self) -> str:
        return f"{self.name} ({round(self.use, 2):,.12g} of {round(self.max, 2):,.12g})"


def key_figures(instance: Instance, audit: Audit) -> list[Figure]:
    """Those that the instance has the data for. A route that is no path carries nothing."""
    flow, commodities, distance = audit.traffic, instance.commodities, instance.relations.distance
    trains, cars = float(flow.trains.sum()), float(commodities.cars[list(audit.paths)].sum())
    in_transit = flow.use["max_cars"]
    left_behind = f"{commodities.cars.sum() - cars:,.6g} cars stay behind" * (len(audit.paths) < len(commodities))
    figures = [
        Figure("commodities routed", len(audit.paths), of=len(commodities), note=left_behind),
        Figure("trains", trains, note=f"on {np.count_nonzero(flow.trains):,} relations"),
    ]
    if flow.load.any():
        figures.append(Figure("mean fill of a train", 100 * float(flow.load.sum()) / trains, unit="%"))
    figures += [
        Figure("handlings per car", float(in_transit.sum()) / (cars or 1), 2, note="changes of train on its way"),
        Figure("yards in use", int(np.count_nonzero(in_transit)), note="that classify cars in transit"),
    ]
    if distance.any():
        carried = float(flow.cars @ distance)
        least = sum(commodities.cars[k] * instance.shortest_distance[k] for k in audit.paths)
        beyond = f"{max(0, carried / least - 1):.1%} over the shortest ways" if least else ""
        run = float(flow.trains @ distance)
        figures += [Figure("car-kilometres", carried, note=beyond), Figure("train-kilometres", run)]
    return figures


def route_distances(instance: Instance, flow: Traffic) -> Floats:
    legs = instance.relations.distance[flow.relation]
    return np.bincount(flow.commodity, legs, len(instance.commodities)).astype(float)


def detours(instance: Instance, flow: Traffic) -> Floats:
    """Each commodity's distance as a multiple of its shortest. NaN without a route, or without a distance."""
    distance = route_distances(instance, flow)
    if not distance.any():
        return np.full(len(distance), np.nan)
    is_known = (distance > 0) & (instance.shortest_distance > 0)
    return np.divide(distance, instance.shortest_distance, out=np.full(len(distance), np.nan), where=is_known)


def longest_detours(factors: Floats) -> list[int]:
    """The commodities with the greatest of these `detours`, as far as they go out of their way at all."""
    return [k for k in np.argsort(-factors, kind="stable")[:MOST_DETOURS].tolist() if factors[k] >= 1.005]


def station_uses(instance: Instance, flow: Traffic, variant: Variant) -> list[Use]:
    """Each limit that a station has and the variant enforces."""
    uses = []
    for station, name in enumerate(instance.stations.name):
        for limit in station_limits(variant):
            used, most = float(flow.use[limit][station]), float(getattr(instance.stations, limit)[station])
            counts = "cars in transit" if limit == "max_cars" else limit.removeprefix("max_").replace("_", " ")
            if most < math.inf:
                uses.append(Use(name, counts, used, most, _is_full(used, most, is_count=limit != "max_cars")))
    return uses


def resource_uses(instance: Instance, flow: Traffic) -> list[Use]:
    """A resource that is a plain price, with a `max` of 0, is never full."""
    resources = instance.resources
    is_weighted = np.bincount(instance.members.resource, instance.members.factor != 1, len(resources)) > 0
    is_price = (resources.max == 0) & np.isfinite(resources.excess_cost)
    columns = flow.resource_use.tolist(), resources.max.tolist(), excess_costs(instance, flow).tolist()
    uses = []
    for row, (name, counts, used, most, cost) in enumerate(
        zip(resources.name, resources.counts, *columns, strict=True)
    ):
        is_full = not is_price[row] and _is_full(used, most, is_count=counts != "cars" and not is_weighted[row])
        uses.append(Use(name, counts, used, most, is_full, cost))
    return uses


def full_relations(instance: Instance, flow: Traffic) -> dict[int, Use]:
    """Those on which `max_trains` allows no further train."""
    most = instance.relations.max_trains
    return {
        r: Use(instance.relation_name(r), "trains", float(flow.trains[r]), float(most[r]), is_full=True)
        for r in np.flatnonzero(flow.trains).tolist()
        if _is_full(flow.trains[r], most[r], is_count=True)
    }


def _is_full(used: float, most: float, is_count: bool) -> bool:
    return used > 0 and (used + 1 > most + TOLERANCE if is_count else used >= NEARLY_ALL * most)


def paid_for(instance: Instance, audit: Audit) -> dict[str, str]:
    """What each part of the cost pays for."""
    flow, relations = audit.traffic, instance.relations
    missing = np.maximum(0, relations.min_cars - flow.cars)[(flow.cars > 0) & (relations.shortfall_cost > 0)]
    words = {
        "trains": f"{flow.trains.sum():,.0f} trains",
        "tracks": f"{flow.tracks.sum():,.0f} classification tracks",
        "switching": f"{flow.cars.sum():,.0f} departures of a car",
        "car_hours": f"{flow.cars @ relations.time:,.0f} car hours",
        "penalties": f"{len(audit.unrouted):,} unrouted commodities",
        "haulage": f"{flow.cars.sum():,.0f} trips of a car",
        "transit": f"{flow.use['max_cars'].sum():,.0f} cars classified in transit",
        "blocks": f"{np.count_nonzero(flow.trains):,} blocks",
        "shortfall": f"{missing.sum():,.0f} cars too few on {np.count_nonzero(missing):,} relations",
        "yards": f"{np.count_nonzero(flow.use['max_cars']):,} yards in use",
        "excess": some_of([each.name for each in resource_uses(instance, flow) if each.cost], 3),
    }
    return {part: words.get(part, "") for part in audit.costs}

"""An instance and a variant as the few kinds of cost and limit that the search, the MIP and the bound know.

They read these tables, and never the instance's columns of costs and limits. The checker reads none of this.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcrp_plugins.model.instance import TOLERANCE, Commodities, Floats, Indices, Instance, Mask, Memberships
from fcrp_plugins.model.variant import Rule, Variant

AMOUNTS: dict[str, Callable[[Commodities], Floats]] = {
    "cars": lambda commodities: commodities.cars,
    "cost_per_hour": lambda commodities: commodities.cars * commodities.car_cost,
}
"""What a commodity brings to each leg. A leg cost is a price for one of these, and a resource may count one."""


class StationLimit(NamedTuple):
    """A column of the stations that gives each of them a resource of its own."""

    column: str
    rule: Rule
    counts: str
    members: str
    """The relations that have the station as their "head" or their "tail", or the "station" itself."""


STATION_LIMITS = (
    StationLimit("max_tracks_in", "tracks", "tracks", "head"),
    StationLimit("max_tracks_out", "tracks", "tracks", "tail"),
    StationLimit("max_trains_in", "trains", "trains", "head"),
    StationLimit("max_trains_out", "trains", "trains", "tail"),
    StationLimit("max_cars", "cars", "cars", "station"),
)


class RouteLimit(NamedTuple):
    """An amount that adds up along a route, with a limit for each commodity: infinite where its rule is off."""

    column: str
    per_relation: Floats
    most: Floats


class ResourceTerms(NamedTuple):
    """Counts that add up over relations and stations, with a limit or a price. Each array has a row per resource.

    Station s has the rows 5s to 5s + 4, in the order of `STATION_LIMITS`. The instance's own resources follow in
    their order. A row that never binds has an infinite `max` and no members.
    """

    counts: NDArray[np.str_]
    """One of `AMOUNTS`, which at a station counts in transit only, or "trains", "tracks", "blocks" or "yards"."""
    max: Floats
    excess_cost: Floats
    """Infinite where `max` is hard."""
    relations: Memberships
    stations: Memberships


class Terms:
    """All that a plan costs and all that limits it, apart from penalties, the hierarchy and uniqueness.

    A resource with a price and a `max` of 0 is a plain price, and is part of the costs here.
    """

    def __init__(self, instance: Instance, variant: Variant) -> None:
        self.instance, self.variant = instance, variant
        stations, relations, commodities = instance.stations, instance.relations, instance.commodities

        self.amounts = np.column_stack([amount(commodities) for amount in AMOUNTS.values()])
        """At [commodity, amount]."""
        self.leg_rates = self._rates(
            "relations",
            cars=stations.switch_cost[relations.tail] + relations.cost_per_car,
            cost_per_hour=relations.time,
        )
        """At [relation, amount]. A leg costs the sum of the commodity's amounts times these."""
        self.transit_rates = self._rates("stations", cars=stations.transit_cost)
        """At [station, amount]. Likewise, for each stop between origin and destination."""

        self.train_cost = relations.train_cost + self._plain_prices("relations", "trains")
        self.track_cost = stations.track_cost[relations.tail]
        self.block_cost = relations.block_cost + self._plain_prices("relations", "blocks")
        self.yard_cost = stations.yard_cost + self._plain_prices("stations", "yards")
        self.min_cars, self.shortfall_cost = relations.min_cars, relations.shortfall_cost

        self.route_limits = (
            RouteLimit("max_time", relations.time, self._enforced(commodities.max_time, "time")),
            RouteLimit("max_detour", relations.distance, instance.max_distance),
            RouteLimit(
                "max_classifications",
                np.ones(len(relations)),
                self._enforced(commodities.max_classifications, "classifications") + 1,  # legs
            ),
        )

    def leg_costs(self, k: int) -> Floats:
        """What commodity k itself pays on each relation, with the stop at its end unless that is the destination."""
        stops = self.transit_rates @ self.amounts[k]
        stops[self.instance.commodities.destination[k]] = 0
        return self.leg_rates @ self.amounts[k] + stops[self.instance.relations.head]

    @cached_property
    def partner(self) -> Indices:
        """For each relation, the opposite one that balance gives as many tracks, or -1."""
        relations, commodities = self.instance.relations, self.instance.commodities
        terminals = np.union1d(commodities.origin, commodities.destination)
        balanced = np.isin(relations.tail, terminals) | np.isin(relations.head, terminals)
        opposite = self.instance.relation_between[relations.head, relations.tail].astype(np.int64)
        return np.where(balanced & self.variant.has("balance"), opposite, -1)

    @cached_property
    def most_trains(self) -> Floats:
        """For each relation, by its `max_trains`, the rule of one track, and the tracks that its partner can match."""
        relations = self.instance.relations
        trains, per_track = np.floor(relations.max_trains + TOLERANCE), relations.trains_per_track
        has_more_tracks = np.isfinite(per_track) & (not self.variant.has("one_track"))
        tracks = np.ceil(np.divide(trains, per_track, out=np.minimum(trains, 1), where=has_more_tracks))
        tracks = np.where(self.partner >= 0, np.minimum(tracks, tracks[self.partner]), tracks)
        return np.minimum(trains, np.multiply(tracks, per_track, out=np.zeros(len(tracks)), where=tracks > 0))

    @cached_property
    def resources(self) -> ResourceTerms:
        """The stations' limits and the instance's resources."""
        stations, given = self.instance.stations, self.instance.resources
        own = np.column_stack([self._enforced(getattr(stations, each.column), each.rule) for each in STATION_LIMITS])
        most = np.append(own, np.where(self._is_plain_price | (given.excess_cost == 0), np.inf, given.max))

        def memberships(table: str) -> Memberships:
            resource, member, factor = self.instance.memberships[table]
            parts = *self._own_memberships(table), (own.size + resource, member, factor)
            resource, member, factor = map(np.concatenate, zip(*parts, strict=True))
            binds = np.isfinite(most)[resource] & (factor > 0)
            return Memberships(resource[binds], member[binds], factor[binds])

        counts = np.array([each.counts for each in STATION_LIMITS] * len(stations) + list(given.counts))
        excess_cost = np.append(np.full(own.size, np.inf), given.excess_cost)
        return ResourceTerms(counts, most, excess_cost, memberships("relations"), memberships("stations"))

    def resource_name(self, resource: int) -> tuple[str, str]:
        """The rule and the subject by which the checker reports a row of `resources`."""
        stations = self.instance.stations
        station, limit = divmod(resource, len(STATION_LIMITS))
        if station < len(stations):
            return STATION_LIMITS[limit].column, stations.name[station]
        return "resource", self.instance.resources.name[resource - len(STATION_LIMITS) * len(stations)]

    def _own_memberships(self, table: str) -> Iterator[Memberships]:
        rows = np.arange(len(getattr(self.instance, table)))
        for place, limit in enumerate(STATION_LIMITS):
            if (limit.members == "station") == (table == "stations"):
                station = rows if table == "stations" else getattr(self.instance.relations, limit.members)
                yield Memberships(len(STATION_LIMITS) * station + place, rows, np.ones(len(rows)))

    def _enforced(self, limit: Floats, rule: Rule) -> Floats:
        return limit if self.variant.has(rule) else np.full(len(limit), np.inf)

    @cached_property
    def _is_plain_price(self) -> Mask:
        return (self.instance.resources.max == 0) & np.isfinite(self.instance.resources.excess_cost)

    def _plain_prices(self, table: str, counts: str) -> Floats:
        """For each relation or station, what one more of these costs there by the resources that are plain prices."""
        resources, size = self.instance.resources, len(getattr(self.instance, table))
        applies = self._is_plain_price & np.array([each == counts for each in resources.counts], bool)
        if not applies.any():
            return np.zeros(size)
        resource, member, factor = self.instance.memberships[table]
        return np.bincount(member, factor * np.where(applies, resources.excess_cost, 0)[resource], size).astype(float)

    def _rates(self, table: str, **given: Floats) -> Floats:
        return np.column_stack([given.get(amount, 0) + self._plain_prices(table, amount) for amount in AMOUNTS])

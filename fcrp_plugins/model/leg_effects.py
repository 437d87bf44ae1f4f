"""What each leg would add to the rest of a plan if one commodity took it: in cost, and against every limit."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from fcrp_plugins.model.instance import TOLERANCE, Floats, Indices, Instance, Mask
from fcrp_plugins.model.terms import AMOUNTS, STATION_LIMITS, Terms
from fcrp_plugins.model.traffic import Traffic, whole
from fcrp_plugins.model.variant import Variant


class Uses(NamedTuple):
    """How much each of some legs adds to each limit that it touches."""

    leg: Indices
    """Its place among those legs."""
    limit: Indices
    amount: Floats


class LegEffects:
    """`others` is the traffic of the plan without commodity k.

    A limit is whatever the legs of a route add up against: the rows of `Terms.resources`, then the route limits.
    """

    def __init__(self, instance: Instance, variant: Variant, others: Traffic, k: int) -> None:
        self._terms, self._members = terms, _ = _prepared(instance, variant)
        self._instance, self._others, self._k = instance, others, k
        relations, commodities = instance.relations, instance.commodities
        self._destination = commodities.destination[k]

        self.obstacles = np.zeros(len(relations), np.int64)
        """For each relation, the rules that it breaks whatever the other legs are."""
        self._on_leg, self._on_partner = self._growth()
        if variant.has("uniqueness"):
            self.obstacles += self._forks()
        brought = {name: np.float64(amount) for name, amount in zip(AMOUNTS, terms.amounts[k], strict=True)}
        self._on_leg |= {name: np.full(len(relations), amount) for name, amount in brought.items()}
        in_transit = np.arange(len(instance.stations)) != self._destination
        self._on_stop = {name: in_transit * amount for name, amount in brought.items()}
        self._on_stop["yards"] = 1.0 * (in_transit & (others.use["max_cars"] == 0))
        self.cost = self._costs()
        """For each relation, without the price of passing a limit."""

        # A leg counts by how much it lengthens the shortest way, so a route passes its limit as soon as it is bound to.
        binding = [each for each in terms.route_limits if each.most[k] < np.inf]
        self._lengths = [(each.per_relation, self.least_onward(each.per_relation)) for each in binding]
        origin, resources = commodities.origin[k], terms.resources
        slack = [each.most[k] - least[origin] for each, (_, least) in zip(binding, self._lengths, strict=True)]
        self.room = np.append(np.maximum(resources.max - resource_totals(others), 0), slack) + TOLERANCE
        """For each limit."""
        self.is_hard = np.append(np.isinf(resources.excess_cost), np.ones(len(binding), bool))
        self.price = np.append(np.nan_to_num(resources.excess_cost, posinf=0), np.zeros(len(binding)))
        """For each unit past a limit that is not hard."""

    def least_onward(self, amounts: Floats) -> Floats:
        """For each station, the least sum of the relations' amounts to the destination, whatever the rules."""
        relations, size = self._instance.relations, len(self._instance.stations)
        backwards = csr_array((amounts, (relations.head, relations.tail)), (size, size))
        return csgraph.dijkstra(backwards, indices=self._destination)

    def still_open(self, station: int) -> Indices:
        """The limits that a route may add to once it has come to this station. It never returns to an earlier one."""
        own = len(STATION_LIMITS)
        limits = np.r_[own * station : own * (station + 1), own * len(self._instance.stations) : len(self.room)]
        return limits[np.isfinite(self.room[limits])]

    def uses(self, legs: Indices) -> Uses:
        """Of relations from whose end the destination can be reached."""
        relations, everywhere = self._instance.relations, np.arange(len(legs))
        tail, head, first = relations.tail[legs], relations.head[legs], len(self._terms.resources.max)
        parts = [
            self._counted("relations", legs, self._on_leg, legs),
            self._counted("relations", self._terms.partner[legs], self._on_partner, legs),
            self._counted("stations", head, self._on_stop, head),
        ]
        for limit, (length, least) in enumerate(self._lengths, first):
            detour = np.maximum(length[legs] + least[head] - least[tail], 0)
            parts.append(Uses(everywhere, np.full(len(legs), limit), detour))
        leg, limits, amount = map(np.concatenate, zip(*parts, strict=True))
        pairs, place = np.unique(leg * len(self.room) + limits, return_inverse=True)
        total = np.bincount(place, amount, len(pairs)).astype(float)
        return Uses(pairs // len(self.room), pairs % len(self.room), total)

    def _counted(self, table: str, members: Indices, more: dict[str, Floats], at: Indices) -> Uses:
        """The resources of these relations or stations, when each has so much more of what they count."""
        entries = self._members[table][members].tocoo()
        counts, amount = self._terms.resources.counts[entries.col], np.zeros(entries.nnz)
        for what, amounts in more.items():
            amount += (counts == what) * amounts[at][entries.row]
        return Uses(entries.row.astype(np.int64), entries.col.astype(np.int64), amount * entries.data)

    def _growth(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The trains, tracks and blocks that a leg adds on its relation, and that balance adds on the opposite one."""
        relations, commodities, others = self._instance.relations, self._instance.commodities, self._others
        partner, per_track = self._terms.partner, relations.trains_per_track
        by_length = (others.length + commodities.length[self._k]) / relations.max_length
        needed = whole(np.maximum(by_length, (others.weight + commodities.weight[self._k]) / relations.max_weight))
        trains = np.maximum(needed - others.trains, 0)
        tracks = np.maximum(whole(needed / per_track) - others.tracks, 0)

        has_second_track = (tracks > 0) & (others.tracks + tracks > 1)
        cannot_match = (partner >= 0) & has_second_track & np.isinf(per_track[partner])
        follows = (partner >= 0) & (tracks > 0) & ~cannot_match
        least_back = np.nan_to_num(per_track[partner], posinf=0) * (others.tracks + tracks - 1) + 1
        back_trains = follows * np.maximum(least_back - others.trains[partner], 0)

        self.obstacles += cannot_match
        self.obstacles += (has_second_track & self._terms.variant.has("one_track")) * (1 + follows)
        growth = []
        for rows, more, more_tracks in ((slice(None), trains, tracks), (partner, back_trains, follows * tracks)):
            self.obstacles += (more > 0) & (others.trains[rows] + more > relations.max_trains[rows] + TOLERANCE)
            opens = (more > 0) & (others.trains[rows] == 0)
            growth.append({"trains": more, "tracks": more_tracks, "blocks": 1.0 * opens})
        return growth[0], growth[1]

    def _forks(self) -> Mask:
        """The relations that leave a station otherwise than the other cars for the destination do."""
        tail, others = self._instance.relations.tail, self._others
        taken = others.relation[self._instance.commodities.destination[others.commodity] == self._destination]
        return np.isin(tail, tail[taken]) & ~np.isin(np.arange(len(tail)), taken)

    def _costs(self) -> Floats:
        terms, cars = self._terms, self._others.cars
        cost = terms.leg_costs(self._k) + (terms.yard_cost * self._on_stop["yards"])[self._instance.relations.head]
        for what, price in (("trains", terms.train_cost), ("tracks", terms.track_cost), ("blocks", terms.block_cost)):
            cost += self._on_leg[what] * price + self._on_partner[what] * price[terms.partner]
        missing = np.maximum(terms.min_cars - cars, 0)
        return cost + terms.shortfall_cost * (np.maximum(missing - self._on_leg["cars"], 0) - (cars > 0) * missing)


def resource_totals(flow: Traffic) -> Floats:
    """A plan's use of each row of `Terms.resources`."""
    return np.append(np.column_stack([flow.use[each.column] for each in STATION_LIMITS]), flow.resource_use)


@lru_cache(maxsize=1)  # a page explains many commodities of one plan
def _prepared(instance: Instance, variant: Variant) -> tuple[Terms, dict[str, csr_array]]:
    """The terms, and for relations and for stations the factor at [member, resource]."""
    terms, members = Terms(instance, variant), {}
    for table in ("relations", "stations"):
        resource, member, factor = getattr(terms.resources, table)
        shape = len(getattr(instance, table)), len(terms.resources.max)
        members[table] = csr_array((factor, (member, resource)), shape)
    return terms, members

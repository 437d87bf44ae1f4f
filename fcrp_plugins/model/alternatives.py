"""One commodity's possible routes against the rest of a plan, the forbidden ones too."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fcrp_plugins.model.instance import TOLERANCE, Floats, Indices, Instance
from fcrp_plugins.model.traffic import Traffic, balance_partners, station_limits, whole
from fcrp_plugins.model.variant import Variant

_TRAIN_LIMITS = ("max_tracks_in", "max_tracks_out", "max_trains_in", "max_trains_out")


class _Partial(NamedTuple):
    rank: int
    cost: float
    obstacles: int
    time: float
    rising: bool
    path: tuple[int, ...]


class Alternatives:
    """`others` is the traffic of the plan without commodity k."""

    def __init__(self, instance: Instance, variant: Variant, others: Traffic, k: int) -> None:
        self.instance, self.variant, self.k = instance, variant, k
        stations, relations, commodities = instance.stations, instance.relations, instance.commodities
        tail, head = relations.tail, relations.head
        self.destination = commodities.destination[k]
        self.level = instance.ruling_levels(variant)  # NaN neither rises nor falls

        by_length = (others.length + commodities.length[k]) / relations.max_length
        needed = whole(np.maximum(by_length, (others.weight + commodities.weight[k]) / relations.max_weight))
        trains = np.maximum(needed - others.trains, 0)
        tracks = np.maximum(whole(needed / relations.trains_per_track) - others.tracks, 0)
        partner = balance_partners(instance)
        balanced = (partner >= 0) & (tracks > 0) & variant.has("balance")
        has_second_track = (tracks > 0) & (others.tracks + tracks > 1)
        cannot_match = balanced & has_second_track & np.isinf(relations.trains_per_track[partner])
        least = np.nan_to_num(relations.trains_per_track[partner], posinf=0) * (others.tracks + tracks - 1) + 1
        follows = balanced & ~cannot_match
        back_trains, back_tracks = follows * np.maximum(least - others.trains[partner], 0), follows * tracks
        self.cost = (
            commodities.cars[k] * (stations.switch_cost[tail] + commodities.car_cost[k] * relations.time)
            + trains * relations.train_cost
            + tracks * stations.track_cost[tail]
            + back_trains * relations.train_cost[partner]
            + back_tracks * stations.track_cost[head]
        )
        self.at_tail = np.column_stack([back_tracks, tracks, back_trains, trains])
        self.at_head = np.column_stack([tracks, back_tracks, trains, back_trains])
        spare = {limit: np.full(len(stations), np.inf) for limit in (*_TRAIN_LIMITS, "max_cars")}
        for limit in station_limits(variant):
            spare[limit] = np.maximum(getattr(stations, limit) - others.use[limit], 0) + TOLERANCE
        self.spare = np.column_stack([spare[limit] for limit in _TRAIN_LIMITS])

        self.own_obstacles = (
            (self.at_head > self.spare[head]).sum(axis=1)
            + (has_second_track & variant.has("one_track")) * (1 + follows)  # its partner too
            + cannot_match
            + ((head != self.destination) & (spare["max_cars"][head] < commodities.cars[k]))
        )
        if variant.has("uniqueness"):
            taken = np.unique(others.relation[commodities.destination[others.commodity] == self.destination])
            self.own_obstacles += np.isin(tail, tail[taken]) & ~np.isin(np.arange(len(relations)), taken)

    def paths(self, count: int, legal_first: bool) -> Iterator[tuple[int, ...]]:
        """Up to `count` paths that keep any hierarchy rule: the cheapest, or those with the fewest obstacles."""
        queue, wanted = [_Partial(0, 0.0, 0, 0.0, False, ())], count
        seen: dict[tuple[int, bool], list[tuple[float, ...]]] = defaultdict(list)
        while queue and wanted:
            partial = heapq.heappop(queue)
            here = self._end(partial.path)
            if here == self.destination:
                wanted -= 1
                yield partial.path
                continue
            arrival = self.at_head[partial.path[-1]].tolist() if partial.path else [0.0] * 4
            marks = (partial.cost, partial.obstacles, partial.time, len(partial.path), *arrival) if legal_first else ()
            marks = marks[1:] if count == 1 else marks  # an earlier rival has fewer obstacles, or is cheaper
            rivals = seen[here, partial.rising]
            if sum(all(a <= b for a, b in zip(rival, marks, strict=True)) for rival in rivals) < count:
                rivals.append(marks)
                for longer in self._extensions(partial, here, np.array(arrival), legal_first):
                    heapq.heappush(queue, longer)

    def _end(self, path: tuple[int, ...]) -> int:
        return int(self.instance.relations.head[path[-1]] if path else self.instance.commodities.origin[self.k])

    def _extensions(self, partial: _Partial, here: int, arrival: Floats, legal_first: bool) -> Iterator[_Partial]:
        instance, commodities, level = self.instance, self.instance.commodities, self.level
        rises, is_goal = level >= level[here], np.arange(len(level)) == self.destination
        open_to = (instance.relation_between[here] >= 0) & (~rises | is_goal | (level < level[self.destination]))
        open_to &= level > level[here] if partial.rising else True
        open_to[instance.relations.tail[list(partial.path)]] = False
        legs: Indices = instance.relation_between[here, open_to].astype(np.int64)

        newly_over = (arrival + self.at_tail[legs] > self.spare[here]) & (arrival <= self.spare[here])
        obstacles = partial.obstacles + self.own_obstacles[legs] + newly_over.sum(axis=1)
        cost, time = partial.cost + self.cost[legs], partial.time + instance.relations.time[legs]
        if self.variant.has("time"):
            max_time = commodities.max_time[self.k] + TOLERANCE
            obstacles += (time > max_time) & (partial.time <= max_time)
        if self.variant.has("classifications"):
            max_stops = commodities.max_classifications[self.k] + TOLERANCE
            obstacles += ~is_goal[open_to] & (len(partial.path) <= max_stops < len(partial.path) + 1)
        rows = zip(*(column.tolist() for column in (obstacles, cost, time, rises[open_to], legs)), strict=True)
        for count, price, hours, rising, leg in rows:
            yield _Partial(count * legal_first, price, count, hours, rising, (*partial.path, leg))

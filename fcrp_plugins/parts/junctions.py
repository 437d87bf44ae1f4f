"""Moving the places where trains meet. It matters most where trains are all the cost, and the plan is nearly a tree.

Each operator first estimates the change from the trains' opening costs, which is much quicker than a move.
"""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from fcrp_plugins import native
from fcrp_plugins.compiling.kernels import kernel
from fcrp_plugins.core.settings import Tune
from fcrp_plugins.model.instance import Floats, Indices
from fcrp_plugins.native import Move, compiled
from fcrp_plugins.parts.fields import Chance, Count
from fcrp_plugins.routing.plan import carriage
from fcrp_plugins.routing.records import Relation
from fcrp_plugins.routing.trains import load_with
from fcrp_plugins.search.kinds import RuinOperator
from fcrp_plugins.search.state import MoveState, next_below, next_uniform

SKIP_CHANCE = 0.2  # that a yard is not considered, so that the best by the estimate is not the only one ever tried

LargeShare = Annotated[float, Field(gt=0), Tune(1, 60, log=True)]


class _Estimating(RuinOperator):
    most_trains: Annotated[Count, Tune(2, 20)] = 12
    """Into the yard."""
    patience: Annotated[float, Field(ge=0), Tune(1, 10, log=True)] = 2.5
    """It leaves the plan alone if the trains are estimated to cost more by this many times the temperature."""


class Regroup(_Estimating):
    """Take away all trains into a small yard, and offer a train out of the yard that could best take its place."""

    share: LargeShare = 20.0

    def new_memory(self, move: Move) -> Floats:
        return np.zeros(self.most_trains)

    @compiled
    def ruin(self, move: Move) -> None:
        old = move.relations.head[move._state.plan.routes.legs[0, native.random_commodity(move)]]
        change, way_on = _best_replacement(move._state, old, self.memory)
        if change <= self.patience * move.temperature:
            _remove_trains_into(move, old)
            if way_on >= 0:
                native.offer_train(move, way_on)


class Gather(_Estimating):
    """Offer a train out of an idle yard, and take away the trains of the stations that could reach it for less."""

    share: LargeShare = 10.0
    close_chance: Chance = 0.5
    """The chance that it also empties a yard that one of those trains ran to."""
    further_chance: Chance = 0.2
    """The chance that it takes the next train of a route away too, so that the cars can turn round."""

    def new_memory(self, move: Move) -> Indices:
        return np.zeros(self.most_trains, np.int64)

    @compiled
    def ruin(self, move: Move) -> None:
        state, relations = move._state, move.relations
        new = _random_candidate(state, relations.tail[native.random_leg(move, native.random_commodity(move))])
        if new < 0 or state.plan.leaving.size[relations.head[new]]:
            return
        count, saving = _list_dearer_trains(state, relations.head[new], self.memory)
        if not count:
            return
        old = relations.head[self.memory[native.below(move, count)]]
        closes, way_on = native.chance(move, self.close_chance), _cheapest_way_on(state, relations.head[new], old)
        if way_on < 0 or relations.opening_cost[way_on] * (not closes) - saving > self.patience * move.temperature:
            return
        native.offer_train(move, way_on)
        for relation in self.memory[:count]:
            while relation >= 0:
                native.remove_train(move, relation, False)
                goes_on = native.chance(move, self.further_chance)
                relation = _train_from(state, relations.head[relation]) if goes_on else -1
        if closes:
            _remove_trains_into(move, old)


@compiled
def _remove_trains_into(move: Move, yard: int) -> None:
    for relation in native.trains_at(move, yard):
        if move.relations.head[relation] == yard:
            native.remove_train(move, relation, True)


@kernel
def _best_replacement(state: MoveState, old: int, elsewhere: Floats) -> tuple[float, int]:
    """The change in the cost of trains, and the relation to offer, or -1 if the other yards in use will do."""
    plan, count, neediest, freed = state.plan, state.plan.arriving.size[old], 0, 0.0
    if count > len(elsewhere) or not plan.stations[old].in_transit:
        return math.inf, -1
    for slot in range(plan.leaving.size[old]):
        relation = plan.relations[plan.leaving.items[old, slot]]
        freed += relation.opening_cost * (relation.riders <= plan.stations[old].in_transit)
    least, best = 0.0, -1
    for slot in range(count):
        feeder = plan.relations[plan.arriving.items[old, slot]]
        freed += feeder.opening_cost - _disruption(state, feeder)
        way_on = _cheapest_way_on(state, plan.arriving.ends[old, slot], old)
        elsewhere[slot] = plan.relations[way_on].opening_cost if way_on >= 0 else math.inf
        least += elsewhere[slot]
        neediest = slot if elsewhere[slot] > elsewhere[neediest] else neediest
    station = plan.stations[plan.arriving.ends[old, neediest]]
    for place in range(station.first_candidate, station.end_narrow):
        new, total = plan.network.candidates[place].head, 0.0
        for slot in range(0 if plan.leaving.size[new] else count):
            total += min(elsewhere[slot], plan.network.rest[new, plan.arriving.ends[old, slot]].opening_cost)
        state.router.work += 1 + count // 4
        if total < least and not plan.leaving.size[new] and next_uniform(state) > SKIP_CHANCE:
            way_on = _cheapest_way_on(state, new, old)
            if way_on >= 0 and total + plan.relations[way_on].opening_cost < least:
                least, best = total + plan.relations[way_on].opening_cost, way_on
    return least - freed, best


@kernel
def _disruption(state: MoveState, relation: Relation) -> float:
    """A guess at what a relation's riders will pay more on another way: for room on trains, and for a detour."""
    commodities = state.plan.network.commodities
    own = relation.riders * carriage(commodities[relation.first_rider % len(commodities)], relation.rates)
    return relation.opening_cost * load_with(relation, 0.0, 0.0) + own


@kernel
def _random_candidate(state: MoveState, station: int) -> int:
    """A relation from the station to a yard, and more likely one that is cheap to open; or -1."""
    first, end = state.plan.stations[station].first_candidate, state.plan.stations[station].end_candidate
    slot = first + int(next_uniform(state) * next_uniform(state) * (end - first))
    return state.plan.network.candidates[slot].relation if first < end else -1


@kernel
def _list_dearer_trains(state: MoveState, yard: int, trains: Indices) -> tuple[int, float]:
    """Fill in trains that cost no less than one from their station to the yard. Says how many, and how much more."""
    plan, count, saving, size = state.plan, 0, 0.0, len(state.plan.stations)
    start = next_below(state, size)
    for step in range(size):
        station = start + step if start + step < size else start + step - size
        opening = plan.network.rest[yard, station].opening_cost
        if opening < math.inf and plan.leaving.size[station] and count < len(trains):
            r = _train_from(state, station)
            if opening <= plan.relations[r].opening_cost:
                trains[count], count = r, count + 1
                saving += plan.relations[r].opening_cost - opening - _disruption(state, plan.relations[r])
    state.router.work += size // 8
    return count, saving


@kernel
def _cheapest_way_on(state: MoveState, station: int, old: int) -> int:
    """The relation that is cheapest to open to a yard whose train leads neither back nor to the old yard; or -1."""
    plan = state.plan
    for place in range(plan.stations[station].first_candidate, plan.stations[station].end_narrow):
        yard = plan.network.candidates[place].head
        state.router.work += 1
        if plan.leaving.size[yard] and yard != old and plan.leaving.ends[yard, 0] not in (old, station):
            return plan.network.candidates[place].relation
    return -1


@kernel
def _train_from(state: MoveState, station: int) -> int:
    leaving = state.plan.leaving
    return leaving.items[station, next_below(state, leaving.size[station])] if leaving.size[station] else -1

"""Repairs that use the router: how one commodity is routed."""

from typing import Annotated

from pydantic import Field

from fcrp_plugins import native
from fcrp_plugins.core.settings import Tune
from fcrp_plugins.native import Move, Struct, compiled
from fcrp_plugins.parts.fields import Chance, Count
from fcrp_plugins.search.kinds import Repair
from fcrp_plugins.search.subtrees import route_subtree

TRIES = 12  # random riders at a full yard to look at; most are in transit, so few more would be found


class Cheapest(Repair):
    """Take the cheapest legal route, at its marginal cost."""

    @compiled
    def repair(self, move: Move, commodity: int, limit: float) -> None:
        native.route(move, commodity, limit)


class Draws(Struct):
    """What a repair has drawn for the move in hand."""

    discount: float = 0.0
    eviction_price: float = 0.0
    evictions_left: int = 0


class Discounted(Repair):
    """Show new trains at a discount to the first commodities of a move, so that one can open a train for several."""

    most_discount: Chance = 0.8
    """Each move draws a discount up to this. It falls to nothing for the last commodity."""

    def new_memory(self, move: Move) -> Draws:
        return Draws()

    @compiled
    def repair(self, move: Move, commodity: int, limit: float) -> None:
        if move.repaired == 0:
            self.memory.discount = self.most_discount * native.uniform(move)
        native.discount_trains(move, _discount_now(move, self.memory))
        native.route(move, commodity, limit)


@compiled
def _discount_now(move: Move, draws: Draws) -> float:
    return draws.discount * max(0.0, 1 - move.repaired / max(1, move.ruined))


class Evicting(Discounted):
    """As Discounted, but a commodity may push others off a full train or out of a full yard. They are routed later."""

    discount_chance: Chance = 0.7
    """The chance that a move has a discount at all."""
    most_evictions: Annotated[Count, Tune(1, 8)] = 5
    """Commodities of one move that may push others."""
    least_price: Annotated[float, Field(ge=0), Tune(0, 0.2)] = 0.05
    """Each move draws a price for pushing others, between this and `most_price`, in typical trains."""
    most_price: Annotated[float, Field(ge=0), Tune(0.2, 1)] = 0.5

    @compiled
    def repair(self, move: Move, commodity: int, limit: float) -> None:
        draws = self.memory
        if move.repaired == 0:
            draws.discount = self.most_discount * native.uniform(move) * native.chance(move, self.discount_chance)
            draws.evictions_left = 1 + native.below(move, self.most_evictions)
            share = self.least_price + (self.most_price - self.least_price) * native.uniform(move)
            draws.eviction_price = share * move.train_price
        discount = _discount_now(move, draws)
        native.discount_trains(move, discount)
        if draws.evictions_left:
            native.allow_eviction(move, draws.eviction_price)
            path, has_evicted = native.cheapest_path(move, commodity, limit), False
            for relation in path:
                if (1 - discount) * native.added_cost(move, commodity, relation) > draws.eviction_price:
                    has_evicted |= _evict_from_train(move, commodity, relation)
                has_evicted |= _evict_from_yard(move, commodity, move.relations.head[relation])
            draws.evictions_left -= has_evicted
            if not len(path) or native.take_path(move, commodity, path):
                return
        native.route(move, commodity, limit)


@compiled
def _evict_from_train(move: Move, commodity: int, relation: int) -> bool:
    """Take out random riders until the commodity fits on the trains that run. Says whether any had to go."""
    trains, table, has_evicted = move.relations, move.commodities, False
    length = trains.length[relation] + table.length[commodity] - trains.trains[relation] * trains.max_length[relation]
    weight = trains.weight[relation] + table.weight[commodity] - trains.trains[relation] * trains.max_weight[relation]
    for other in native.sample(move, native.riders(move, relation), trains.riders[relation]):
        if (length > 0 or weight > 0) and not native.is_taken_out(move, other):
            native.take_out_with_followers(move, other, trains.tail[relation])
            length, weight, has_evicted = length - table.length[other], weight - table.weight[other], True
    return has_evicted


@compiled
def _evict_from_yard(move: Move, commodity: int, station: int) -> bool:
    """Take out random commodities in transit until a yard can classify this one. Says whether any had to go."""
    table, has_evicted = move.commodities, False
    excess = table.cars[commodity] - move.stations.spare_cars[station]
    if excess <= 0 or station == table.destination[commodity]:
        return False
    for _ in range(TRIES):
        relation = native.random_train_at(move, station)
        if excess > 0 and relation >= 0 and move.relations.riders[relation]:
            other = native.riders(move, relation)[native.below(move, move.relations.riders[relation])]
            in_transit = table.origin[other] != station and table.destination[other] != station
            if in_transit and not native.is_taken_out(move, other):
                native.take_out_with_followers(move, other, move.relations.tail[relation])
                excess, has_evicted = excess - table.cars[other], True
    return has_evicted


class Together(Repair):
    """As Cheapest, but under uniqueness a subtree is routed as one, from the station where the move has cut it."""

    @compiled
    def repair(self, move: Move, commodity: int, limit: float) -> None:
        if not route_subtree(move._state, commodity, limit):
            native.route(move, commodity, limit)

"""Ruin operators that work on a few trains. Each is quick, so a search makes many thousand such moves a second."""

from typing import Annotated

from pydantic import Field

from fcrp_plugins import native
from fcrp_plugins.core.settings import Tune
from fcrp_plugins.native import Move, compiled
from fcrp_plugins.parts.fields import Chance, Count
from fcrp_plugins.parts.trains import (
    EVEN,
    disturb,
    empty_room,
    new_end,
    offer_to_riders,
    poorly_filled_train,
    take_out_riders,
    train_beside,
)
from fcrp_plugins.search.kinds import RuinOperator, Share


class _RemovesTrains(RuinOperator):
    bar_chance: Chance = 0.55
    """The chance that a removed train may not come back in the same move. Without that, most riders would reopen it."""


class _SeeksEmptyTrains(_RemovesTrains):
    station_chance: Chance = 0.7
    """The chance that it looks for a poorly filled train from a random station, and not from a random commodity."""
    comparisons: Annotated[int, Field(ge=0, le=1000), Tune(0, 8)] = 4
    """How many neighbouring trains it compares in doing so."""


class CloseTrain(_SeeksEmptyTrains):
    """Take away a poorly filled train, and reroute its riders."""

    share: Share = 2.5

    @compiled
    def ruin(self, move: Move) -> None:
        relation = poorly_filled_train(move, self.station_chance, self.comparisons)
        native.remove_train(move, relation, native.chance(move, self.bar_chance))


class CloseSeveral(_SeeksEmptyTrains):
    """Take away a poorly filled train, and take away or thin out some beside it."""

    share: Share = 1.5
    most_trains: Annotated[Count, Tune(1, 5)] = 2
    """Beside the first."""
    most_riders: Annotated[Count, Tune(1, 10)] = 5
    """That it takes off a train that stays."""

    @compiled
    def ruin(self, move: Move) -> None:
        relation = poorly_filled_train(move, self.station_chance, self.comparisons)
        native.remove_train(move, relation, native.chance(move, self.bar_chance))
        for _ in range(1 + native.below(move, self.most_trains)):
            disturb(move, train_beside(move, relation), self.bar_chance, self.most_riders)


class Shortcut(_RemovesTrains):
    """Offer a train that skips some stops of a random route, perhaps instead of one of its legs."""

    share: Share = 2.3
    most_riders: Annotated[Count, Tune(5, 60, log=True)] = 16
    """Of the commodities that might like the new train, in each direction."""
    replace_chance: Chance = 0.5
    """The chance that the emptier of the first and the last skipped leg loses a train."""
    neighbour_chance: Chance = 0.25
    """The chance that riders of a neighbouring train are rerouted too, to use the room that comes free."""
    most_neighbours: Count = 3
    """How many of those, at most."""

    @compiled
    def ruin(self, move: Move) -> None:
        legs = native.path(move, native.random_commodity(move))
        if len(legs) < 2:
            return
        start = native.below(move, len(legs) - 1)
        first, last = legs[start], legs[start + 1 + native.below(move, len(legs) - start - 1)]
        offer_to_riders(move, move.relations.tail[first], move.relations.head[last], self.most_riders)
        if native.chance(move, self.replace_chance):
            emptier = first if empty_room(move, first) > empty_room(move, last) else last
            native.remove_train(move, emptier, native.chance(move, self.bar_chance))
        if native.chance(move, self.neighbour_chance):
            take_out_riders(
                move, train_beside(move, first if native.chance(move, EVEN) else last), self.most_neighbours
            )


class Redirect(_SeeksEmptyTrains):
    """Move one end of a train to a yard that is near the train or linked to that end."""

    share: Share = 4.0
    most_riders: Annotated[Count, Tune(5, 60, log=True)] = 16
    """Of the commodities that might like the new train, in each direction."""
    empty_chance: Chance = 0.85
    """The chance that it moves a poorly filled train, and not that of a random leg."""
    upper_end_chance: Chance = 0.3
    """The chance that it insists on moving the end at the larger yard, since the smaller one needs its train."""

    @compiled
    def ruin(self, move: Move) -> None:
        if native.chance(move, self.empty_chance):
            relation = poorly_filled_train(move, self.station_chance, self.comparisons)
        else:
            relation = native.random_leg(move, native.random_commodity(move))
        tail, head, level = move.relations.tail[relation], move.relations.head[relation], move.stations.level
        moves_head = native.chance(move, EVEN)
        if level[tail] != level[head] and native.chance(move, self.upper_end_chance):
            moves_head = level[head] < level[tail]
        yard = new_end(move, tail, head, True) if moves_head else new_end(move, head, tail, False)
        native.remove_train(move, relation, native.chance(move, self.bar_chance))
        offer_to_riders(move, tail if moves_head else yard, yard if moves_head else head, self.most_riders)


class Neighbours(RuinOperator):
    """Reroute a random commodity, and some that share trains and stations with it or with each other."""

    share: Share = 1.4
    most_trains: Annotated[Count, Tune(2, 30, log=True)] = 10
    """From which it takes riders."""
    most_riders: Annotated[Count, Tune(1, 5)] = 2
    """From each of them."""
    first_chance: Chance = 0.3
    """The chance that the first commodity is routed before the others, and so gets the room that they have left."""

    @compiled
    def ruin(self, move: Move) -> None:
        commodity = native.random_commodity(move)
        relation = native.random_leg(move, commodity)
        native.take_out_with_followers(move, commodity, move.relations.tail[relation])
        if native.chance(move, self.first_chance):
            native.route_first(move, commodity)
        for _ in range(1 + native.below(move, self.most_trains)):
            chosen = native.taken_out(move)
            relation = native.random_leg(move, chosen[native.below(move, len(chosen))] if len(chosen) else commodity)
            take_out_riders(
                move, train_beside(move, relation) if native.chance(move, EVEN) else relation, self.most_riders
            )


class SingleCommodity(RuinOperator):
    """Reroute one random commodity."""

    share: Share = 0.2

    @compiled
    def ruin(self, move: Move) -> None:
        commodity = native.random_commodity(move)
        native.take_out_with_followers(move, commodity, move.relations.tail[native.random_leg(move, commodity)])


class MakeRoom(_RemovesTrains):
    """Clear some trains at the ends of an unrouted commodity, and route it first."""

    share: Share = 1.0
    most_trains: Annotated[Count, Tune(1, 6)] = 3
    """That it takes away or thins out."""
    most_riders: Annotated[Count, Tune(1, 10)] = 4
    """That it takes off a train that stays."""
    further_chance: Chance = 0.3
    """The chance that it turns to a train one station further on."""

    @compiled
    def ruin(self, move: Move) -> None:
        commodity = native.random_unrouted(move)
        if commodity < 0:
            return
        native.route_first(move, commodity)
        for _ in range(native.below(move, self.most_trains + 1)):
            ends = move.commodities.origin if native.chance(move, EVEN) else move.commodities.destination
            relation = native.random_train_at(move, ends[commodity])
            if relation >= 0:
                relation = train_beside(move, relation) if native.chance(move, self.further_chance) else relation
                disturb(move, relation, self.bar_chance, self.most_riders)

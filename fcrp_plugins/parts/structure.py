"""Ruin operators that change a plan's structure: a whole subtree of routes, or the role of a yard."""

from typing import Annotated

from fcrp_plugins import native
from fcrp_plugins.core.settings import Tune
from fcrp_plugins.native import Move, compiled
from fcrp_plugins.parts.fields import Chance, Count
from fcrp_plugins.parts.trains import EVEN, empty_room, offer_to_riders, other_end, yard_near
from fcrp_plugins.search.kinds import RuinOperator, Share


class Subtree(RuinOperator):
    """Reroute all that share a train and a destination with a random commodity, or a train and an origin."""

    share: Share = 0.5
    most: Annotated[Count, Tune(5, 60, log=True)] = 20
    """Of those commodities."""

    @compiled
    def ruin(self, move: Move) -> None:
        first = native.random_commodity(move)
        relation, left = native.random_leg(move, first), self.most
        ends = move.commodities.destination if native.chance(move, EVEN) else move.commodities.origin
        for commodity in native.riders(move, relation):
            if ends[commodity] == ends[first] and left > 0:
                native.take_out_with_followers(move, commodity, move.relations.tail[relation])
                left -= 1


class ShiftHub(RuinOperator):
    """Hand some of a yard's trains over to a yard near it, so that the second can take on its role."""

    share: Share = 0.5
    most_trains: Annotated[Count, Tune(1, 8)] = 3
    """That it hands over beside the first."""
    bar_chance: Chance = 0.8
    """The chance that the old trains may not come back in the same move."""

    @compiled
    def ruin(self, move: Move) -> None:
        old = native.random_yard(move)
        new, bars = yard_near(move, old, old), native.chance(move, self.bar_chance)
        if new == old:
            return
        for relation in native.sample(move, native.trains_at(move, old), 2 + native.below(move, self.most_trains)):
            tail, head = move.relations.tail[relation], move.relations.head[relation]
            moved = native.relation_between(move, new if tail == old else tail, new if head == old else head)
            native.remove_train(move, relation, bars)
            if moved >= 0 and not move.relations.trains[moved]:
                native.offer_train(move, moved)


class Relieve(RuinOperator):
    """Take a poorly filled train away from a station that is past a limit, and perhaps offer it at another yard."""

    share: Share = 1.0
    comparisons: Annotated[Count, Tune(1, 8)] = 2
    """How many other trains at the station it compares with the first."""
    offer_chance: Chance = 0.6
    """The chance that it offers the train elsewhere."""
    most_riders: Annotated[Count, Tune(2, 40, log=True)] = 10
    """Of the commodities that might like that train, in each direction."""

    @compiled
    def ruin(self, move: Move) -> None:
        station = native.random_overloaded(move)
        relation = native.random_train_at(move, station) if station >= 0 else -1
        if relation < 0:
            return
        for _ in range(self.comparisons):
            other = native.random_train_at(move, station)
            relation = other if empty_room(move, other) > empty_room(move, relation) else relation
        native.remove_train(move, relation, True)
        if native.chance(move, self.offer_chance):
            fixed = other_end(move, relation, station)
            yard, leaves = yard_near(move, fixed, station), move.relations.tail[relation] == station
            offer_to_riders(move, yard if leaves else fixed, fixed if leaves else yard, self.most_riders)

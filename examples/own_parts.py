"""Compiled parts of your own in the loop of lns. Run it with: fcrp solve de-338 --solver own_parts.py:OwnParts"""

from typing import Annotated

from pydantic import Field

from fcrp_plugins import Lns, Tune, native
from fcrp_plugins.parts import Acceptance, Move, Order, RuinOperator, compiled

Count = Annotated[int, Field(ge=1), Tune(2, 40, log=True)]


@compiled
def emptier_train(move: Move, station: int) -> int:
    """Of two random trains at a station, the one with more empty room; -1 if it has none."""
    first, second = native.random_train_at(move, station), native.random_train_at(move, station)
    if first < 0:
        return -1
    trains = move.relations.trains
    return first if trains[first] - native.load(move, first) > trains[second] - native.load(move, second) else second


@compiled
def advertise(move: Move, tail: int, head: int, most: int) -> None:
    """Offer a train, and take out some commodities that might like it or the one back."""
    relation = native.relation_between(move, tail, head)
    if relation >= 0:
        native.offer_train(move, relation)
        for way in (relation, int(move.relations.partner[relation])):
            if way >= 0:
                for commodity in native.sample(move, native.likely_riders(move, way), most):
                    native.take_out_with_followers(move, commodity, move.relations.tail[way])


class SwitchYard(RuinOperator):
    """Cancel a train between a station and its yard, and perhaps offer one to another yard."""

    most: Count = 15
    """Commodities that are asked whether they like the new train."""
    offer_chance: Annotated[float, Field(ge=0, le=1), Tune(0.3, 1)] = 0.7

    @compiled
    def ruin(self, move: Move) -> None:
        relation = emptier_train(move, native.random_station(move))
        if relation < 0:
            return
        native.remove_train(move, relation, True)
        if native.chance(move, self.offer_chance):
            tail, head, level = move.relations.tail[relation], move.relations.head[relation], move.stations.level
            keeps_tail = level[tail] + native.uniform(move) > level[head] + native.uniform(move)  # the smaller stays
            link = native.random_train_at(move, head if keeps_tail else tail)
            yard = move.relations.tail[link] + move.relations.head[link] - (head if keeps_tail else tail)
            yard = yard if move.stations.is_yard[yard] else native.random_yard(move)
            advertise(move, tail if keeps_tail else yard, yard if keeps_tail else head, self.most)


class Bypass(RuinOperator):
    """Offer a train past one stop of a random route, and perhaps cancel a train at that stop."""

    most: Count = 15
    """Commodities that are asked whether they like the new train."""

    @compiled
    def ruin(self, move: Move) -> None:
        legs = native.path(move, native.random_commodity(move))
        if len(legs) > 1:
            leg = native.below(move, len(legs) - 1)
            advertise(move, move.relations.tail[legs[leg]], move.relations.head[legs[leg + 1]], self.most)
            if native.chance(move, 0.5):
                native.remove_train(move, legs[leg + native.below(move, 2)], True)


class ShakeYard(RuinOperator):
    """Reroute some commodities that change trains at one yard."""

    most: Count = 10

    @compiled
    def ruin(self, move: Move) -> None:
        yard = native.random_yard(move)
        for commodity in native.sample(move, native.passing_through(move, yard), 1 + native.below(move, self.most)):
            native.take_out_with_followers(move, commodity, yard)


class BulkyFirst(Order):
    """Those that fill most of a train first, with much noise."""

    @compiled
    def priority(self, move: Move, commodity: int) -> float:
        return move.commodities.bulk[commodity] * native.uniform(move)


class Threshold(Acceptance):
    """Threshold accepting (Dueck and Scheuer, 1990): a move stays unless the cost rises by more than a set amount."""

    width: Annotated[float, Field(ge=0), Tune(0.3, 3, log=True)] = 1.2
    """That amount, as a multiple of the temperature."""

    @compiled
    def threshold(self, move: Move) -> float:
        return move.cost + self.width * move.temperature


class OwnParts(Lns):
    """The loop and the repairs of lns, with the ruin operators, order and acceptance rule above."""

    ruin: tuple[RuinOperator, ...] = (SwitchYard(share=4), Bypass(share=2), ShakeYard())
    order: tuple[Order, ...] = (BulkyFirst(),)
    accept: Acceptance = Threshold()

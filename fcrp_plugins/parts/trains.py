"""Small steps that the ruin operators share: finding a train, and closing or offering one."""

import math

from fcrp_plugins import native
from fcrp_plugins.native import Move, compiled

EVEN = 0.5  # the chance of each of two choices that are as good as each other
TRIES = 6  # to find a yard for a train's new end; most of the nearest stations are not yards
YARD_DRAWS, SECOND_YARD_CHANCE = 5, 0.3  # always taking the nearer of two would keep some yards out of reach
COST_EXPONENT, RIDERS_EXPONENT = 1.25, 0.75  # see `_waste`; both are tuned


@compiled
def train_beside(move: Move, relation: int) -> int:
    """A random relation with a train that shares a station with this one, or -1."""
    ends = move.relations.tail if native.chance(move, EVEN) else move.relations.head
    return native.random_train_at(move, ends[relation])


@compiled
def other_end(move: Move, relation: int, station: int) -> int:
    return move.relations.tail[relation] + move.relations.head[relation] - station


@compiled
def yard_near(move: Move, fixed: int, moved: int) -> int:
    """A new place for the end `moved` of a train: a yard near either end, or one that has a train with `moved`."""
    station = moved
    for _ in range(TRIES):
        link = native.random_train_at(move, moved) if native.chance(move, EVEN) else -1
        if link < 0:
            station = native.station_near(move, moved if native.chance(move, EVEN) else fixed)
        else:
            station = other_end(move, link, moved)
        if station != fixed and station != moved and move.stations.is_yard[station]:
            break
    return station


@compiled
def new_end(move: Move, fixed: int, moved: int, moves_head: bool) -> int:
    """As `yard_near`, but it prefers a yard of a fitting level that is near `fixed` and has no train with it yet."""
    level, chosen, least_time = move.stations.level, -1, math.inf
    wanted = 1 + native.chance(move, SECOND_YARD_CHANCE)
    for _ in range(YARD_DRAWS):
        yard = yard_near(move, fixed, moved)
        new = native.relation_between(move, fixed if moves_head else yard, yard if moves_head else fixed)
        if new >= 0 and not move.relations.trains[new] and (level[yard] < level[fixed] or level[moved] >= level[fixed]):
            if move.relations.time[new] < least_time:
                chosen, least_time = yard, move.relations.time[new]
            wanted -= 1
            if not wanted:
                break
    return chosen if chosen >= 0 else yard


@compiled
def empty_room(move: Move, relation: int) -> float:
    """The empty room on a relation, in trains. Where its one train runs because of balance, the mean of both ways."""
    trains, partner = move.relations.trains[relation], move.relations.partner[relation]
    empty = trains - native.load(move, relation)
    return (empty + 1 - native.load(move, partner)) / 2 if partner >= 0 and trains == 1 else empty


@compiled
def _waste(move: Move, relation: int) -> float:
    """How much a train invites closing: by its empty room and its cost, and the less the more riders must move."""
    cost, riders = move.relations.opening_cost[relation], move.relations.riders[relation]
    return empty_room(move, relation) * math.pow(cost, COST_EXPONENT) / math.pow(max(1.0, riders), RIDERS_EXPONENT)


@compiled
def poorly_filled_train(move: Move, station_chance: float, comparisons: int) -> int:
    """A relation with much empty room: the most wasteful of a few on a short walk along trains.

    With `station_chance` the walk begins at a random station, and else at a random leg, which favours busy trains.
    """
    relation = native.random_train_at(move, native.random_station(move)) if native.chance(move, station_chance) else -1
    if relation < 0:
        relation = native.random_leg(move, native.random_commodity(move))
    most = _waste(move, relation)
    for _ in range(comparisons):
        other = train_beside(move, relation)
        waste = _waste(move, other)
        if waste > most:
            relation, most = other, waste
    return relation


@compiled
def take_out_riders(move: Move, relation: int, most: int) -> None:
    """Take out between one and `most` random riders of a relation."""
    for commodity in native.sample(move, native.riders(move, relation), 1 + native.below(move, most)):
        native.take_out_with_followers(move, commodity, move.relations.tail[relation])


@compiled
def disturb(move: Move, relation: int, bar_chance: float, most_riders: int) -> None:
    """Remove a train from a relation, or only take out some of its riders."""
    if native.chance(move, EVEN):
        native.remove_train(move, relation, native.chance(move, bar_chance))
    else:
        take_out_riders(move, relation, most_riders)


@compiled
def offer_to_riders(move: Move, tail: int, head: int, most_riders: int) -> None:
    """Have a train wait between two stations, and take out the commodities that might like it or the one back."""
    relation = native.relation_between(move, tail, head)
    if relation >= 0 and not move._state.plan.relations[relation].barred:
        native.offer_train(move, relation)
        for way in (relation, int(move.relations.partner[relation])):
            if way >= 0:
                for commodity in native.sample(move, native.likely_riders(move, way), most_riders):
                    native.take_out_with_followers(move, commodity, move.relations.tail[way])

"""The small steps from which ruin operators are built."""

from fcrp_plugins.routing.compiler import inlined, kernel
from fcrp_plugins.routing.containers import add, below, chance, shuffle, uniform
from fcrp_plugins.routing.state import load, tracks_for
from fcrp_plugins.solvers.lns.walker import Walker

MOST_GAINERS = 20


@inlined
def choose(walker: Walker, k: int) -> None:
    if not walker.editor.state.pinned[k]:
        add(walker.chosen, k)


@kernel
def choose_rider(walker: Walker, k: int, r: int) -> None:
    """Choose a commodity on relation r, with those that uniqueness would make it follow."""
    state = walker.editor.state
    choose(walker, k)
    if state.network.has_uniqueness:
        destination, leg = state.network.commodities[k].destination, state.relations[r].first_rider
        if state.successor_users[destination, state.relations[r].tail] > 1:
            while leg >= 0:
                if state.network.commodities[leg % len(state.pinned)].destination == destination:
                    choose(walker, leg % len(state.pinned))
                leg = state.next_rider[leg]


@kernel
def pile_riders(walker: Walker, r: int) -> int:
    """List a relation's commodities in `walker.pile`, and count them."""
    state, count = walker.editor.state, 0
    leg = state.relations[r].first_rider
    while leg >= 0:
        walker.pile[count] = leg % len(state.pinned)
        leg, count = state.next_rider[leg], count + 1
    walker.editor.router.work += count
    return count


@kernel
def choose_some_riders(walker: Walker, r: int, count: int) -> None:
    riders = pile_riders(walker, r) if r >= 0 else 0
    for _ in range(min(count, riders)):
        choose_rider(walker, walker.pile[below(walker.dice, riders)], r)


@kernel
def drop_train(walker: Walker, r: int, for_good: bool) -> None:
    """Choose enough of a relation's commodities that it needs one train fewer."""
    state = walker.editor.state
    relation, riders = state.relations[r], pile_riders(walker, r)
    shuffle(walker.dice, walker.pile, riders)
    length = weight = 0.0
    for k in walker.pile[:riders]:
        if relation.needed > 1 and load(relation, -length, -weight) <= relation.needed - 1:
            break
        choose_rider(walker, k, r)
        length += state.network.commodities[k].length
        weight += state.network.commodities[k].weight
    if for_good and add(walker.capped, r):
        relation.most_trains = max(0, relation.trains - 1)


@kernel
def close_train(walker: Walker, r: int) -> None:
    """Drop a train, and the one opposite if balance would otherwise keep it running."""
    state, for_good = walker.editor.state, chance(walker.dice, 0.7)
    relation = state.relations[r]
    drop_train(walker, r, for_good)
    if relation.partner >= 0 and tracks_for(relation, max(0, relation.needed - 1)) < relation.tracks:
        partner = state.relations[relation.partner]
        if tracks_for(partner, partner.needed) == relation.tracks:
            drop_train(walker, relation.partner, for_good)


@kernel
def train_at(walker: Walker, station: int) -> int:
    """A random relation with a train into or out of the station, or -1."""
    state = walker.editor.state
    leaving, count = state.leaving.size[station], state.leaving.size[station] + state.arriving.size[station]
    if count == 0:
        return -1
    slot = below(walker.dice, count)
    return state.leaving.items[station, slot] if slot < leaving else state.arriving.items[station, slot - leaving]


@inlined
def train_beside(walker: Walker, r: int) -> int:
    """A random relation with a train that shares a station with r, or -1."""
    relation = walker.editor.state.relations[r]
    return train_at(walker, relation.tail if chance(walker.dice, 0.5) else relation.head)


@inlined
def leg_of(walker: Walker, k: int) -> int:
    routes = walker.editor.state.routes
    return routes.legs[below(walker.dice, routes.hops[k]), k]


@inlined
def station_near(walker: Walker, station: int) -> int:
    return walker.nearby[station, int(uniform(walker.dice) * uniform(walker.dice) * walker.nearby.shape[1])]


@inlined
def waste(walker: Walker, r: int) -> float:
    """The empty room on a relation, in trains; shared with its partner if that must run too."""
    relations = walker.editor.state.relations
    relation = relations[r]
    empty = relation.trains - load(relation, 0.0, 0.0)
    if relation.partner >= 0 and relation.trains == 1:
        empty = (empty + 1 - load(relations[relation.partner], 0.0, 0.0)) / 2
    return empty


@kernel
def wasteful_train(walker: Walker, k: int) -> int:
    """A poorly filled relation, found by a short walk from commodity k's route or from a random station."""
    r = train_at(walker, below(walker.dice, len(walker.nearby))) if chance(walker.dice, 0.4) else -1
    r = r if r >= 0 else leg_of(walker, k)
    for _ in range(3):
        other = train_beside(walker, r)
        if waste(walker, other) > waste(walker, r):
            r = other
    return r


@kernel
def offer_train(walker: Walker, tail: int, head: int) -> None:
    """Have a train wait on a relation, and choose the commodities that might like it or the one back."""
    state = walker.editor.state
    offered = state.network.relation_between[tail, head]
    if offered < 0:
        return
    add(walker.held, offered)
    for r in (offered, state.relations[offered].partner):
        if r >= 0 and state.network.has_levels:
            _choose_gainers(
                walker, r, state.leaving.size[state.relations[r].tail] <= state.arriving.size[state.relations[r].head]
            )
        elif r >= 0:
            _choose_gainers(walker, r, True)
            _choose_gainers(walker, r, False)


@kernel
def _choose_gainers(walker: Walker, offered: int, at_tail: bool) -> None:
    """Choose commodities at one end of a relation that pass its other end too.

    Without levels routes are freer, so also those that it would speed up together with a train that runs.
    """
    state, size, count = walker.editor.state, len(walker.pile), 0
    offer, between = state.relations[offered], state.network.relation_between
    shelves, near, far = (
        (state.leaving, offer.tail, offer.head) if at_tail else (state.arriving, offer.head, offer.tail)
    )
    for r in shelves.items[near, : shelves.size[near]]:
        leg = state.relations[r].first_rider if r != offered else -1
        walker.editor.router.work += state.relations[r].riders
        while leg >= 0:
            hop, k, saved = leg // size, leg % size, -offer.time
            for other in range(hop, state.routes.hops[k]) if at_tail else range(hop, -1, -1):
                relation = state.relations[state.routes.legs[other, k]]
                saved += relation.time
                stop = relation.head if at_tail else relation.tail
                link = -1 if state.network.has_levels else between[far, stop] if at_tail else between[stop, far]
                if stop == far or (link >= 0 and state.relations[link].trains and state.relations[link].time < saved):
                    walker.pile[count] = leg
                    count += 1
                    break
            leg = state.next_rider[leg]
    shuffle(walker.dice, walker.pile, count)
    for leg in walker.pile[: min(count, MOST_GAINERS)]:
        choose_rider(walker, leg % size, state.routes.legs[leg // size, leg % size])

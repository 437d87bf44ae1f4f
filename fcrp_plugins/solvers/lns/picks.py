"""The small steps from which ruin operators are built."""

from fcrp_plugins.routing.compiler import inlined, kernel
from fcrp_plugins.routing.containers import add, below, chance, shuffle, uniform
from fcrp_plugins.routing.state import load, tracks_for
from fcrp_plugins.solvers.lns.walker import Walker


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
        if relation.needed > 1 and load(relation, -length, -weight) <= relation.needed - 1 - walker.x[20]:
            break
        choose_rider(walker, k, r)
        length += state.network.commodities[k].length
        weight += state.network.commodities[k].weight
    if for_good and add(walker.capped, r):
        relation.most_trains = max(0, relation.trains - 1)


@kernel
def close_train(walker: Walker, r: int) -> None:
    """Drop a train, and the one opposite if balance would otherwise keep it running."""
    state, for_good = walker.editor.state, chance(walker.dice, walker.x[5])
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
    """The cost of the empty room on a relation, and on its partner if that must run too."""
    relations = walker.editor.state.relations
    relation = relations[r]
    empty = relation.trains - load(relation, 0.0, 0.0)
    if relation.partner >= 0 and relation.trains == 1:
        partner = relations[relation.partner]
        empty = (empty + 1 - load(partner, 0.0, 0.0)) / 2
    return empty


@kernel
def choose_through(walker: Walker, tail: int, head: int, most: int) -> None:
    """Choose commodities that pass `tail` and later `head`, with other stops between."""
    state, size, count = walker.editor.state, len(walker.pile), 0
    forward = state.leaving.size[tail] <= state.arriving.size[head]
    shelves, end = (state.leaving, tail) if forward else (state.arriving, head)
    for r in shelves.items[end, : shelves.size[end]]:
        leg = state.relations[r].first_rider
        walker.editor.router.work += state.relations[r].riders
        while leg >= 0:
            hop, k = leg // size, leg % size
            for other in range(hop + 1, state.routes.hops[k]) if forward else range(hop):
                relation = state.relations[state.routes.legs[other, k]]
                if (relation.head == head) if forward else (relation.tail == tail):
                    walker.pile[count] = k
                    count += 1
            leg = state.next_rider[leg]
    shuffle(walker.dice, walker.pile, count)
    for k in walker.pile[: min(count, most)]:
        for r in state.routes.legs[: state.routes.hops[k], k]:
            if state.relations[r].tail == tail:
                choose_rider(walker, k, r)

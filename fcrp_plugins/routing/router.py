"""The cheapest legal route for one commodity against the working plan: A* over (station, phase).

A label is first extended along the trains that run. The relations without a train, a station's candidates, are tried
lazily and the cheapest to open first, so most searches touch only a few dozen.
"""

import math

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.routing.bounds import departure_bound, estimate, estimate_after, last_leg_bound
from fcrp_plugins.routing.labels import Router, is_dominated, pop, push, start_at, visits, write_label
from fcrp_plugins.routing.legs import claim_route, in_reach, keeps_hierarchy, leg_price, own_price
from fcrp_plugins.routing.plan import forced_relation
from fcrp_plugins.routing.pricing import Pricing, raised
from fcrp_plugins.routing.records import EXPAND, EXTEND, TRY_CANDIDATES, Commodity, Label
from fcrp_plugins.routing.work import LABEL_WORK, SEARCH_WORK, STEP_WORK

CANDIDATES_PER_STEP = 12  # more would try some that the next cheap route rules out, and fewer would mean more queueing
MANY_TRAINS = 8  # out of a station; each is then priced only when its turn comes, which for most is never
NARROW_YARDS = 5  # nearest to the destination, from which a narrow search may open the way there


@kernel
def shortest_path(router: Router, pricing: Pricing, commodity: Commodity, limit: float) -> bool:
    """Look for a route for an unrouted commodity that is priced below `limit`, and leave it in `router.path`."""
    router.searches += 1
    router.price, router.arrival = limit, -1
    start_at(router, commodity)
    router.last_leg_bound = last_leg_bound(router, pricing, commodity)
    _mark_trains_to(router, pricing, commodity.destination)
    push(router, estimate(router, pricing, commodity, 0.0, commodity.origin), 0, EXPAND, 0)
    steps = 0
    while router.queued and router.queue[0].estimate < router.price and steps < pricing.most_steps:
        label, task, item = pop(router)
        claim_route(router, commodity, label)
        if task == EXPAND:
            _expand(router, pricing, commodity, label)
        elif task == EXTEND:
            _extend(router, pricing, commodity, label, item)
        else:
            _try_candidates(router, pricing, commodity, label, item)
        steps += task != EXTEND
    router.work += SEARCH_WORK + STEP_WORK * steps
    if router.arrival >= 0:
        _trace_back(router, router.labels[router.arrival])
    return router.arrival >= 0


@kernel
def _expand(router: Router, pricing: Pricing, commodity: Commodity, index: int) -> None:
    """Extend a new label in all the ways that are quick to try, and queue its candidates."""
    plan, label = router.plan, router.labels[index]
    station, forced = plan.stations[label.station], forced_relation(plan, label.station, commodity.destination)
    if forced >= 0:
        if keeps_hierarchy(plan, commodity, label, plan.relations[forced].head):
            _extend(router, pricing, commodity, index, forced)
        return
    _try_direct(router, pricing, commodity, index)
    has_no_level_left = label.rising and station.level + 1 >= plan.stations[commodity.destination].level
    if not has_no_level_left and label.hops + 1 < commodity.max_hops:
        _try_running(router, pricing, commodity, index)
        _try_weighed(router, pricing, commodity, index)
        _queue_candidates(router, pricing, commodity, index, station.first_candidate)


@inlined
def _try_direct(router: Router, pricing: Pricing, commodity: Commodity, index: int) -> None:
    """Straight to the destination."""
    label, destination = router.labels[index], commodity.destination
    rest = router.plan.network.rest[destination, label.station]
    least = 0.0 if router.one_train_away[label.station] == router.searches else pricing.fixed_share * rest.opening_cost
    is_legal = rest.relation >= 0 and keeps_hierarchy(router.plan, commodity, label, destination)
    if (
        is_legal
        and estimate_after(router, pricing, commodity, label, pricing.least_factor, least, destination) < router.price
    ):
        _extend(router, pricing, commodity, index, rest.relation)


@inlined
def _try_running(router: Router, pricing: Pricing, commodity: Commodity, index: int) -> None:
    """Along the trains that run to a yard."""
    plan, label = router.plan, router.labels[index]
    onward, here = plan.onward, label.station
    router.work += onward.size[here]
    for slot in range(onward.size[here]):
        if _may_stop_at(router, pricing, commodity, label, onward.ends[here, slot]):
            relation = plan.relations[onward.items[here, slot]]
            least = own_price(pricing, commodity, relation.rates, relation.slope)
            least = estimate_after(router, pricing, commodity, label, relation.factor, least, relation.head)
            if least < router.price and onward.size[here] > MANY_TRAINS:
                router.work += STEP_WORK // 2
                push(router, least, index, EXTEND, onward.items[here, slot])
            elif least < router.price:
                _extend(router, pricing, commodity, index, onward.items[here, slot])


@inlined
def _try_weighed(router: Router, pricing: Pricing, commodity: Commodity, index: int) -> None:
    """Along the candidates that have a factor, which can make one cheaper than its place in their order says."""
    plan, label = router.plan, router.labels[index]
    r = pricing.first_weighed[label.station]
    while r >= 0:
        relation = plan.relations[r]
        is_candidate = not relation.trains and relation.head != commodity.destination
        if is_candidate and keeps_hierarchy(plan, commodity, label, relation.head):
            least = own_price(pricing, commodity, relation.rates, relation.slope)
            least += pricing.fixed_share * relation.opening_cost
            least = estimate_after(router, pricing, commodity, label, relation.factor, least, relation.head)
            if least < router.price:
                _extend(router, pricing, commodity, index, r)
        r = pricing.next_weighed[r]


@kernel
def _try_candidates(router: Router, pricing: Pricing, commodity: Commodity, index: int, first: int) -> None:
    """Along the next few relations without a train."""
    plan, label = router.plan, router.labels[index]
    end = min(first + CANDIDATES_PER_STEP, int(plan.stations[label.station].end_candidate))
    departure = departure_bound(router, label)
    router.work += end - first
    for slot in range(first, end):
        candidate = plan.network.candidates[slot]
        if _may_stop_at(router, pricing, commodity, label, candidate.head):
            least = own_price(pricing, commodity, candidate.rates, candidate.slope)
            least += pricing.fixed_share * (candidate.opening_cost + departure)
            least = estimate_after(router, pricing, commodity, label, pricing.usual_factor, least, candidate.head)
            if least < router.price and not plan.relations[candidate.relation].trains:
                _extend(router, pricing, commodity, index, candidate.relation)
    _queue_candidates(router, pricing, commodity, index, end)


@kernel
def _queue_candidates(router: Router, pricing: Pricing, commodity: Commodity, index: int, slot: int) -> None:
    """Have the search come back to a label's candidates from `slot` on, once nothing cheaper is left."""
    label = router.labels[index]
    station = router.plan.stations[label.station]
    if slot < (station.end_narrow if pricing.is_narrow else station.end_candidate):
        opening = router.plan.network.candidates[slot].opening_cost + departure_bound(router, label)
        so_far = label.price + pricing.usual_factor * raised(pricing, pricing.fixed_share * opening)
        least = estimate(router, pricing, commodity, so_far, label.station)
        if least < router.price and opening < math.inf:
            push(router, least, index, TRY_CANDIDATES, slot)


@kernel
def _extend(router: Router, pricing: Pricing, commodity: Commodity, parent: int, r: int) -> None:
    """Add the leg `r` to a partial route, if it is legal and could lead to the best route."""
    plan, before, index = router.plan, router.labels[parent], router.label_count
    relation = plan.relations[r]
    if not in_reach(plan, commodity, before, relation) or index == len(router.labels):
        return
    price, more = leg_price(router, pricing, commodity, before, r)
    least = estimate(router, pricing, commodity, before.price + price, relation.head)
    if least >= router.price:
        return
    router.work += LABEL_WORK
    write_label(router, index, parent, r, price, more)
    label = router.labels[index]
    if label.station == commodity.destination:
        router.price, router.arrival = label.price, index
    else:
        node = 2 * label.station + label.rising
        label.rival = max(-1, router.newest[node] - router.earlier_labels)
        if is_dominated(router, label, commodity) or visits(router, parent, label.station):
            return
        router.newest[node] = router.earlier_labels + index
        push(router, least, index, EXPAND, 0)
    router.label_count += 1


@inlined
def _may_stop_at(router: Router, pricing: Pricing, commodity: Commodity, label: Label, yard: int) -> bool:
    """Whether a partial route may change trains at this yard next, as far as the yard alone tells."""
    plan = router.plan
    if yard == commodity.destination or not keeps_hierarchy(plan, commodity, label, yard):
        return False
    if not pricing.is_narrow or not plan.network.has_levels:
        return True
    is_larger = plan.stations[yard].level < plan.stations[label.station].level
    if is_larger or router.two_trains_away[yard] == router.searches:
        return True
    return plan.network.rest[commodity.destination, yard].nearer_yards < NARROW_YARDS


@inlined
def _mark_trains_to(router: Router, pricing: Pricing, destination: int) -> None:
    """Fill in `one_train_away`, and `two_trains_away` as far as a narrow search asks."""
    stations, arriving, top = router.plan.stations, router.plan.arriving, router.plan.network.top_level
    for slot in range(arriving.size[destination]):
        last = arriving.ends[destination, slot]
        router.one_train_away[last] = router.two_trains_away[last] = router.searches
        if pricing.is_narrow and top < stations[last].level < stations[destination].level:
            for earlier in range(arriving.size[last]):
                router.two_trains_away[arriving.ends[last, earlier]] = router.searches


@inlined
def _trace_back(router: Router, label: Label) -> None:
    router.hops = label.hops
    while label.hops:
        router.path[label.hops - 1] = label.relation
        label = router.labels[label.parent]

"""The move in hand, which every part is given."""

import math
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.compiling.struct import Ints, Struct
from fcrp_plugins.model.instance import Floats, Indices
from fcrp_plugins.routing.containers import IndexSet
from fcrp_plugins.routing.draft import Draft, focus_of, pricing_of, router_of
from fcrp_plugins.routing.edits import rip
from fcrp_plugins.routing.legs import own_price
from fcrp_plugins.routing.plan import WorkingPlan, cost, price_of_a_change
from fcrp_plugins.routing.pricing import Pricing
from fcrp_plugins.routing.router import Router
from fcrp_plugins.routing.work import CHANGE_WORK
from fcrp_plugins.search.tables import (
    CommodityTable,
    RelationTable,
    StationTable,
    commodity_table,
    relation_table,
    station_table,
)

NEARBY_STATIONS = 24  # a train is seldom worth moving to a station further down the list
FOCUS_NEIGHBOURS, FOCUS_WEIGHT = 4, 3  # a station in focus is drawn so many times as often as each of its nearest


class Move(Struct):
    """One move of a search: some commodities are taken out and routed again, and the result stays or is undone.

    A part reads these fields, and passes the move to the functions of `fcrp_plugins.native`.
    """

    commodities: CommodityTable
    stations: StationTable
    relations: RelationTable
    has_levels: bool
    """Whether routes must keep the hierarchy."""

    cost: float = 0.0
    """The plan's cost before this move, with all the prices that steer the search."""
    train_price: float
    """What a typical train costs: the natural unit for prices."""
    temperature: float = 0.0
    """How much dearer a move may make the plan, roughly. The solver lowers it as the search goes on."""
    progress: float = 0.0
    """From 0 to 1 over the search, or over the present cooling cycle."""
    rip_count: int = 10
    """How many commodities the solver would like taken out, for ruin operators that have no number of their own."""
    ruined: int = 0
    """How many commodities the ruin operator took out."""
    repaired: int = 0
    """How many commodities have had their turn to be routed."""

    _plan: WorkingPlan
    _router: Router
    _pricing: Pricing
    _marginal: Pricing
    """Plain prices, for checking a given path."""
    _random_state: NDArray[np.uint64]
    _nearby: Ints
    """Each station's nearest stations, in order."""
    _first_stations: Ints
    """The stations at which moves begin, and the commodities with which they do. One may be listed several times."""
    _first_commodities: Ints
    _failures: Floats
    _routed_at: Floats
    _routings: int = 0

    _queue: IndexSet
    """The commodities that are taken out. Once ordered, they are routed in the order of `items`."""
    _ripped: int = 0
    """How many of the queue are off their routes."""
    _first: int = -1
    """A commodity to route before the others, or -1."""
    _priorities: Floats
    _capped: IndexSet
    """The relations that may not get back the train that the move took away."""
    _offered: IndexSet
    """The relations on which the move has a train waiting."""
    _saving: Floats
    """For each commodity in the queue, what routing it is expected to save against leaving it out."""
    _savings_left: float = 0.0
    _pessimism: float = 0.0
    """From 0, where each commodity is expected to get its cheapest conceivable route, to 1, where its old one."""
    _threshold: float = math.inf

    @classmethod
    def on(cls, draft: Draft, rng: np.random.Generator) -> Self:
        """The moves of a search on this draft. The engine calls this; a test of a part may too."""
        router = router_of(draft)
        plan, network = router.plan, router.plan.network
        size, relations = len(network.commodities), len(network.relations)
        distance = np.minimum(network.least_time, network.least_time.T)
        np.fill_diagonal(distance, -1)
        failures, routed_at = np.zeros(size), np.zeros(size)
        move = cls(
            commodities=commodity_table(plan, draft.least_time, failures, routed_at),
            stations=station_table(plan),
            relations=relation_table(plan, draft.instance),
            has_levels=network.has_levels,
            train_price=draft.train_price,
            _plan=plan,
            _router=router,
            _pricing=Pricing.marginal(network),
            _marginal=pricing_of(draft),
            _random_state=rng.integers(2**63, size=1, dtype=np.uint64),
            _nearby=np.ascontiguousarray(np.argsort(distance, kind="stable")[:, 1 : NEARBY_STATIONS + 1], np.int32),
            _first_stations=np.arange(len(network.stations), dtype=np.int32),
            _first_commodities=np.arange(size, dtype=np.int32),
            _failures=failures,
            _routed_at=routed_at,
            _queue=IndexSet.empty(size),
            _priorities=np.zeros(size),
            _capped=IndexSet.empty(relations),
            _offered=IndexSet.empty(relations),
            _saving=np.zeros(size),
        )
        vars(move).update(_draft=draft, _rng=rng)
        if (stations := focus_of(draft)) is not None and len(stations):
            move._focus_on(stations)
        return move

    def _focus_on(self, stations: Indices) -> None:
        """Begin moves at these stations and their neighbours, with the commodities that stop there."""
        around = np.concatenate([np.repeat(stations, FOCUS_WEIGHT), self._nearby[stations, :FOCUS_NEIGHBOURS].ravel()])
        weight, (commodity, relation) = np.bincount(around, minlength=len(self._nearby)), self.draft.legs
        riders = np.repeat(commodity, weight[self.relations.tail[relation]] + weight[self.relations.head[relation]])
        self._first_stations = around.astype(np.int32)
        if len(riders):
            self._first_commodities = riders.astype(np.int32)

    @property
    def draft(self) -> Draft:
        """The plan that the move changes. Only for parts in plain Python."""
        return vars(self)["_draft"]

    @property
    def rng(self) -> np.random.Generator:
        """numpy's random numbers, seeded from the run. Only for parts in plain Python."""
        return vars(self)["_rng"]


@kernel
def next_uniform(move: Move) -> float:
    """A number in [0, 1) from the move's own SplitMix64 stream, so that workers do not share one."""
    state = move._random_state
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inlined
def next_below(move: Move, count: int) -> int:
    return int(next_uniform(move) * count)


@inlined
def search_cost(move: Move) -> float:
    """The plan's cost, plus what slope scaling adds, less what the ramp takes off."""
    return cost(move._plan) + move._pricing.slope_weight * move._plan.slope_cost - move._plan.rebates


@kernel
def rip_queued(move: Move) -> None:
    """Take the newest commodities of the queue off their routes, and estimate what routing each again will save."""
    plan, pricing, network = move._plan, move._pricing, move._plan.network
    while move._ripped < move._queue.size:
        k = move._queue.items[move._ripped]
        commodity, paid = network.commodities[k], 0.0
        least = commodity.cars * plan.stations[commodity.origin].switch_cost
        least += commodity.cost_per_hour * move.commodities.least_time[k]
        least += pricing.slope_weight * commodity.bulk * network.toward[commodity.destination, commodity.origin].slope
        for hop in range(plan.routes.hops[k]):
            paid += own_price(plan, pricing, commodity, plan.relations[plan.routes.legs[hop, k]])
        rip(plan, k)
        expected = least + move._pessimism * max(0.0, paid - least)
        move._saving[k] = max(0.0, commodity.penalty - expected) + price_of_a_change(plan, plan.changes)
        move._savings_left += move._saving[k]
        move._router.work += CHANGE_WORK
        move._ripped += 1

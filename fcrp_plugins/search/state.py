"""The engine's side of the move in hand. Parts never see it: they have `Move`."""

import math
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.compiling.struct import Ints, Records, Struct
from fcrp_plugins.model.instance import Floats, Indices
from fcrp_plugins.routing.containers import IndexSet
from fcrp_plugins.routing.draft import Draft, focus_of, pricing_of, router_of
from fcrp_plugins.routing.labels import Router
from fcrp_plugins.routing.plan import WorkingPlan, cost
from fcrp_plugins.routing.pricing import Pricing

NEARBY_STATIONS = 24  # a train is seldom worth moving to a station further down the list
FOCUS_NEIGHBOURS, FOCUS_WEIGHT = 4, 3  # a station in focus is drawn so many times as often as each of its nearest


class MoveState(Struct):
    plan: WorkingPlan
    router: Router
    pricing: Pricing
    marginal: Pricing
    """Plain prices, for checking a given path."""
    random_state: NDArray[np.uint64]
    nearby: Ints
    """Each station's nearest stations, in order."""
    first_stations: Ints
    """The stations at which moves begin, and the commodities with which they do. One may be listed several times."""
    first_commodities: Ints
    failures: Floats
    routed_at: Floats
    routings: int = 0
    best_cost: float = math.inf
    """Of the plans so far that keep every limit."""

    began: int = 0
    """The router's work when the move began."""
    queue: IndexSet
    """The commodities that are taken out. Once sorted, they are routed in the order of `items`."""
    ripped: int = 0
    """How many of the queue are off their routes."""
    first: int = -1
    """A commodity to route before the others, or -1."""
    priorities: Floats
    capped: IndexSet
    """The relations that may not get back the train that the move took away."""
    most_trains: Ints
    """What each of them allowed before, by its place there."""
    offered: IndexSet
    """The relations on which the move has a train waiting."""
    closed_yards: IndexSet
    """Those that no route of the move may stop at."""
    offered_yards: IndexSet
    """Those that it keeps in use while it routes."""
    has_offered: bool = False
    """Whether those trains and yards are booked."""

    cut: Ints
    """For each commodity in the queue, the first leg of its old route that the move wants changed, or -1 for all."""
    members: Ints
    """Those of the subtree in hand. `total` has their sum, and `way` the new relation that leaves a station, or -1."""
    total: Records
    way: Ints

    stake: float = 0.0
    """The temperature of a move rises in proportion once this share of its carriage is more than a typical train."""
    threshold: float = math.inf
    saving: Floats
    """For each commodity in the queue, what routing it is expected to save against leaving it out."""
    savings_left: float = 0.0
    pessimism: float = 0.0
    """From 0, where each commodity is expected to get its cheapest conceivable route, to 1, where its old one."""
    carriage: float = 0.0
    """What the ripped commodities paid themselves."""
    shortfall_before: float = 0.0

    @classmethod
    def on(cls, draft: Draft, rng: np.random.Generator) -> Self:
        router = router_of(draft)
        network = router.plan.network
        size, relations = len(network.commodities), len(network.relations)
        apart = np.minimum(network.apart, network.apart.T)
        np.fill_diagonal(apart, -1)
        state = cls(
            plan=router.plan,
            router=router,
            pricing=Pricing.marginal(network),
            marginal=pricing_of(draft),
            random_state=rng.integers(2**63, size=1, dtype=np.uint64),
            nearby=np.ascontiguousarray(np.argsort(apart, kind="stable")[:, 1 : NEARBY_STATIONS + 1], np.int32),
            first_stations=np.arange(len(network.stations), dtype=np.int32),
            first_commodities=np.arange(size, dtype=np.int32),
            failures=np.zeros(size),
            routed_at=np.zeros(size),
            queue=IndexSet.empty(size),
            priorities=np.zeros(size),
            capped=IndexSet.empty(relations),
            most_trains=np.zeros(relations, np.int32),
            offered=IndexSet.empty(relations),
            closed_yards=IndexSet.empty(len(network.stations)),
            offered_yards=IndexSet.empty(len(network.stations)),
            cut=np.full(size, -1, np.int32),
            members=np.zeros(size, np.int32),
            total=np.zeros(1, network.commodities.dtype),
            way=np.full(len(network.stations), -1, np.int32),
            saving=np.zeros(size),
        )
        if (stations := focus_of(draft)) is not None and len(stations):
            state._focus_on(draft, stations)
        return state

    def _focus_on(self, draft: Draft, stations: Indices) -> None:
        """Begin moves at these stations and their neighbours, with the commodities that stop there."""
        around = np.concatenate([np.repeat(stations, FOCUS_WEIGHT), self.nearby[stations, :FOCUS_NEIGHBOURS].ravel()])
        weight, (commodity, relation) = np.bincount(around, minlength=len(self.nearby)), draft.legs
        ends = draft.instance.relations
        riders = np.repeat(commodity, weight[ends.tail[relation]] + weight[ends.head[relation]])
        self.first_stations = around.astype(np.int32)
        if len(riders):
            self.first_commodities = riders.astype(np.int32)


@kernel
def next_uniform(state: MoveState) -> float:
    """A number in [0, 1) from the search's own SplitMix64 stream, so that workers do not share one."""
    words = state.random_state
    words[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (words[0] ^ (words[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inlined
def next_below(state: MoveState, count: int) -> int:
    return int(next_uniform(state) * count)


@kernel
def search_cost(state: MoveState) -> float:
    """The plan's cost, plus what slope scaling adds, less what the ramp defers."""
    guidance = state.plan.guidance
    return cost(state.plan) + state.pricing.slope_weight * guidance.slope_cost - guidance.deferred

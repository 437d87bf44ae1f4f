"""The working plan as solvers drive it. Every argument is checked before compiled code sees it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fcrp_plugins.core.run import Run
from fcrp_plugins.model.instance import Floats, Indices, Instance, Mask
from fcrp_plugins.model.obstacles import obstacles
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.model.variant import Variant
from fcrp_plugins.routing import moves
from fcrp_plugins.routing.containers import Routes
from fcrp_plugins.routing.moves import Editor
from fcrp_plugins.routing.network import Network
from fcrp_plugins.routing.packed import PackedRoutes
from fcrp_plugins.routing.state import recount

LegWeights = Callable[["Draft", int], ArrayLike]
"""Given a draft and a commodity: for each relation, a factor on the price that the router sees."""


@dataclass
class Trial:
    kept: bool = False

    def keep(self) -> None:
        self.kept = True


class Draft:
    """A plan under construction that never breaks a rule. Commodities, stations and relations are row numbers."""

    def __init__(self, instance: Instance, variant: Variant, network: Network, run: Run) -> None:
        self.instance, self.variant = instance, variant
        self._run, self._editor = run, Editor.empty(network)
        self._state = self._editor.state
        self._scratch = Routes.empty(len(instance.commodities), network.longest_route)
        self._in_trial, self._edits = False, 0

    @property
    def cost(self) -> float:
        """The objective, plus a prohibitive amount for each unrouted commodity that has no penalty."""
        state = self._state
        steering = state.missing * state.network.stand_in + state.moved * state.change_price
        return state.running_cost + state.penalties + steering

    @property
    def running_cost(self) -> float:
        """Trains, tracks, switching and car hours: the objective without penalties."""
        return self._state.running_cost

    @cached_property
    def least_time(self) -> Floats:
        """For each commodity, a lower bound on the hours of any route."""
        commodities = self.instance.commodities
        return self._state.network.least_time[commodities.destination, commodities.origin]

    @property
    def metrics(self) -> dict[str, float]:
        state = self._state
        routed, objective = len(state.pinned) - state.waiting.size, state.running_cost + state.penalties
        return {"routed": routed, "feasible": state.missing == 0, "objective": objective}

    def snapshot(self) -> Plan:
        return Plan(PackedRoutes(self.instance, self._state.routes), str(self.variant))

    @property
    def routed(self) -> Indices:
        """The commodities that can be ripped."""
        return np.flatnonzero((self._state.routes.hops > 0) & ~self._state.pinned)

    @property
    def unrouted(self) -> Indices:
        return np.flatnonzero((self._state.waiting.slot >= 0) & ~self._state.pinned)

    @property
    def legs(self) -> tuple[Indices, Indices]:
        """The commodity and the relation of every leg in the plan."""
        routes = self._state.routes
        hop, commodity = np.nonzero(np.arange(routes.hops.max(initial=0))[:, None] < routes.hops)
        return commodity, routes.legs[hop, commodity].astype(np.int64)

    def path(self, commodity: int) -> Indices:
        """The relations of one commodity, in order; none if it is unrouted."""
        (k,) = self._commodities(commodity)
        return self._state.routes.legs[: self._state.routes.hops[k], k].astype(np.int64)

    def trains(self, relations: ArrayLike | None = None) -> Indices:
        """The trains on these relations, or on each."""
        return self._state.relations["trains"][self._relations(relations)].astype(np.int64)

    def load(self, relations: ArrayLike | None = None) -> Floats:
        """The load on these relations, or on each, in trains: 1.5 is one and a half trains' worth."""
        table, rows = self._state.relations, self._relations(relations)
        by_length = table["length"][rows] * table["per_length"][rows]
        return np.maximum(by_length, table["weight"][rows] * table["per_weight"][rows])

    def rip(self, commodities: ArrayLike) -> None:
        """Take commodities off their routes. Those that are unrouted or pinned stay as they are."""
        moves.rip_all(self._editor, self._commodities(commodities))

    def route(self, commodities: ArrayLike, *, thrifty: bool = False, weights: LegWeights | None = None) -> None:
        """Give each commodity in turn its cheapest legal route, if it has one. Stops early when the run must.

        With `thrifty`, a commodity stays unrouted if its penalty is cheaper.
        """
        waiting, router = self._waiting(commodities), self._editor.router
        searches = router.searches
        while len(waiting):
            if weights is None:
                waiting = waiting[moves.route_some(self._editor, waiting, thrifty) :]
            else:
                self._route_weighted(waiting[:1], weights(self, int(waiting[0])), thrifty)
                waiting = waiting[1:]
            if self._run.must_stop:
                break
        self._run.count("routings", router.searches - searches)
        self._edits += 1
        if self._edits % 1024 == 0:
            recount(self._state)

    def assign(self, commodity: int, relations: ArrayLike) -> None:
        """Give an unrouted commodity this very path. Raises ValueError, naming the rule, if it breaks one."""
        if not self.try_assign(commodity, relations):
            reasons = obstacles(self.instance, self.snapshot(), self.variant, commodity, np.ravel(relations).tolist())
            name = self.instance.commodities.name[commodity]
            raise ValueError(f"{name} cannot take this path: {'; '.join(map(str, reasons)) or 'it is pinned'}")

    def try_assign(self, commodity: int, relations: ArrayLike) -> bool:
        """As `assign`, but say whether the path is legal instead of raising."""
        path = _indices(relations, len(self.instance.relations), "relation")
        waiting = self._waiting(commodity)
        if len(waiting) != 1 or not 0 < len(path) <= len(self._scratch.legs):
            return False
        self._scratch.legs[: len(path), waiting[0]], self._scratch.hops[waiting[0]] = path, len(path)
        return moves.adopt(self._editor, self._scratch, int(waiting[0]))

    @contextmanager
    def trial(self) -> Iterator[Trial]:
        """Undo all that happens in the block, unless it calls `keep()`."""
        if self._in_trial:
            raise RuntimeError("trials cannot be nested")
        moves.commit(self._editor)
        trial, self._in_trial = Trial(), True
        try:
            yield trial
        finally:
            self._in_trial = False
            if not trial.kept:
                moves.undo(self._editor)

    def _route_weighted(self, one: Indices, weights: ArrayLike, thrifty: bool) -> None:
        bias, router = np.asarray(weights, float), self._editor.router
        if bias.shape != (len(self.instance.relations),) or not np.all((bias >= 0) & (bias < np.inf)):
            raise ValueError(f"leg weights must be {len(self.instance.relations)} finite numbers, none negative")
        self._state.relations["bias"] = np.maximum(bias, 1e-12)
        router.least_bias = router.exit_bias = max(1e-12, bias.min(initial=1))
        try:
            moves.route_some(self._editor, self._waiting(one), thrifty)
        finally:
            self._state.relations["bias"] = router.least_bias = router.exit_bias = 1.0

    def _commodities(self, given: ArrayLike) -> Indices:
        return _indices(given, len(self.instance.commodities), "commodity")

    def _relations(self, given: ArrayLike | None) -> Indices | slice:
        return slice(None) if given is None else _indices(given, len(self.instance.relations), "relation")

    def _waiting(self, given: ArrayLike) -> Indices:
        commodities = self._commodities(given)
        commodities = commodities[~self._state.pinned[commodities]]
        taken: Mask = self._state.routes.hops[commodities] > 0
        if len(commodities) > 1:
            taken |= np.bincount(commodities)[commodities] > 1
        if taken.any():
            name = self.instance.commodities.name[commodities[taken.argmax()]]
            raise ValueError(f"{name} would be routed twice: rip it first, and name it once")
        return commodities


def editor_of(draft: Draft) -> Editor:
    """The unguarded inside of a draft, for this package's own kernels."""
    return draft._editor


def checked_commodities(draft: Draft, given: ArrayLike) -> Indices:
    return draft._commodities(given)


def _indices(given: ArrayLike, count: int, kind: str) -> Indices:
    indices = np.asarray(given)
    if indices.ndim > 1 or (indices.size and indices.dtype.kind not in "iu"):
        raise TypeError(
            f"expected {kind} numbers: an integer or a flat list of them, not {indices.dtype} {indices.shape}"
        )
    indices = indices.astype(np.int64).reshape(-1)
    if len(indices) and (indices.min() < 0 or indices.max() >= count):
        wrong = indices[(indices < 0) | (indices >= count)][0]
        raise IndexError(f"there is no {kind} {wrong}: they are numbered from 0 to {count - 1}")
    return indices

"""The working plan as solvers drive it. Every argument is checked before compiled code sees it."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from fcrp_plugins.compiling.struct import Records
from fcrp_plugins.core.nested import NestedRun, best_below
from fcrp_plugins.core.problem import Problem
from fcrp_plugins.core.registry import solver_class
from fcrp_plugins.core.run import Limits, Run
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.model.instance import Floats, Indices, Instance, Mask
from fcrp_plugins.model.obstacles import obstacles
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.model.variant import Variant
from fcrp_plugins.routing import edits, overloads, prices as limit_prices, queries
from fcrp_plugins.routing.bars import Bars
from fcrp_plugins.routing.draft_view import DraftView
from fcrp_plugins.routing.labels import Router
from fcrp_plugins.routing.network import Network
from fcrp_plugins.routing.packed import routes_of
from fcrp_plugins.routing.paths import path_cost
from fcrp_plugins.routing.plan import WorkingPlan, recount
from fcrp_plugins.routing.pricing import LEAST_FACTOR, NO_SURCHARGES, Pricing
from fcrp_plugins.routing.ranked_paths import PricedPath, ranked_paths
from fcrp_plugins.routing.trials import Trial
from fcrp_plugins.routing.work import PYTHON_WORK, WORK_PER_SECOND

LegWeights = Callable[["Draft", int], ArrayLike]
"""Given a draft and a commodity: for each relation, a factor on the price that the router sees."""

D = TypeVar("D", bound="Draft")

WORK_PER_RECOUNT = 2000  # for each commodity: often enough against drift, and seldom enough to cost nothing


class Source(Protocol):
    """The problem that a draft is from. It does what the draft's own package may not import."""

    def _continued_from(self, draft: "Draft") -> Problem: ...

    def _reoptimise(self, draft: "Draft", commodities: Indices, run: Run, work_limit: float) -> bool: ...


class Draft(DraftView):
    """A plan under construction. It never breaks a rule, unless you ask for that with `price_limits`.

    Get one from `problem.draft(run)` or `problem.greedy_draft(run)`. Commodities, stations and relations are row
    numbers from 0, and a wrong one raises an error.
    """

    def __init__(
        self,
        instance: Instance,
        variant: Variant,
        network: Network,
        run: Run,
        source: Source | None = None,
    ) -> None:
        super().__init__(instance, variant, WorkingPlan.empty(network))
        self._run, self._source = run, source
        self._router, self._pricing = Router.on(self._plan), Pricing.marginal(network)
        self._bars = Bars(self._plan.relations["barred"])
        self._trials: list[Trial] = []
        self._near: Indices | None = None
        self._work_counted = self._searches_counted = self._next_recount = 0

    # Changing routes

    def rip(self, commodities: ArrayLike) -> None:
        """Take commodities off their routes. Those that are unrouted or pinned stay as they are."""
        self._router.work += PYTHON_WORK
        edits.rip_all(self._router, self._rows(commodities, "commodity"))

    def route(
        self,
        commodities: ArrayLike,
        *,
        thrifty: bool = False,
        weights: LegWeights | None = None,
        discount: float = 0.0,
        prices: ArrayLike | None = None,
    ) -> None:
        """Give each commodity in turn its cheapest legal route, if it has one. Stops early when the run must.

        With `thrifty`, a commodity stays unrouted if its penalty is cheaper. The other three steer the router, and
        are no part of the plan's cost:

        - `prices` is an array: so much more for each car on each relation. None may be negative.
        - `weights(draft, commodity)` is called before each commodity, and returns a factor on each relation's price.
        - A `discount` between 0 and 1 makes new trains look that much cheaper than they are.
        """
        if not 0 <= discount <= 1:
            raise ValueError(f"a discount lies between 0 and 1, and {discount} does not")
        waiting = self._waiting(commodities)
        surcharges = NO_SURCHARGES if prices is None else self._per_relation(prices, "prices")
        while len(waiting):
            batch = waiting if weights is None else waiting[:1]
            factors = None if weights is None else self._per_relation(weights(self, int(batch[0])), "leg weights")
            waiting = waiting[self._route_some(batch, thrifty, factors, discount, surcharges) :]
            count_work(self)
            if self._run.must_stop:
                break

    def assign(self, commodity: int, relations: ArrayLike) -> None:
        """Give an unrouted commodity this very path. Raises ValueError, naming the rule, if it breaks one."""
        if not self.try_assign(commodity, relations):
            reasons = obstacles(self.instance, self.snapshot(), self.variant, commodity, np.ravel(relations).tolist())
            name, otherwise = self.instance.commodities.name[commodity], "it is pinned, or a relation is barred"
            raise ValueError(f"{name} cannot take this path: {'; '.join(map(str, reasons)) or otherwise}")

    def try_assign(self, commodity: int, relations: ArrayLike) -> bool:
        """As `assign`, but say whether the path is legal instead of raising."""
        is_legal = self.price(commodity, relations) < math.inf
        if is_legal:
            edits.take_path(self._router, int(commodity))
        return is_legal

    # Looking ahead

    def price(self, commodity: int, relations: ArrayLike) -> float:
        """What this path would add to the running cost if the unrouted commodity took it. Infinite if it cannot."""
        path, router = self._rows(relations, "relation"), self._router
        (k,) = self._waiting(commodity).tolist()
        count_work(self)
        if self._plan.pinned[k] or not 0 < len(path) <= len(router.path):
            return math.inf
        router.path[: len(path)], router.hops = path, len(path)
        return path_cost(router, self._pricing, k)

    def best_routes(self, commodity: int, count: int = 1) -> list[PricedPath]:
        """The `count` cheapest legal routes of a commodity with their prices, without taking any.

        If it has a route now, they are priced against the plan without it.
        """
        k = self._row(commodity, "commodity")
        with self.trial():
            self.rip(k)
            found = [] if self._plan.pinned[k] else ranked_paths(self._router, self._pricing, k, count)
        count_work(self)
        return found

    # Steering the router

    @contextmanager
    def barring(self, relations: ArrayLike) -> Iterator[None]:
        """Within the `with` block, no new route takes these relations. Routes that use them already stay.

        That holds for `improve` and a `MoveLoop` on this draft too, and for copies that are made within the block.
        """
        self._router.work += PYTHON_WORK
        with self._bars.barring(self._rows(relations, "relation")):
            yield

    @contextmanager
    def offering(self, relations: ArrayLike) -> Iterator[None]:
        """Within the `with` block, one more train runs on each of these relations, where the limits allow it.

        The router sees it as paid for, so several commodities can come to share a train that none would open alone.
        A train that nobody needs goes again at the end of the block. Yield the draft only after that.
        """
        chosen = self._rows(relations, "relation")
        held = self._plan.relations["least_trains"][chosen].tolist()
        self._router.work += PYTHON_WORK
        try:
            for r in chosen.tolist():
                edits.offer_train(self._router, r)
            yield
        finally:
            for r, trains in zip(chosen.tolist(), held, strict=True):
                edits.hold_trains(self._router, r, trains)

    # Going back

    def trial(self) -> Trial:
        """For a `with` block: undo its changes of routes, unless it calls `keep()`. Trials may nest."""
        self._router.work += PYTHON_WORK
        return Trial(self._plan, self._trials)

    def copy(self) -> Self:
        """A separate draft with the same routes, pins and prices. It takes some milliseconds."""
        return copy_for(self, self._run)

    def restore(self, source: "Draft | Plan") -> None:
        """Take on the routes of a snapshot, a plan or a draft. Raises ValueError if they break a rule or a pin."""
        plan = source.snapshot() if isinstance(source, Draft) else source
        routes = routes_of(plan, self.instance, len(self._router.path))
        with self.trial() as trial:
            if (k := edits.adopt_all(self._router, self._pricing, routes)) >= 0:
                raise ValueError(f"the route of {self.instance.commodities.name[k]} breaks a rule or a pin here")
            trial.keep()
        self._router.work += len(routes.hops)
        count_work(self)

    def improve(
        self,
        solver: Solver | str,
        *,
        work_limit: float | None = None,
        iterations: int | None = None,
        near: ArrayLike | None = None,
    ) -> None:
        """Run another solver from this draft for some work or iterations, and take on its plan if that is cheaper.

        One unit of work is about a second. Memetic and iterated searches are made of this. With `near`, a list of
        stations, the parts' random draws favour those stations and the commodities around them.
        """
        limits = Limits(work_limit=work_limit, iterations=iterations)
        if not limits or self._source is None:
            raise ValueError("improve needs a draft from problem.draft(), and a work_limit or a number of iterations")
        solver = solver_class(solver)() if isinstance(solver, str) else solver
        start = self.copy()
        start.enforce_limits()
        start._near = None if near is None else self._rows(near, "station")
        to_beat = self.cost if self.is_valid else math.inf
        if plan := best_below(to_beat, self._source._continued_from(start), solver, NestedRun(self._run, limits)):
            self.restore(plan)

    def reoptimise(self, commodities: ArrayLike, work_limit: float = 1.0) -> bool:
        """Give these commodities the routes that are cheapest together, by the MIP. All others stay as they are.

        One may end unrouted if its penalty is cheaper. It says whether the result is proven optimal, which the
        `work_limit` can prevent. The same call on the same draft gives the same routes.
        """
        if self._source is None or not work_limit > 0:
            raise ValueError("reoptimise needs a draft from problem.draft(), and a work_limit above 0")
        return self._source._reoptimise(self, self._rows(commodities, "commodity"), self._run, work_limit)

    # Passing limits at a price

    def price_limits(self, price: float) -> None:
        """From now on a limit of a station or a resource may be passed, at this price for each train too many.

        A track, a block and a trainload of cars each count as a train, and a yard as its share of the whole plan.
        The price is part of `cost`. While `is_valid` is false, the run loop ignores the draft when you yield it.
        A limit on the changes to a start plan may be passed in the same way.
        """
        if not 0 < price < math.inf:
            raise ValueError(f"the price of passing a limit is a number above 0, and {price} is not")
        limit_prices.set_prices(self._plan, price, self.train_price)

    def scale_limit_prices(self, if_passed: float, if_kept: float, *, least: float, most: float) -> None:
        """Multiply the price of each limit that is passed by one factor and the others by another, within bounds."""
        if not self.has_priced_limits:
            raise ValueError("the limits have no prices yet: call price_limits first")
        limit_prices.scale_prices(self._plan, limit_prices.PriceRule.of(if_passed, if_kept, least, most))

    def enforce_limits(self) -> None:
        """Make the limits hard again. Commodities that are in the way are ripped, and routed anew where they can be."""
        if self.has_priced_limits:
            if self._trials:
                raise ValueError("enforce_limits cannot be undone, so call it outside any trial")
            unrouted = self.unrouted
            overloads.relieve(self._plan)
            limit_prices.clear_prices(self._plan)
            ripped = largest_first(self.instance, np.setdiff1d(self.unrouted, unrouted))
            while len(ripped):  # to the end, even if the run must stop: they are few, and dear to leave out
                ripped = ripped[edits.route_some(self._router, self._pricing, ripped, True) :]
            count_work(self)

    def _route_some(
        self, commodities: Indices, thrifty: bool, factors: Floats | None, discount: float, surcharges: Floats
    ) -> int:
        pricing = self._pricing
        if factors is None and not discount and not len(surcharges):
            return edits.route_some(self._router, pricing, commodities, bool(thrifty))
        pricing.fixed_share, pricing.surcharges = max(LEAST_FACTOR, 1 - discount), surcharges
        if factors is not None:
            self._plan.relations["factor"] = factors = np.maximum(factors, LEAST_FACTOR)
            self._router.work += len(factors) // 4
            pricing.least_factor = pricing.usual_factor = factors.min(initial=1)
        try:
            return edits.route_some(self._router, pricing, commodities, bool(thrifty))
        finally:
            pricing.fixed_share = pricing.least_factor = pricing.usual_factor = 1.0
            pricing.surcharges = NO_SURCHARGES
            if factors is not None:
                self._plan.relations["factor"] = 1.0

    def _per_relation(self, given: ArrayLike, what: str) -> Floats:
        values = np.array(given, float)
        if values.shape != (len(self.instance.relations),) or not np.all((values >= 0) & (values < np.inf)):
            raise ValueError(f"{what} must be {len(self.instance.relations)} finite numbers, none negative")
        return values

    def _waiting(self, given: ArrayLike) -> Indices:
        commodities = self._rows(given, "commodity")
        if (k := queries.first_routed_twice(self._plan, commodities)) >= 0:
            raise ValueError(
                f"{self.instance.commodities.name[k]} would be routed twice: rip it first, and name it once"
            )
        return commodities


def largest_first(instance: Instance, commodities: Indices) -> Indices:
    """The order of a first plan: those that must be routed, then by length, then by cars."""
    table = instance.commodities
    return commodities[
        np.lexsort((-table.cars[commodities], -table.length[commodities], table.penalty[commodities] < np.inf))
    ]


# What follows is for this package's own compiled code, and checks nothing.


def router_of(draft: Draft) -> Router:
    """The inside of a draft: its router, and through that its working plan."""
    return draft._router


def pricing_of(draft: Draft) -> Pricing:
    """A draft's marginal prices. Whoever changes them must put them back."""
    return draft._pricing


def focus_of(draft: Draft) -> Indices | None:
    """The stations near which moves on this draft should begin, or None for anywhere."""
    return draft._near


def resources_of(draft: Draft) -> Records:
    """The `spare` and the `price` of each row of `Terms.resources`."""
    return draft._plan.resources.items


def barred_in(draft: Draft) -> Mask:
    """For each relation, whether no new route may take it."""
    return draft._plan.relations["barred"] > 0


def follow_bars(draft: Draft, leader: Draft) -> None:
    """Have whatever is barred in the leader, now or later, be barred in this draft too."""
    draft._bars.follow(leader._bars)


def copy_for(draft: D, run: Run) -> D:
    """A copy of a draft that counts its work in this run."""
    plan = draft._plan
    copy = type(draft)(draft.instance, draft.variant, plan.network, run, draft._source)
    copy._plan.pinned[:], copy._near = plan.pinned, draft._near
    copy._plan.revise(plan.original, plan.in_original, plan.change_price, plan.max_changes)
    copy._bars.inherit(draft._bars)
    become(copy, draft)
    return copy


def become(draft: Draft, source: Draft) -> None:
    """Take on the routes and the limits' prices of another draft of the same problem."""
    limit_prices.copy_prices(draft._plan, source._plan)
    edits.become(draft._plan, source._plan.routes)


def count_work(draft: Draft) -> None:
    """Tell the run what the draft's router has done since the last time, and keep the draft's sums from drifting."""
    router, run = draft._router, draft._run
    work, searches = router.work, router.searches
    run.add_work((work - draft._work_counted + PYTHON_WORK) / WORK_PER_SECOND)
    run.count("routings", searches - draft._searches_counted)
    draft._work_counted, draft._searches_counted = work, searches
    if work >= draft._next_recount:
        draft._next_recount = work + WORK_PER_RECOUNT * draft._sizes["commodity"]
        recount(draft._plan)

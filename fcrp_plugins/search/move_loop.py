"""Many moves at a time in compiled code, on one worker or several."""

import math
from typing import Self

import numpy as np

from fcrp_plugins.core.run import Run
from fcrp_plugins.model.instance import Floats
from fcrp_plugins.routing import edits
from fcrp_plugins.routing.containers import IndexSet, Routes
from fcrp_plugins.routing.draft import Draft, become, copy_for, count_work, largest_first, pricing_of, router_of
from fcrp_plugins.routing.overloads import PriceRule
from fcrp_plugins.routing.plan import WorkingPlan, recount, set_ramp
from fcrp_plugins.routing.pricing import LEAST_FACTOR, Pricing
from fcrp_plugins.routing.router import Router, shortest_path
from fcrp_plugins.routing.work import WORK_PER_SECOND
from fcrp_plugins.search.assembly import Assembly, Parts
from fcrp_plugins.search.move_log import MoveLog
from fcrp_plugins.search.team import Member, Team
from fcrp_plugins.search.worker import Worker, keep

STEPS, STEPS_PER_LEG = 12, 5  # of the router's queue: a route that takes more to find is seldom worth its time
PRICE_STEPS = 12  # in one call: a price that jumps drives the search to dear ways out
LATE_CALLS = 15  # of the router, some 0.2 s, to fill the best plan up when the run must already stop


class MoveLoop:
    """Ruin, recreate, and accept or undo, some ten thousand times a second, on each of the run's workers.

        with MoveLoop(problem.greedy_draft(run), run, parts) as loop:
            while True:
                loop.steer(temperature=loop.train_price * (1 - run.progress), progress=run.progress)
                loop.make_moves(0.01)
                yield loop.best

    A run has several workers only for a solver that sets `parallel = True`.
    Workers are threads that meet after equal work, never by the clock, so a run on several is repeatable too.
    The parts' statistics reach the run when the `with` block ends.
    """

    def __init__(self, first: Draft, run: Run, parts: Parts) -> None:
        self.best = first
        """The cheapest plan so far that keeps every limit. It is the draft that you gave, kept up to date."""
        self.train_price = first.train_price
        """What a typical train of the first plan costs."""
        self._run, self._is_filled_up = run, False
        hopeless = _hopeless(first, run)
        self._members = [_member(first, hopeless, parts, rng) for rng in run.rng.spawn(run.workers)]
        self._team = Team(self._members)
        self._spare: Draft | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._team.close()
        for member in self._members:
            member.assembly.report(self._run)
            self._run.count("routings", router_of(member.draft).searches)

    @property
    def drafts(self) -> list[Draft]:
        """The plan on which each worker moves. Between two calls of `make_moves`, you may change it and its prices.

        When the workers move `together`, only changes to the first one count.
        """
        return [member.draft for member in self._members]

    def steer(self, *, temperature: float, progress: float, slope_weight: float = 0.0, ramp: float = 0.0) -> None:
        """Set what the parts read from the move. What you leave out goes back to 0.

        With a `slope_weight`, commodities also pay that many times their share of the trains that they ride.
        That is slope scaling: it keeps them off long detours on half-empty trains.

        With a `ramp` between 0 and 1, the cost of a further train on a relation does not come with its first car. It
        rises with the load: at 0.6, until the train is 60% full. A move then gains by every car that leaves it.

        Both only guide the search. Let them fall to 0 before the end, so that it settles on true costs.
        """
        if not 0 <= ramp <= 1:
            raise ValueError(f"a ramp lies between 0 and 1, not at {ramp}")
        for member in self._members:
            move = member.assembly.move
            move.temperature, move.progress, move._pricing.slope_weight = temperature, progress, slope_weight
            if ramp or move._plan.ramp:
                set_ramp(move._plan, float(ramp))
            move._pricing.sees_ramp = ramp > 0

    def price_limits(self, price: float) -> None:
        """Let the workers pass the stations' limits at this price, unless they may already. See `Draft.price_limits`.

        Commodities that the limits kept out are routed at once.
        """
        for member in self._members:
            if not member.draft.has_priced_limits:
                member.draft.price_limits(price)
                router, waiting = router_of(member.draft), largest_first(self.best.instance, member.draft.unrouted)
                began = router.work
                while len(waiting) and not self._run.must_stop:
                    waiting = waiting[edits.route_some(router, member.assembly.move._pricing, waiting, True) :]
                self._run.add_work((router.work - began) / WORK_PER_SECOND / len(self._members))

    def adapt_prices(self, if_passed: float, if_kept: float, *, least: float, most: float) -> None:
        """As `Draft.scale_limit_prices`, but in many small steps during each call of `make_moves`."""
        for member in self._members:
            member.worker.prices = PriceRule.of(
                if_passed ** (1 / PRICE_STEPS), if_kept ** (1 / PRICE_STEPS), least, most
            )

    def enforce_limits(self) -> None:
        """Make the limits hard again. A worker whose plan is then dearer than the best goes on from the best."""
        for member in self._members:
            if member.draft.has_priced_limits:
                member.draft.enforce_limits()
                if member.draft.cost > self.best.cost:
                    edits.become(router_of(member.draft).plan, router_of(self.best).plan.routes)

    def add_slopes(self, slopes: Floats) -> None:
        """Raise, for each relation, the price of a whole train's room that `slope_weight` multiplies."""
        for member in self._members:
            plan = router_of(member.draft).plan
            plan.relations["slope"] += np.maximum(slopes, 0)
            recount(plan)

    def make_moves(self, work: float, *, together: bool = True) -> None:
        """Have each worker make moves for this much work. One unit is about a second.

        With `together`, all start from the first worker's plan, and they adopt each other's moves as they go.
        Without it, each goes on from its own plan.
        """
        steps = math.ceil(work * WORK_PER_SECOND)
        for member in self._members:
            member.worker.prices.interval = interval = math.ceil(steps / (PRICE_STEPS + 0.5))
            member.worker.next_prices = router_of(member.draft).work + interval
        if together:
            self._team.work_together(steps)
        else:
            self._team.work_apart(steps)
        for member in self._members:
            count_work(member.draft)
        self._run.add_work(work)
        leader = min((member.worker for member in self._members), key=lambda worker: worker.saved_cost)
        self._offer(leader.best, leader.saved_cost)

    def offer_repaired(self) -> None:
        """If the first worker's plan is past some limits, see whether a copy that keeps them is the best so far."""
        lead = self._members[0].draft
        if not lead.is_valid:
            self._spare = spare = self._spare or copy_for(self.best, self._run)
            become(spare, lead)
            spare.enforce_limits()
            self._offer(router_of(spare).plan.routes, spare.cost)

    def go_to_best(self) -> None:
        """Have every worker go on from the best plan."""
        for member in self._members:
            edits.become(router_of(member.draft).plan, router_of(self.best).plan.routes)

    def fill_up_best(self) -> None:
        """Route whatever has a legal route cheaper than its penalty. A new train can make room for more."""
        router, late_calls = router_of(self.best), 0
        pricing = pricing_of(self.best)
        while not self._is_filled_up:
            waiting = self.best.unrouted
            count = len(waiting)
            while len(waiting):
                late_calls += self._run.must_stop
                if late_calls > LATE_CALLS:
                    return
                waiting = waiting[edits.route_some(router, pricing, waiting, True) :]
            self._is_filled_up = len(self.best.unrouted) == count

    def _offer(self, routes: Routes, cost: float) -> None:
        plan = router_of(self.best).plan
        if cost < self.best.cost - plan.network.resolution:
            edits.become(plan, routes)
            self._is_filled_up = False
            recount(plan)
            for member in self._members:
                member.worker.engine.best_cost = min(member.worker.engine.best_cost, cost)


def _member(first: Draft, hopeless: list[int], parts: Parts, rng: np.random.Generator) -> Member:
    draft = copy_for(first, Run())  # the loop counts the work of all workers as one
    plan = router_of(draft).plan
    plan.pinned[hopeless] = True
    assembly, size = Assembly(draft, parts, rng), len(plan.pinned)
    assembly.move._pricing.most_steps = STEPS + STEPS_PER_LEG * int(plan.routes.hops.max(initial=0))
    worker = Worker(
        engine=assembly.engine,
        best=Routes.empty(size, plan.network.longest_route),
        unsaved=IndexSet.empty(size),
        log=MoveLog.empty(plan),
        prices=PriceRule(),
    )
    keep(worker)  # the copy's undo log names every routed commodity
    return Member(draft, assembly, worker)


def _hopeless(draft: Draft, run: Run) -> list[int]:
    """The unrouted commodities that have no route even in an empty network. Moves need not try them."""
    if not len(unrouted := draft.unrouted):
        return []
    network = router_of(draft).plan.network
    router, pricing = Router.on(WorkingPlan.empty(network)), Pricing.marginal(network)
    pricing.fixed_share = LEAST_FACTOR  # any route will do, and this finds one sooner
    return [k for k in unrouted.tolist() if not run.must_stop and not shortest_path(router, pricing, k, math.inf)]

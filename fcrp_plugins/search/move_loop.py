"""Many moves at a time in compiled code, on one worker or several."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Self

import numpy as np

from fcrp_plugins.core.run import Run
from fcrp_plugins.model.instance import Floats
from fcrp_plugins.routing import edits
from fcrp_plugins.routing.containers import Routes
from fcrp_plugins.routing.draft import (
    Draft,
    become,
    copy_for,
    count_work,
    follow_bars,
    largest_first,
    pricing_of,
    router_of,
)
from fcrp_plugins.routing.labels import Router
from fcrp_plugins.routing.paths import has_any_route
from fcrp_plugins.routing.plan import WorkingPlan, adapt_ramps, recount
from fcrp_plugins.routing.prices import PriceRule
from fcrp_plugins.routing.pricing import LEAST_FACTOR, Pricing
from fcrp_plugins.routing.work import WORK_PER_SECOND
from fcrp_plugins.search.engine import keep
from fcrp_plugins.search.rounds import work_apart, work_together
from fcrp_plugins.search.worker import Parts, Worker

STEPS, STEPS_PER_LEG = 17, 5  # of the router's queue: a route that takes more to find is seldom worth its time
PRICE_STEPS = 12  # in one call: a price that jumps drives the search to dear ways out
STEEPENING, FLATTENING = 80, 25  # of a relation's ramp, in percent for each hundredth of the search
USUAL_RIDERS, MOST_CROWDING = 6.0, 4.0  # of a relation that runs; see `MoveLoop.crowding`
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
        self.crowding = _crowding(first)
        """How many times more riders than usual its relations have, from 1 to 4.

        The more share a train, the less of its cost a move changes, so the search needs a lower temperature.
        """
        self._run, self._is_filled_up = run, False
        hopeless = _hopeless(first, run)
        self._workers = [_worker(first, hopeless, parts, rng) for rng in run.rng.spawn(run.workers)]
        for other in self._workers[1:]:
            follow_bars(other.draft, self._workers[0].draft)
        self._threads = ThreadPoolExecutor(max(1, run.workers - 1))
        self._spare: Draft | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown()
        for worker in self._workers:
            worker.report(self._run)
            self._run.count("routings", worker.state.router.searches)

    @property
    def drafts(self) -> list[Draft]:
        """The plan on which each worker moves. Between two calls of `make_moves`, you may change it and its prices.

        When the workers move `together`, only changes to the first one count.
        """
        return [worker.draft for worker in self._workers]

    def steer(
        self, *, temperature: float, progress: float, slope_weight: float = 0.0, ramp: float = 0.0, stake: float = 0.0
    ) -> None:
        """Set what the parts read from the move. What you leave out goes back to 0.

        With a `slope_weight`, commodities also pay that many times their share of the trains that they ride.
        That is slope scaling: it keeps them off long detours on half-empty trains.

        With a `ramp` between 0 and 1, the cost of a further train on a relation does not come with its first car. It
        rises with the load: at 0.6, until the train is 60% full. A move then gains by every car that leaves it.
        On a relation that keeps such a train, the ramp steepens as `progress` rises.

        Both only guide the search. Let them fall to 0 before the end, so that it settles on true costs.

        With a `stake`, a large move has a higher temperature: by as many times as that share of its commodities' own
        costs exceeds a typical train. Without it, nothing dearer than a few trains would ever be given up.
        """
        if not 0 <= ramp <= 1:
            raise ValueError(f"a ramp lies between 0 and 1, not at {ramp}")
        step = min(1.0, max(0.0, progress - self._workers[0].move.progress)) / PRICE_STEPS
        for worker in self._workers:
            worker.move.temperature, worker.move.progress, state = temperature, progress, worker.state
            state.pricing.slope_weight, state.pricing.sees_ramp = slope_weight, ramp > 0
            state.stake = stake
            worker.engine.steepening, worker.engine.flattening = (
                math.exp(-STEEPENING / self.crowding * step),
                math.exp(FLATTENING * step),
            )
            if ramp or state.plan.guidance.ramp:
                state.plan.guidance.ramp = ramp
                adapt_ramps(state.plan, 1.0, 1.0)

    def price_limits(self, price: float) -> None:
        """Let the workers pass the limits at this price, unless they may already. See `Draft.price_limits`.

        Commodities that the limits kept out are routed at once.
        """
        for worker in self._workers:
            if not worker.draft.has_priced_limits:
                worker.draft.price_limits(price)
                router, waiting = worker.state.router, largest_first(self.best.instance, worker.draft.unrouted)
                began = router.work
                while len(waiting) and not self._run.must_stop:
                    waiting = waiting[edits.route_some(router, worker.state.pricing, waiting, True) :]
                self._run.add_work((router.work - began) / WORK_PER_SECOND / len(self._workers))

    def adapt_prices(self, if_passed: float, if_kept: float, *, least: float, most: float) -> None:
        """As `Draft.scale_limit_prices`, but in many small steps during each call of `make_moves`."""
        for worker in self._workers:
            worker.engine.prices = PriceRule.of(
                if_passed ** (1 / PRICE_STEPS), if_kept ** (1 / PRICE_STEPS), least, most
            )

    def enforce_limits(self) -> None:
        """Make the limits hard again. A worker whose plan is then dearer than the best goes on from the best."""
        for worker in self._workers:
            if worker.draft.has_priced_limits:
                worker.draft.enforce_limits()
                if worker.draft.cost > self.best.cost:
                    edits.become(worker.state.plan, router_of(self.best).plan.routes)

    def add_slopes(self, slopes: Floats) -> None:
        """Raise, for each relation, the price of a whole train's room that `slope_weight` multiplies."""
        for worker in self._workers:
            plan = worker.state.plan
            plan.relations["slope"] += np.maximum(slopes, 0)
            recount(plan)

    def make_moves(self, work: float, *, together: bool = True) -> None:
        """Have each worker make moves for this much work. One unit is about a second.

        With `together`, all start from the first worker's plan, and they adopt each other's moves as they go.
        Without it, each goes on from its own plan.
        """
        steps = math.ceil(work * WORK_PER_SECOND)
        for worker in self._workers:
            worker.engine.prices.interval = interval = math.ceil(steps / (PRICE_STEPS + 0.5))
            worker.engine.next_prices = worker.state.router.work + interval
        began = self._workers[0].state.router.work
        (work_together if together else work_apart)(self._workers, self._threads, steps)
        for worker in self._workers:
            count_work(worker.draft)
        self._run.add_work((self._workers[0].state.router.work - began) / WORK_PER_SECOND)  # a large move may overrun
        leader = min((worker.engine for worker in self._workers), key=lambda engine: engine.saved_cost)
        self._offer(leader.best, leader.saved_cost)

    def offer_repaired(self) -> None:
        """If the first worker's plan is past some limits, see whether a copy that keeps them is the best so far."""
        lead = self._workers[0].draft
        if not lead.is_valid:
            self._spare = spare = self._spare or _follower(self.best, self._run)
            become(spare, lead)
            spare.enforce_limits()
            self._offer(router_of(spare).plan.routes, spare.cost)

    def go_to_best(self) -> None:
        """Have every worker go on from the best plan."""
        for worker in self._workers:
            edits.become(worker.state.plan, router_of(self.best).plan.routes)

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
            for worker in self._workers:
                worker.state.best_cost = min(worker.state.best_cost, cost)


def _crowding(draft: Draft) -> float:
    _, ridden = draft.legs
    riders = len(ridden) / max(1, len(np.unique(ridden)))
    return min(MOST_CROWDING, max(1.0, riders / USUAL_RIDERS))


def _follower(first: Draft, run: Run) -> Draft:
    draft = copy_for(first, run)
    follow_bars(draft, first)
    return draft


def _worker(first: Draft, hopeless: list[int], parts: Parts, rng: np.random.Generator) -> Worker:
    draft = _follower(first, Run())  # the loop counts the work of all workers as one
    plan = router_of(draft).plan
    plan.pinned[hopeless] = True
    worker = Worker(draft, parts, rng)
    worker.state.pricing.most_steps = worker.engine.most_steps = STEPS + STEPS_PER_LEG * int(
        plan.routes.hops.max(initial=0)
    )
    keep(worker.engine)  # the copy's undo log names every routed commodity
    return worker


def _hopeless(draft: Draft, run: Run) -> list[int]:
    """The unrouted commodities that have no route even in an empty network. Moves need not try them."""
    if not len(unrouted := draft.unrouted):
        return []
    network = router_of(draft).plan.network
    router, pricing = Router.on(WorkingPlan.empty(network)), Pricing.marginal(network)
    pricing.fixed_share = LEAST_FACTOR  # any route will do, and this finds one sooner
    return [k for k in unrouted.tolist() if not (run.must_stop or has_any_route(router, pricing, k))]

"""The default solver's main loop."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Annotated, ClassVar

from pydantic import Field

from fcrp_plugins import Draft, Fcrp, Run, Tune, parts
from fcrp_plugins.parts import Acceptance, LimitPrices, MoveLoop, Order, Parts, Repair, RuinOperator, Selection
from fcrp_plugins.solvers.legacy import LnsHooks
from fcrp_plugins.solvers.lns.cycles import FROM_A_PLAN, FROM_NOTHING, Cycle, Elite
from fcrp_plugins.solvers.lns.schedule import Schedule

WORK_PER_ITERATION = 0.0075  # and this much again for each LARGE commodities, since an iteration also looks at each
LARGE = 10_000
LEAST_ITERATIONS = 20  # into which a small limit on work is cut, so that the search can still cool
SETTLING = 0.94  # of a cycle: from here on the search sees true costs only
QUENCH = 0.3  # meanwhile, the temperature falls by this factor more
HASTE = 0.8  # a run too short to start hot has up to this share more rent and ramp, which show the way sooner
RECOMBINING_END = 0.7  # of such a cycle: after this all relations are open again
STAKE = 0.02  # see `MoveLoop.steer`
REPAIR_INTERVAL = 16  # iterations between two valid plans, for a run that is stopped early
LAST_STRETCH = 0.97  # of the budget: under a time limit, any iteration after this may be the last


class Lns(LnsHooks):
    """Adaptive large neighbourhood search with annealing. It gives the cheapest plans."""

    start_heat: Annotated[float, Field(gt=0), Tune(0.5, 6, log=True)] = 1.0
    """The start temperature, in units of a typical train's cost. It is lower where relations have many riders."""
    end_heat: Annotated[float, Field(gt=0), Tune(0.01, 0.2, log=True)] = 0.033
    """The end temperature, likewise."""
    reheat: Annotated[float, Field(gt=0)] = 0.3
    """The start temperature when it continues from a good plan."""
    rent: Annotated[float, Field(ge=0), Tune(0, 3)] = 1.55
    """The first weight of slope scaling: commodities pay this many times their share of the trains that they ride."""
    ramp: Annotated[float, Field(ge=0, le=1), Tune(0, 1)] = 0.75
    """At first, a relation's second or later train is paid for in full only once this share of it is used."""
    guide_share: Annotated[float, Field(ge=0, le=0.5)] = 0.25
    """At most this share of the budget goes to the lower bound's advice, where relations run one train at most."""

    ruin: tuple[RuinOperator, ...] = (
        parts.CloseTrain(),
        parts.CloseSeveral(),
        parts.Shortcut(),
        parts.Redirect(),
        parts.Neighbours(),
        parts.SingleCommodity(),
        parts.MakeRoom(),
        parts.SwapYard(),
        parts.Regroup(),
        parts.Gather(),
    )
    """What a move takes out."""
    order: tuple[Order, ...] = (parts.BySize(share=0.8, noise=0.2), parts.RandomOrder(share=0.2))
    """Who is routed first."""
    repair: tuple[Repair, ...] = (
        parts.Cheapest(share=0.1),
        parts.Together(share=0.2),
        parts.Discounted(share=0.33),
        parts.Evicting(share=0.42),
    )
    """How one commodity is routed."""
    accept: Acceptance = parts.Annealing()
    """Whether a move stays."""
    select: Selection = parts.Adaptive()
    """Which ruin operator, order and repair make the next move."""
    limit_prices: LimitPrices | None = LimitPrices()
    """How the search may pass the limits of stations and resources on its way. With none, they are hard."""

    parallel: ClassVar[bool] = True

    def search(self, problem: Fcrp, run: Run) -> Iterator[Draft]:
        first = problem.greedy_draft(run)
        yield first
        if not len(first.routed) and not len(first.unrouted):
            return
        chosen = self._with_hooks(Parts(self.ruin, self.order, self.repair, self.accept, self.select))
        with MoveLoop(first, run, chosen) as loop, ExitStack() as bars:
            if not problem.continues:
                loop.add_slopes(parts.relaxation_slopes(first, run, self.guide_share))
            work = _work_per_iteration(problem, run)
            cycles, elite = FROM_A_PLAN if problem.continues else FROM_NOTHING, Elite(problem.instance)
            schedule = Schedule(run, problem.size, work, len(cycles))
            while True:
                begins = schedule.advance()
                cycle = cycles[schedule.cycle % len(cycles)]
                if begins or schedule.phase > RECOMBINING_END:
                    bars.close()
                if begins:
                    elite.consider(loop.drafts)
                    if cycle.from_best:
                        loop.go_to_best()
                    if cycle.recombines:
                        bars.enter_context(loop.drafts[0].barring(elite.unused(loop.best)))
                self._cool(loop, schedule, cycle)
                loop.make_moves(work, together=schedule.is_short)
                if _may_be_last(run) or run.iterations % REPAIR_INTERVAL == 0:
                    loop.offer_repaired()
                if _may_be_last(run):
                    loop.fill_up_best()
                yield loop.best

    def _cool(self, loop: MoveLoop, schedule: Schedule, cycle: Cycle) -> None:
        """Lower the temperature, the slopes and the ramp, and adapt the prices of the limits."""
        start_heat, phase = max(self.end_heat, self.start_heat * schedule.heat_share), schedule.phase
        start_heat = start_heat if cycle.is_hot else min(start_heat, self.reheat)
        quench = QUENCH ** max(0.0, (phase - SETTLING) / (1 - SETTLING))
        left = max(0.0, 1 - phase / SETTLING)
        smoothing = 0.0 if cycle.from_best else 1 + HASTE * (1 - schedule.heat_share)
        unit, rent = loop.train_price / loop.crowding, self.rent * math.sqrt(loop.crowding)
        loop.steer(
            temperature=unit * start_heat * (self.end_heat / start_heat) ** phase * quench,
            progress=phase,
            slope_weight=smoothing * cycle.rent * rent * left,
            ramp=min(1.0, smoothing * self.ramp) * left,
            stake=STAKE * loop.crowding,  # so that the largest moves stay as hot
        )
        if self.limit_prices:
            self.limit_prices.steer(loop, schedule.earlier_phase, phase)


def _work_per_iteration(problem: Fcrp, run: Run) -> float:
    usual = WORK_PER_ITERATION * (1 + problem.size // LARGE)
    return min(usual, (run.limits.work_limit or math.inf) / LEAST_ITERATIONS)


def _may_be_last(run: Run) -> bool:
    limits = run.limits
    return not limits or run.must_stop or run.progress > LAST_STRETCH or run.iterations + 1 == limits.iterations

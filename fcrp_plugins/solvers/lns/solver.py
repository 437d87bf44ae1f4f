"""The default solver's main loop."""

from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from fcrp_plugins.core.run import Limits, Run
from fcrp_plugins.core.settings import Tune
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.exact.bound import prepare_ascent
from fcrp_plugins.problem.fcrp import Fcrp, network_of
from fcrp_plugins.routing.compiler import compile_for
from fcrp_plugins.routing.draft import Draft
from fcrp_plugins.routing.router import find_route
from fcrp_plugins.solvers.lns.annealing import repeat_moves
from fcrp_plugins.solvers.lns.guide import advice, is_sound_for
from fcrp_plugins.solvers.lns.ruins import Ruin
from fcrp_plugins.solvers.lns.schedule import Schedule
from fcrp_plugins.solvers.lns.team import Team
from fcrp_plugins.solvers.lns.worker import Operator, Worker

Share = Annotated[float, Field(ge=0, le=1)]
WORK_PER_ITERATION = 300_000  # and this much for each 10,000 commodities, since an iteration also looks at each


class Lns(Solver):
    """Adaptive large neighbourhood search with annealing. It gives the cheapest plans."""

    start_heat: Annotated[float, Field(gt=0), Tune(0.5, 6, log=True)] = 2.0
    """The start temperature, in units of a typical train's cost."""
    end_heat: Annotated[float, Field(gt=0), Tune(0.01, 0.2, log=True)] = 0.055
    """The end temperature, likewise."""
    reheat: Annotated[float, Field(gt=0)] = 0.3
    """The start temperature when it continues from a good plan."""
    rent: Annotated[float, Field(ge=0), Tune(0, 3)] = 1.2
    """At first, commodities pay this many times their share of the trains that they ride."""
    discount_share: Annotated[Share, Tune(0.2, 1)] = 0.7
    """The share of moves in which the first commodities see new trains at a discount."""
    eviction_share: Annotated[Share, Tune(0, 0.8)] = 0.35
    """The share of moves in which a commodity may push others off a full train or out of a full yard."""
    guide_share: Annotated[float, Field(ge=0, le=0.5)] = 0.25
    """At most this share of the budget goes to the lower bound's advice, where relations run one train at most."""

    ruins: ClassVar[Sequence[Operator]] = tuple(Ruin)
    parallel: ClassVar[bool] = True

    def search(self, problem: Fcrp, run: Run) -> Iterator[Draft]:
        with Team(problem, problem.greedy_draft(run), self.ruins, run) as team:
            if not problem.size or len(problem.instance.stations) < 2:
                yield team.best
                return
            self._set_up(problem, team, run)
            work = WORK_PER_ITERATION * (1 + problem.size // 10_000)
            schedule = Schedule(run, problem.size, work)
            while True:
                begins = schedule.advance()
                from_best = bool(problem.start) != bool(schedule.cycle % 2)  # in turns: afresh, and from the best
                if begins and from_best:
                    team.go_to_best()
                start_heat = max(self.end_heat, self.start_heat * schedule.warmth)
                for worker in team.workers:
                    self._cool(
                        worker, min(self.reheat, start_heat) if from_best else start_heat, schedule.phase, not from_best
                    )
                team.search(work, together=schedule.is_short)
                if _may_be_last(run):
                    team.fill_up_best()
                yield team.best

    def _set_up(self, problem: Fcrp, team: Team, run: Run) -> None:
        network, first = network_of(problem), team.best
        running, opening = first.trains() > 0, network.relations["opening_cost"]
        train_price = (opening[running] if running.any() else opening).mean() if len(opening) else 0.0
        extra_rent = advice(first, run, self.guide_share) if self._is_guided(problem) else 0.0
        for worker in team.workers:
            walker, state = worker.walker, worker.editor.state
            walker.train_price = max(train_price, 0.05 * first.running_cost / problem.size, 1e-9)
            walker.discount_share, walker.eviction_share = self.discount_share, self.eviction_share
            worker.editor.router.patience = 25 + 5 * int(state.routes.hops.max())
            state.relations["rent"] += extra_rent

    def _is_guided(self, problem: Fcrp) -> bool:
        return self.guide_share > 0 and not problem.start and is_sound_for(network_of(problem))

    def _cool(self, worker: Worker, start_heat: float, phase: float, with_rent: bool) -> None:
        worker.walker.temperature = worker.walker.train_price * start_heat * (self.end_heat / start_heat) ** phase
        worker.editor.router.rent_share = self.rent * with_rent * max(0.0, 1 - 1.1 * phase)

    def prepare(self, problem: Fcrp) -> None:
        worker = Worker(problem.draft(), tuple(Ruin), np.random.default_rng(0))
        worker.search(work=0)
        worker.go_to(worker.walker.best)
        repeat_moves(worker.walker, worker.walker)
        compile_for(find_route, worker.editor.router, 0, np.inf)
        if self._is_guided(problem):
            prepare_ascent()


def _may_be_last(run: Run) -> bool:
    limits: Limits = run.limits
    return not limits or run.must_stop or run.progress > 0.97 or run.iterations + 1 == limits.iterations

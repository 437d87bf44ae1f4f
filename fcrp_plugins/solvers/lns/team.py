"""The workers of one run, in step with each other, and the best plan that any has found."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Self

import numpy as np

from fcrp_plugins.core.run import Run
from fcrp_plugins.problem.fcrp import Fcrp
from fcrp_plugins.routing.draft import Draft, editor_of
from fcrp_plugins.routing.moves import Editor, become, route_some
from fcrp_plugins.routing.router import find_route
from fcrp_plugins.routing.state import recount
from fcrp_plugins.solvers.lns.annealing import repeat_moves
from fcrp_plugins.solvers.lns.worker import Operator, Worker

DIARY_LENGTH = 500_000
LATE_CALLS = 15  # of the router, to fill the best plan up when the run must already stop


class Team:
    """The kernels release the GIL, so the workers are threads. They meet after equal work, never by the clock."""

    def __init__(self, problem: Fcrp, first: Draft, operators: Sequence[Operator], run: Run) -> None:
        self.best, self._run = first, run
        self._best_cost, self._filled_up = first.cost, False
        hopeless = _hopeless(first, run)
        self.workers = []
        for rng in run.rng.spawn(run.workers):
            draft = problem.draft()
            become(editor_of(draft), editor_of(first).state.routes)
            editor_of(draft).state.pinned[hopeless] = True
            self.workers.append(Worker(draft, operators, rng))
        self._threads = ThreadPoolExecutor(max(1, run.workers - 1))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._threads.shutdown()
        self._run.count("routings", sum(worker.editor.router.searches for worker in self.workers))

    def search(self, work: int, together: bool) -> None:
        """Together, the first worker repeats the others' moves, and all go on from its plan."""
        lead, *others = self.workers
        for other in others:
            if together != bool(len(other.walker.diary)):
                other.walker.diary = np.zeros(DIARY_LENGTH * together)
            if together:
                other.go_to(lead.editor.state.routes)
        running = [self._threads.submit(other.search, work) for other in others]
        lead.search(work)
        for other, future in zip(others, running, strict=True):
            future.result()
            repeat_moves(lead.walker, other.walker)

        leader = min((worker.walker for worker in self.workers), key=lambda walker: walker.best_cost)
        if leader.best_cost < self._best_cost:
            become(editor_of(self.best), leader.best)
            self._best_cost, self._filled_up = leader.best_cost, False
        if self._run.iterations % 64 == 0:
            for draft in (self.best, *(worker.draft for worker in self.workers)):
                recount(editor_of(draft).state)

    def go_to_best(self) -> None:
        for worker in self.workers:
            worker.go_to(editor_of(self.best).state.routes)

    def fill_up_best(self) -> None:
        """Route whatever has a legal route cheaper than its penalty. A new train can make room for more."""
        late_calls = 0
        while not self._filled_up:
            waiting = self.best.unrouted
            count = len(waiting)
            while len(waiting):
                late_calls += self._run.must_stop
                if late_calls > LATE_CALLS:
                    return
                waiting = waiting[route_some(editor_of(self.best), waiting, True) :]
            self._filled_up = len(self.best.unrouted) == count


def _hopeless(draft: Draft, run: Run) -> list[int]:
    """The unrouted commodities that have no route even in an empty network."""
    router = Editor.empty(editor_of(draft).state.network).router
    router.fixed_share = 0.0  # any route will do, and this finds one sooner
    return [k for k in draft.unrouted.tolist() if not run.must_stop and not find_route(router, k, np.inf)]

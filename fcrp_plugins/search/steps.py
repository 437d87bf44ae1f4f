"""A move at a time, for a solver that has a loop of its own."""

import math
from typing import Any, Self

from fcrp_plugins.core.run import Run
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.routing.draft import Draft, count_work
from fcrp_plugins.routing.work import ITERATION_WORK, ITERATION_WORK_PER_COMMODITY, WORK_PER_CALL
from fcrp_plugins.search import stages
from fcrp_plugins.search.move import Move
from fcrp_plugins.search.worker import Parts, Worker


class Steps:
    """The steps of a move on your draft, each made by one of your parts.

        with Steps(draft, run, Parts(ruin, order, repair, accept, select)) as steps:
            while True:
                with draft.trial() as trial:
                    steps.rip()
                    steps.reroute()
                    if steps.accepts():
                        trial.keep()
                yield draft

    The parts' statistics reach the run when the `with` block ends.
    """

    def __init__(self, draft: Draft, run: Run, parts: Parts) -> None:
        self._worker, self._run, self._has_begun = Worker(draft, parts, run.rng), run, False
        self.move: Move = self._worker.move
        """Set its `temperature`, `progress` and `rip_count` for the parts to read."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._worker.report(self._run)

    def rip(self) -> None:
        """Begin a move: take out the commodities that a ruin operator chooses."""
        stages.begin(self.move)
        self._has_begun = True
        self._worker.call(stages.choose_commodities, self.move, self._worker.pools)
        stages.rip(self._worker.state)

    def reroute(self, *, thrifty: bool = False) -> Indices:
        """Route all unrouted commodities, by an order and a repair. Returns those that got a route, in that order.

        With `thrifty`, a commodity stays unrouted if its penalty is cheaper. Stops early when the run must.
        """
        worker, move, state, draft = self._worker, self.move, self._worker.state, self._worker.draft
        if not self._has_begun:
            stages.begin(move)
        self._has_begun = False
        try:
            stages.take_out_all_unrouted(state)
            stages.rip(state)
            stages.offer_trains(state)
            worker.call(stages.sort_queue, move, worker.pools)
            while not worker.call(stages.repair, move, worker.pools, bool(thrifty), state.router.work + WORK_PER_CALL):
                count_work(draft)
                if self._run.must_stop:
                    break
        finally:
            stages.release(state)
        state.router.work += ITERATION_WORK + ITERATION_WORK_PER_COMMODITY * len(move.commodities.cars)
        count_work(draft)
        tried = state.queue.items[: move.repaired].astype(int)
        return tried[move.commodities.legs[tried] > 0]

    def accepts(self) -> bool:
        """End the move: whether the acceptance rule lets it stay. Undoing it is up to your trial."""
        self._worker.call(stages.draw_threshold, self.move, self._worker.pools)
        stays = stages.judge(self.move, self._worker.pools)
        self._worker.state.threshold = math.inf
        return stays

    def finish(self) -> None:
        """End a move that stays whatever the acceptance rule says. It is counted for the parts that made it."""
        self.accepts()

    def memory(self, kind: str) -> list[Any]:
        """What each part of a kind remembers in this search. `kind` is "ruin", "order", "repair" or "accept"."""
        return self._worker.memory(kind)

"""A move at a time, for a solver that has a loop of its own."""

import math
from typing import Any, Self

from fcrp_plugins.core.run import Run
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.routing.draft import Draft, count_work, router_of
from fcrp_plugins.routing.work import ITERATION_WORK, ITERATION_WORK_PER_COMMODITY, WORK_PER_CALL
from fcrp_plugins.search import stages
from fcrp_plugins.search.assembly import Assembly, Parts
from fcrp_plugins.search.move import Move, rip_queued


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
        self._assembly, self._run = Assembly(draft, parts, run.rng), run
        self._engine, self._has_begun = self._assembly.engine, False
        self.move: Move = self._assembly.move
        """Set its `temperature`, `progress` and `rip_count` for the parts to read."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._assembly.report(self._run)

    def rip(self) -> None:
        """Begin a move: take out the commodities that a ruin operator chooses."""
        stages.begin(self._engine)
        self._has_begun = True
        self._assembly.call(stages.ruin, self._engine)
        rip_queued(self.move)

    def reroute(self, *, thrifty: bool = False) -> Indices:
        """Route all unrouted commodities, by an order and a repair. Returns those that got a route, in that order.

        With `thrifty`, a commodity stays unrouted if its penalty is cheaper. Stops early when the run must.
        """
        engine, move, call, draft = self._engine, self.move, self._assembly.call, self._assembly.draft
        if not self._has_begun:
            stages.begin(engine)
        self._has_begun = False
        try:
            stages.take_out_all_unrouted(move)
            call(stages.order, engine)
            while not call(stages.repair, engine, bool(thrifty), router_of(draft).work + WORK_PER_CALL):
                count_work(draft)
                if self._run.must_stop:
                    break
        finally:
            stages.release(move)
        router_of(draft).work += ITERATION_WORK + ITERATION_WORK_PER_COMMODITY * len(move.commodities.cars)
        count_work(draft)
        tried = move._queue.items[: move.repaired].astype(int)
        return tried[move.commodities.legs[tried] > 0]

    def accepts(self) -> bool:
        """End the move: whether the acceptance rule lets it stay. Undoing it is up to your trial."""
        self._assembly.call(stages.draw_threshold, self._engine)
        stays = stages.judge(self._engine)
        self.move._threshold = math.inf
        return stays

    def memory(self, kind: str) -> list[Any]:
        """What each part of a kind remembers in this search. `kind` is "ruin", "order", "repair" or "accept"."""
        return self._assembly.memory(kind)

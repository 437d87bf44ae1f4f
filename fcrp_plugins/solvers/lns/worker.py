"""One search from Python's side: its operators, their adaptive odds, and the calls into the compiled loop."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from fcrp_plugins.routing.containers import Routes
from fcrp_plugins.routing.draft import Draft, checked_commodities, editor_of
from fcrp_plugins.routing.moves import become
from fcrp_plugins.solvers.lns.annealing import IN_PYTHON, anneal, keep
from fcrp_plugins.solvers.lns.ruins import USUAL_SHARE, Ruin
from fcrp_plugins.solvers.lns.walker import Walker

Operator = Ruin | Callable[[Draft, np.random.Generator], ArrayLike]
"""A compiled operator, or a function that returns the commodities to reroute."""

MEMORY = 0.95  # of the operators' statistics, from one iteration to the next
NOBODY = np.zeros(0, np.int64)


class Worker:
    def __init__(self, draft: Draft, operators: Sequence[Operator], rng: np.random.Generator) -> None:
        self.draft, self.operators, self.rng = draft, operators, rng
        self.editor = editor_of(draft)
        self.walker = Walker.on(self.editor, rng, len(operators))
        self.walker.operators["kind"] = [each if isinstance(each, Ruin) else IN_PYTHON for each in operators]
        self._usual_share = np.array([USUAL_SHARE[each] if isinstance(each, Ruin) else 2.0 for each in operators])
        unsaved = self.walker.unsaved
        unsaved.items[:] = unsaved.slot[:] = np.arange(len(unsaved.items))
        unsaved.size = len(unsaved.items)
        keep(self.walker)

    def search(self, work: int) -> None:
        self._adapt()
        until = self.editor.router.work + work
        pending = anneal(self.walker, until, -1, NOBODY)
        while pending >= 0:
            operator = self.operators[pending]
            assert not isinstance(operator, Ruin)
            with self.draft.trial():  # whatever the operator does to the draft is undone
                chosen = checked_commodities(self.draft, operator(self.draft, self.rng))
            pending = anneal(self.walker, until, pending, chosen)

    def go_to(self, routes: Routes) -> None:
        become(self.editor, routes)
        keep(self.walker)

    def _adapt(self) -> None:
        """An operator gets more of the time the more it has lately moved the plan for its work."""
        table = self.walker.operators
        rate = (table["effect"] + 1e-9) / (table["work"] + 1)
        share = self._usual_share * np.clip(rate / np.average(rate, weights=table["work"] + 1), 0.1, 10) ** 0.5
        table["odds"] = np.cumsum(share * (table["moves"] + 1) / (table["work"] + 500))
        for column in ("moves", "work", "effect"):
            table[column] *= MEMORY

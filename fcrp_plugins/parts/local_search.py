"""A short search of small moves, to run between the large steps of another heuristic."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

from pydantic import Field

from fcrp_plugins.core.part import Part
from fcrp_plugins.core.run import Run
from fcrp_plugins.core.settings import Tune
from fcrp_plugins.parts.accept import Annealing
from fcrp_plugins.parts.order import BySize
from fcrp_plugins.parts.repair import Evicting
from fcrp_plugins.parts.ruin import CloseTrain, MakeRoom, Neighbours, Redirect, Shortcut
from fcrp_plugins.parts.select import FixedShares
from fcrp_plugins.routing.draft import Draft, follow_bars
from fcrp_plugins.search.kinds import RuinOperator
from fcrp_plugins.search.move_loop import MoveLoop
from fcrp_plugins.search.worker import Parts


class LocalSearch(Part):
    """A descent by small moves. It starts much quicker than `Draft.improve`, so it suits each iteration."""

    effort: Annotated[float, Field(gt=0), Tune(0.5, 10, log=True)] = 3.0
    """Its work, as a multiple of all other work since it last ran."""
    ruin: tuple[RuinOperator, ...] = Field(
        (CloseTrain(), Shortcut(), Redirect(), Neighbours(), MakeRoom()), frozen=True
    )
    """What its moves take out."""

    @contextmanager
    def on(self, draft: Draft, run: Run) -> Iterator[Callable[[], None]]:
        """For a `with` block, which gets a function that improves the draft in place."""
        chosen = Parts(self.ruin, BySize(), Evicting(), Annealing(), FixedShares())  # at a temperature of 0
        first = draft.copy()
        follow_bars(first, draft)
        with MoveLoop(first, run, chosen) as loop:
            moving, work_before = loop.drafts[0], run.work

            def improve() -> None:
                nonlocal work_before
                moving.restore(draft)
                loop.make_moves(self.effort * (run.work - work_before))
                draft.restore(moving)
                work_before = run.work

            yield improve

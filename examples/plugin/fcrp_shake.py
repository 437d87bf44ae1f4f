from collections.abc import Iterator
from math import ceil
from typing import Annotated

from pydantic import Field

from fcrp_plugins import Draft, Fcrp, Run, Solver, Tune


class Shake(Solver):
    """Reroute a random share of the commodities; keep the result unless it costs more."""

    share: Annotated[float, Field(gt=0, le=1), Tune(0.02, 0.5)] = 0.1
    """The share of the commodities to reroute at a time."""

    def search(self, problem: Fcrp, run: Run) -> Iterator[Draft]:
        draft = problem.greedy_draft(run)
        while True:
            yield draft
            before = draft.cost
            with draft.trial() as trial:
                draft.rip(run.rng.permutation(problem.size)[: ceil(self.share * problem.size)])
                draft.route(run.rng.permutation(draft.unrouted), thrifty=True)
                if draft.cost <= before:
                    trial.keep()

"""How the cycles of a long search differ, so that they do not all end in the same plan."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcrp_plugins import Draft, Instance

ELITE_PLANS = 3  # with more, their relations together are too many to narrow a search down


class Cycle(NamedTuple):
    from_best: bool = False
    recombines: bool = False
    """Whether it begins among the relations of the elite plans only."""
    is_hot: bool = False
    """Whether it begins at the start temperature, and not at the reheat one."""
    rent: float = 1.0
    """A factor on the solver's rent."""


HOT, CONTINUING, RECOMBINING = Cycle(is_hot=True), Cycle(from_best=True), Cycle(from_best=True, recombines=True)
FROM_NOTHING = (HOT, Cycle(rent=2), Cycle(rent=0), RECOMBINING)
FROM_A_PLAN = (CONTINUING, HOT, CONTINUING, RECOMBINING)
"""A long search goes through one of these two, as often as its budget allows."""


class Elite:
    """The cheapest plans in which cycles have ended, on any worker: their costs, and the relations that they run."""

    def __init__(self, instance: Instance) -> None:
        self._opposite = instance.relation_between[instance.relations.head, instance.relations.tail]
        self._plans: dict[float, NDArray[np.int64]] = {}

    def consider(self, drafts: Sequence[Draft]) -> None:
        self._plans |= {draft.cost: np.flatnonzero(draft.trains()) for draft in drafts}
        self._plans = {cost: self._plans[cost] for cost in sorted(self._plans)[:ELITE_PLANS]}

    def unused(self, best: Draft) -> NDArray[np.int64]:
        """The relations that run in none of them, nor in the best plan, in either direction."""
        used = np.concatenate([np.flatnonzero(best.trains()), *self._plans.values()])
        return np.setdiff1d(np.arange(len(self._opposite)), np.append(used, self._opposite[used]))

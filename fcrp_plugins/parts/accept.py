"""Acceptance rules: whether a move stays."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from fcrp_plugins import native
from fcrp_plugins.core.settings import Tune
from fcrp_plugins.model.instance import Floats
from fcrp_plugins.native import Move, Struct, compiled
from fcrp_plugins.parts.fields import Count
from fcrp_plugins.search.kinds import Acceptance

LEAST_GAIN = 1e-6  # in typical trains: less is rounding


class Always(Acceptance):
    """Every move stays, as in the paper's ant systems."""

    @compiled
    def threshold(self, move: Move) -> float:
        return math.inf


class OnlyBetter(Acceptance):
    """A move stays only if it makes the plan cheaper: plain descent."""

    @compiled
    def threshold(self, move: Move) -> float:
        return move.cost - LEAST_GAIN * move.train_price


class Annealing(Acceptance):
    """Simulated annealing (Kirkpatrick et al., 1983): a rise in cost stays with chance exp(-rise / temperature)."""

    @compiled
    def threshold(self, move: Move) -> float:
        return move.cost - move.temperature * math.log(1 - native.uniform(move))


class Record(Struct):
    """The lowest cost that a search has had."""

    cost: float = math.inf


class RecordToRecord(Acceptance):
    """Record-to-record travel (Dueck, 1993): a plan stays if it is not much dearer than the cheapest so far."""

    deviation: Annotated[float, Field(ge=0), Tune(1, 100, log=True)] = 10.0
    """How much dearer it may be, as a multiple of the temperature."""

    def new_memory(self, move: Move) -> Record:
        return Record()

    @compiled
    def threshold(self, move: Move) -> float:
        self.memory.cost = min(self.memory.cost, move.cost)
        return max(move.cost, self.memory.cost + self.deviation * move.temperature)


class History(Struct):
    """The costs before the last moves, in a ring."""

    costs: Floats
    moves: int = 0


class LateAcceptance(Acceptance):
    """Late acceptance (Burke and Bykov, 2017): a plan stays if it is no dearer than the one of some moves ago."""

    history: Annotated[Count, Tune(10, 10_000, log=True)] = 500
    """How many moves ago. A longer history cools more slowly."""

    def new_memory(self, move: Move) -> History:
        return History(costs=np.zeros(self.history))

    @compiled
    def threshold(self, move: Move) -> float:
        costs, moves = self.memory.costs, self.memory.moves
        earlier = costs[moves % self.history if moves >= self.history else 0] if moves else move.cost
        costs[moves % self.history] = move.cost
        self.memory.moves += 1
        return max(move.cost, earlier)

"""Work for HiGHS, so that a limit on it repeats.

HiGHS shows no count of its steps while it runs. But it pauses at the same points in every run: after its first linear
program, after each round of cuts, and at each node. What lies between two pauses is estimated from the model's size.
"""

import math

ROUND_WORK = 6e-6  # for each entry of the matrix, in a round of cuts
LARGE = 30_000  # entries, beyond which a round grows faster than the matrix
START_ROUNDS = 3  # for the presolve and the first linear program
NODE_ROUNDS = 0.05


class Meter:
    """A stretch is paid for before it begins, since nothing can cut it short repeatably.

    `ease` says how much quicker HiGHS is on this model than on one of the same size that routes every commodity.
    """

    def __init__(self, limit: float, ease: float = 1.0) -> None:
        self.work, self._limit, self._ease = 0.0, limit, ease
        self._round, self._is_spent = 0.0, False

    def affords_start(self, entries: int) -> bool:
        self._round = ROUND_WORK / self._ease * entries * math.sqrt(max(1, entries / LARGE))
        return self._pay(START_ROUNDS * self._round)

    def affords_step(self, nodes: int) -> bool:
        return self._pay(self._round * (NODE_ROUNDS if nodes else 1))

    def _pay(self, work: float) -> bool:
        self._is_spent |= self.work + work > self._limit
        self.work += 0 if self._is_spent else work
        return not self._is_spent

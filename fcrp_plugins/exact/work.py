"""Work for HiGHS, so that a limit on it repeats.

HiGHS shows no count of its steps while it runs. But it pauses at the same points in every run: after its presolve,
after each round of cuts, and at each node. What lies between two pauses is estimated from the model's size.
"""

import math

# For each entry of the matrix:
PRESOLVE_WORK = 12e-6
FIRST_ROUND_WORK = 0.6e-6  # each further round takes that much longer, as cuts pile up
MOST_ROUND_WORK = 8e-6
NODE_WORK = 0.6e-6
LARGE = 50_000  # entries, beyond which the work grows faster than the matrix


class Meter:
    """A stretch is paid for before it begins, since nothing can cut it short repeatably."""

    def __init__(self, limit: float) -> None:
        self.work, self._limit = 0.0, limit
        self._size, self._rounds, self._is_spent = 0.0, 0, False

    def affords_start(self, entries: int, has_presolve: bool) -> bool:
        self._size, self._rounds = entries * math.sqrt(max(1, entries / LARGE)), 0
        return self._pay(FIRST_ROUND_WORK + PRESOLVE_WORK * has_presolve)

    def affords_step(self, nodes: int) -> bool:
        self._rounds += 1
        return self._pay(NODE_WORK if nodes else min(self._rounds * FIRST_ROUND_WORK, MOST_ROUND_WORK))

    def _pay(self, per_entry: float) -> bool:
        self._is_spent |= self.work + per_entry * self._size > self._limit
        self.work += 0 if self._is_spent else per_entry * self._size
        return not self._is_spent

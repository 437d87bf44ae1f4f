"""The best solution of a search, and the means to fall back on a valid one if that turns out to be faulty."""

import math

from fcrp_plugins.core.blame import FAULTS
from fcrp_plugins.core.problem import Candidate, Found, Problem, Verdict

MOST_UNCHECKED = 32  # solutions; more would cost memory, and fewer would cost time in the checker


class BestSoFar:
    """Checking every improvement would slow the search, so they are kept, and only one in each batch is checked."""

    def __init__(self, problem: Problem) -> None:
        self.found: Found | None = None
        """The cheapest candidate by the solver's own word."""
        self._problem = problem
        self._unchecked: list[Found] = []
        self._valid: tuple[Found, Verdict] | None = None

    def consider(self, candidate: Candidate) -> None:
        """Keep a snapshot of the candidate if it is the cheapest so far."""
        if is_below(candidate, self.found.cost if self.found else None):
            self.found = Found(candidate.snapshot(), candidate.cost, dict(getattr(candidate, "metrics", {})))
            self._unchecked.append(self.found)
            if len(self._unchecked) == MOST_UNCHECKED:
                self._check_batch()

    def best_valid(self) -> tuple[Found, Verdict] | None:
        """The best solution that the checker accepts, whatever the solver said of it."""
        self._check_batch()
        return self._valid

    def keep_if_valid(self, found: Found) -> bool:
        """Check a solution, to fall back on. Says whether it is valid and costs what it claims."""
        try:
            verdict = self._problem.check(found.solution)
        except FAULTS:
            return False  # it is no solution at all
        if verdict.broken or math.isnan(verdict.objective):
            return False
        if self._valid is None or rank(verdict) < rank(self._valid[1]):
            self._valid = found, verdict
        return costs_agree(found.cost, verdict)

    def _check_batch(self) -> None:
        """From the newest back to the first sound one, since those before that one cost more."""
        while self._unchecked and not self.keep_if_valid(self._unchecked[-1]):
            self._unchecked.pop()
        self._unchecked.clear()


def is_below(candidate: Candidate, cost: float | None) -> bool:
    """Whether a candidate beats this cost. One that says that it is not valid, as yet, beats nothing."""
    return (cost is None or candidate.cost < cost) and getattr(candidate, "is_valid", True)


def rank(verdict: Verdict | None) -> tuple[bool, float]:
    """Lower is better: feasible solutions first, then by the cost that the search minimises."""
    return (not verdict.feasible, verdict.objective + verdict.steering) if verdict else (True, math.inf)


def costs_agree(stated: float, verdict: Verdict) -> bool:
    """Whether a solver's cost is the checker's, up to rounding.

    A solver may round to three decimals. In a tiny unit that would allow anything, so there a thousandth of the
    cost is the limit.
    """
    true_cost = verdict.objective + verdict.steering
    return math.isclose(stated, true_cost, rel_tol=1e-7, abs_tol=1e-3 * min(1.0, abs(true_cost) or 1.0))

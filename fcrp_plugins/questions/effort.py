"""One budget for all the searches of a question."""

from fcrp_plugins.core.problem import Watch
from fcrp_plugins.core.run import Limits, Run
from fcrp_plugins.problem.fcrp import Fcrp

PRIOR_PACE, PRIOR_SECONDS = 0.7, 0.2  # the work per second that is assumed at first, and the weight of that guess
RESERVE = 0.1  # of what is left: a search that is cut short by the limit has not cooled, and is lost
LEAST_WORK = 1e-6  # a limit must be above 0
UPKEEP_PER_COMMODITY = 3e-5
SETUP = 0.025  # of any search, in seconds. It is too little to count, but limits how many searches are worth making


def upkeep(problem: Fcrp) -> float:
    """The work around one search, which counts against the limit too: laying a plan out, and checking the result."""
    return UPKEEP_PER_COMMODITY * problem.size


class Effort(Run):
    """A run that is handed out in portions of work.

    Equal work is equal effort on a busy machine too, which equal time is not. So a time limit is turned into work
    at the pace so far.
    """

    def __init__(self, limits: Limits, seed: int, watch: Watch | None) -> None:
        super().__init__(limits, seed)
        self._watch = watch

    def add_work(self, units: float) -> None:
        super().add_work(units)
        if self._watch:
            self._watch(self.progress, None)

    def affords(self, problem: Fcrp, work: float = 0.0) -> int:
        """How many searches of this much work the rest of the budget has room for."""
        return int(self.portion(1) / (SETUP + upkeep(problem) + work))

    def portion(self, share: float) -> float:
        """The work that is this share of what is left of the budget."""
        limits, left = self.limits, []
        if limits.work_limit:
            left.append(limits.work_limit - self.work)
        if limits.time_limit:
            pace = (self.work + PRIOR_SECONDS * PRIOR_PACE) / (self.seconds + PRIOR_SECONDS)
            left.append((limits.time_limit - self.seconds) * pace)
        return max(LEAST_WORK, share * (1 - RESERVE) * min(left))

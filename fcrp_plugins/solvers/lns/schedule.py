"""Fitting the cooling to the budget."""

from fcrp_plugins.core.run import Run

CYCLE_WORK = 3000  # × commodities²: about what one cooling can put to use
HOT_WORK = 30_000  # per commodity: with less, a full melt could not set again in time


class Schedule:
    """A budget larger than one cooling can use is cut into cycles. A small one starts cooler."""

    def __init__(self, run: Run, commodities: int, work_per_iteration: int) -> None:
        self._run, self._commodities, self._work = run, commodities, work_per_iteration
        self._first = run.iterations, run.progress
        self._start, self._end = run.progress, 1.0
        self.cycle = 0
        self.warmth = 0.0
        """The share of the start temperature that the budget allows."""
        self.is_short = True
        """Whether more moves would be of more use than another start."""

    def advance(self) -> bool:
        """Says whether a new cycle begins."""
        progress = self._run.progress
        iterations, spent = self._run.iterations - self._first[0], progress - self._first[1]
        if iterations == 0:
            return False
        begins = self._end <= progress < 1
        if begins:
            self.cycle, self._start = self.cycle + 1, progress
        if begins or iterations <= 8:  # the pace is known after a few iterations
            work_left = (
                self._work * iterations * (1 - self._start) / max(spent, 1e-3 * iterations * (spent <= 0), 1e-12)
            )
            cycles = work_left / max(CYCLE_WORK * self._commodities**2, 8 * self._work)
            self._end = self._start + (1 - self._start) / max(1, int(cycles))
            if not self.cycle:
                self.is_short = cycles < 2
                self.warmth = min(1.0, work_left * self._run.workers / (HOT_WORK * self._commodities)) ** 0.7
        return begins

    @property
    def phase(self) -> float:
        """From 0 at the start of the cycle to 1 at its end."""
        return min(1.0, (self._run.progress - self._start) / max(self._end - self._start, 1e-12))

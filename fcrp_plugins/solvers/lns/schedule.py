"""Fitting the cooling to the budget."""

from fcrp_plugins import Run

CYCLE_WORK = 7.5e-5  # × commodities²: about what one cooling can put to use
LEAST_CYCLE = 8  # iterations; with fewer, the temperature would fall in jumps
HOT_WORK = 7.5e-4  # for each commodity: with less, a plan that has been fully shaken up could not settle in time
HOT_EXPONENT = 0.7  # how the start temperature follows a smaller budget
PACE_ITERATIONS = 8  # after these, the pace of the run is taken as known
UNLIMITED_ITERATIONS = 1000  # what a run without any limit is planned for
TINY = 1e-12  # a share of the budget


class Schedule:
    """A budget larger than one cooling can use is cut into cycles. A small one starts cooler."""

    def __init__(self, run: Run, commodities: int, work_per_iteration: float) -> None:
        self._run, self._commodities, self._work = run, commodities, work_per_iteration
        self._first_progress = self._start = run.progress
        self._iterations, self._end = -1, 1.0
        self.cycle = 0
        self.phase = self.earlier_phase = 0.0
        """From 0 at the start of the cycle to 1 at its end: now, and an iteration ago."""
        self.heat_share = 0.0
        """The share of the start temperature that the budget allows."""
        self.is_short = True
        """Whether more moves would be of more use than another start."""

    def advance(self) -> bool:
        """Call this before each iteration. It says whether a new cycle begins."""
        progress = self._run.progress
        self._iterations += 1
        begins = self._end <= progress < 1
        if begins:
            self.cycle, self._start = self.cycle + 1, progress
        if begins or 0 < self._iterations <= PACE_ITERATIONS:
            self._plan_cycles(progress)
        self.earlier_phase = self.phase
        self.phase = min(1.0, (progress - self._start) / max(self._end - self._start, TINY))
        return begins

    def _plan_cycles(self, progress: float) -> None:
        share_per_iteration = (progress - self._first_progress) / self._iterations or 1 / UNLIMITED_ITERATIONS
        work_left = self._work * (1 - self._start) / max(share_per_iteration, TINY)
        cycles = work_left / max(CYCLE_WORK * self._commodities**2, LEAST_CYCLE * self._work)
        self._end = self._start + (1 - self._start) / max(1, int(cycles))
        if not self.cycle:
            self.is_short = cycles < 2
            self.heat_share = min(1.0, work_left * self._run.workers / (HOT_WORK * self._commodities)) ** HOT_EXPONENT

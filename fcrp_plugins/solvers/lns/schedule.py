"""Fitting the cooling to the budget."""

import math

from fcrp_plugins import Run

CYCLE_WORK = 7.5e-5  # × commodities²: about what one cooling can put to use
LONG = 3  # times that work: from here on, several cycles do better than one
LEAST_CYCLE = 8  # iterations; with fewer, the temperature would fall in jumps
HOT_WORK = 3e-4  # for each commodity: with less, a plan that has been fully shaken up could not settle in time
HOT_EXPONENT = 0.7  # how the start temperature follows a smaller budget
PACE_ITERATIONS = 8  # after these, the pace of the run is taken as known
UNLIMITED_ITERATIONS = 1000  # what a run without any limit is planned for
TINY = 1e-12  # a share of the budget


class Schedule:
    """A budget larger than one cooling can use is cut into cycles, in whole groups. A small one starts cooler."""

    def __init__(self, run: Run, commodities: int, work_per_iteration: float, group: int) -> None:
        self._run, self._commodities, self._work = run, commodities, work_per_iteration
        self._group, self._cycles = group, 1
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
        if not self.cycle and 0 < self._iterations <= PACE_ITERATIONS:
            self._plan_cycles(progress)
        self._end = self._start + (1 - self._start) / max(1, self._cycles - self.cycle)
        self.earlier_phase = self.phase
        self.phase = min(1.0, (progress - self._start) / max(self._end - self._start, TINY))
        return begins

    def _plan_cycles(self, progress: float) -> None:
        """A larger budget goes into more cycles and into longer ones alike."""
        share_per_iteration = (progress - self._first_progress) / self._iterations or 1 / UNLIMITED_ITERATIONS
        work = self._work * (1 - self._start) / max(share_per_iteration, TINY)
        coolings = work / max(CYCLE_WORK * self._commodities**2, LEAST_CYCLE * self._work)
        self.is_short = coolings < LONG
        self._cycles = 1 if self.is_short else self._group * int(math.sqrt(coolings / LONG))
        self.heat_share = min(1.0, work * self._run.workers / (HOT_WORK * self._commodities)) ** HOT_EXPONENT

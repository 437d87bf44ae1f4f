"""Choosing the winner. The best of many noisy trials has been lucky too, so the best few meet again on fresh seeds."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from statistics import fmean

import numpy as np

from fcrp_plugins.experiments.tuning.dimension import Point
from fcrp_plugins.experiments.tuning.race import Race
from fcrp_plugins.experiments.tuning.record import Trial
from fcrp_plugins.experiments.tuning.scoring import NEGLIGIBLE, TIE, Changes, References, harmed, shows_gain
from fcrp_plugins.experiments.tuning.sizes import Size

FINALISTS = (2, 6)  # a tenth of the trials, within these bounds


@dataclass(frozen=True)
class Entrant:
    trial: int
    point: Point
    score: float
    """Its mean change against the defaults."""
    harmed: list[Size] = field(default_factory=list)
    changes: Changes = field(default_factory=dict)


class Final:
    def __init__(self, race: Race) -> None:
        self._race, self._study, self._space = race, race.study, race.study.space
        self.surrogate = race.proposer.surrogate(race.record.trials)
        self.notes: list[str] = []
        """What the report should say of the choice."""

    def winner(self) -> Entrant | None:
        """None if no trial ran on every case. Trial 0 wins unless another shows a gain without harm."""
        ranking = self._race.ranking()
        defaults = [Entrant(0, trial.point, 0.0) for trial in ranking if trial.number == 0]
        if not (finalists := self._finalists([trial for trial in ranking if trial.number])):
            return next(iter(defaults), None)
        try:
            entrants, rivals = self.enter([(trial.number, trial.point) for trial in finalists]), len(finalists)
        except TimeoutError:
            self.notes.append("The time budget left no room for the final on fresh seeds.")
            cases, sizes = self._study.train, self._space.sizes.groups
            entrants = [
                Entrant(t.number, t.point, t.score, harmed(t.changes, cases, sizes), t.changes) for t in finalists
            ]
            rivals = len(self._race.record.trials)  # on these very runs, the finalists were the best of them all
        proven = [entrant for entrant in entrants if not defaults or shows_gain(entrant.changes, rivals)]
        winner = min([*defaults, *proven], key=lambda entrant: (bool(entrant.harmed), entrant.score))
        cheapest = min(entrants, key=lambda entrant: (bool(entrant.harmed), entrant.score))
        if not winner.trial and cheapest.score < -TIE and not cheapest.harmed:
            self.notes.append(
                f"Trial {cheapest.trial} saved {-math.expm1(cheapest.score):.2%} on {len(cheapest.changes)} cases, "
                "which may be chance. More seeds or training instances would tell."
            )
        for entrant in entrants:
            if entrant.harmed and (entrant.score < winner.score or entrant is winner):
                sizes_harmed = " and ".join(size.title for size in entrant.harmed)
                verdict = "Warning: so is every finalist on some size" if entrant is winner else "So it does not win"
                self.notes.append(
                    f"Trial {entrant.trial} is clearly dearer than the defaults on {sizes_harmed}. {verdict}."
                )
        return self._simplified(winner)

    def enter(self, points: Sequence[tuple[int, Point]]) -> list[Entrant]:
        """Run points, each with its trial's number, beside the defaults. Raises TimeoutError if time runs out."""
        study, cases = self._study, self._study.final
        solvers = [study.defaults, *(self._space.solver(point) for _, point in points)]
        table = self._race.runner.side_by_side(
            [study.tasks(solver, cases, "final") for solver in solvers], self._race.budget.end_of_final
        )
        references = References()
        defaults, *others = ([references.change(*run) for run in zip(cases, row, strict=True)] for row in table)
        entrants = []
        for (trial, point), row in zip(points, others, strict=True):
            changes: Changes = dict(enumerate(np.subtract(row, defaults).tolist()))
            hurt = harmed(changes, cases, self._space.sizes.groups)
            entrants.append(Entrant(trial, point, fmean(changes.values()), hurt, changes))
        return entrants

    def _finalists(self, ranking: list[Trial]) -> list[Trial]:
        """In turns, the best by their own runs and the best by the surrogate, which knows their neighbours too."""
        expected = ranking
        if self.surrogate and ranking:
            expected = [ranking[index] for index in np.argsort(self.surrogate.scores([t.point for t in ranking]))]
        distinct: dict[str, Trial] = {}
        for trial in (trial for pair in zip(ranking, expected, strict=True) for trial in pair):
            distinct.setdefault(repr(sorted(trial.point.items())), trial)
        return list(distinct.values())[: int(np.clip(math.ceil(len(self._race.record.trials) / 10), *FINALISTS))]

    def _simplified(self, winner: Entrant) -> Entrant:
        """A setting follows the size only if that pays. Otherwise it becomes a constant."""
        with suppress(TimeoutError):
            for name in self._space.scaled(winner.point):
                if self._space.allows(point := self._space.constant(winner.point, [name])):
                    (simpler,) = self.enter([(winner.trial, point)])
                    if simpler.score < min(winner.score + NEGLIGIBLE, max(0, winner.score)) and not simpler.harmed:
                        self.notes.append(f"Letting {name} follow the size does not pay, so it is constant.")
                        winner = simpler
        return winner

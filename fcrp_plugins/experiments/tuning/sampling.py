"""Trials that the user's own sampler proposes."""

import math
from collections.abc import Sequence

import optuna

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.experiments.tuning.dimension import Point
from fcrp_plugins.experiments.tuning.record import Trial
from fcrp_plugins.experiments.tuning.scoring import WORST
from fcrp_plugins.experiments.tuning.space import Space

MOST_REFUSALS = 500  # draws in a row that are forbidden


class ScoredStudy(optuna.Study):
    """The trials in memory, each with a value: its cost over that of the defaults.

    From the stored study, a sampler would learn nothing of a trial that crashed, and little of one that was pruned.
    """

    def __init__(self, space: Space, trials: Sequence[Trial], sampler: optuna.samplers.BaseSampler | None) -> None:
        storage = optuna.storages.InMemoryStorage()
        super().__init__(optuna.create_study(storage=storage).study_name, storage, sampler)
        self.is_exhausted = False
        self._space = space
        for trial in trials:
            self.add(trial)

    def add(self, trial: Trial) -> None:
        point = self._space.constant(trial.point, self._space.scaled(trial.point))
        distributions = {name: self._space.dimensions[name].distribution for name in point}
        self.add_trial(optuna.create_trial(params=point, distributions=distributions, value=math.exp(trial.score)))

    def stop(self) -> None:
        """A sampler calls this when it has nothing left, as at the end of a grid."""
        self.is_exhausted = True


class Sampling:
    """The sampler is asked and told in one study throughout, since many keep their state there."""

    def __init__(self, space: Space, sampler: optuna.samplers.BaseSampler, earlier: Sequence[Trial]) -> None:
        self._space, self._study = space, ScoredStudy(space, earlier, sampler)
        self._told = len(earlier)
        # After a resume, a sampler with a seed begins with what it has proposed before.
        self._earlier = list(earlier)
        self._asked: optuna.Trial | None = None

    def propose(self, trials: Sequence[Trial]) -> Point | None:
        """None if the sampler has nothing left."""
        for trial in trials[self._told :]:
            if self._asked:
                self._study.tell(self._asked, math.exp(trial.score))
            else:
                self._study.add(trial)
            self._asked = None
        self._told = len(trials)
        for _ in range(MOST_REFUSALS + len(self._earlier)):
            if self._study.is_exhausted:
                return None
            point = self._draw(asked := self._study.ask())
            if known := next((trial for trial in self._earlier if trial.point == point), None):
                self._earlier.remove(known)
            elif self._space.allows(point):
                self._asked = asked
                return point
            self._study.tell(asked, math.exp(known.score if known else WORST))
        raise InputError("The sampler proposes only settings that are forbidden, or refused by the solver. Allow more.")

    def _draw(self, asked: optuna.Trial) -> Point:
        point = self._space.suggest(asked)
        for name, value in point.items():
            if not (dimension := self._space.dimensions[name]).contains(value):
                raise InputError(f"The sampler proposes {name} = {value!r}, outside {dimension.extent}. Widen [space].")
        return point

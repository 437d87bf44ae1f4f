"""Which settings to try next. Optuna's TPE explores with constant settings, and the surrogate refines and scales."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import optuna

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.experiments.tuning.dimension import LARGEST, Number, Point
from fcrp_plugins.experiments.tuning.record import Trial
from fcrp_plugins.experiments.tuning.sampling import Sampling, ScoredStudy
from fcrp_plugins.experiments.tuning.scoring import WORST
from fcrp_plugins.experiments.tuning.study_file import Study
from fcrp_plugins.experiments.tuning.surrogate import Surrogate

RANDOM_TRIALS = (4, 10)  # a quarter of the trials, within these bounds, come before any model
TURNS = (None, 1.5, 0.0)  # in turn: TPE, the surrogate with this optimism, and the surrogate's best guess
KERNEL_AGE = 10  # trials after which the surrogate's kernel is fitted again
TPE_DRAWS, RANDOM_DRAWS = 20, 5000  # to find a point that is allowed
MOST_CHANGES = 10  # about so many settings of a draw are kept; in a wider space the rest are the best trial's
ROUNDS, PARENTS, CHILDREN = 10, 8, 120  # of the local search on the surrogate
STEPS = (0.03, 0.1, 0.3)  # of a number, as shares of its range


class Proposer:
    """A proposal depends only on the trials before it, so a resumed study goes on as an undisturbed one would."""

    def __init__(self, study: Study, earlier: Sequence[Trial] = ()) -> None:
        self._study, self._space = study, study.space
        self._random_trials = int(np.clip((study.file.trials or np.inf) / 4, *RANDOM_TRIALS))
        self._defaults_count = study.space.holds_defaults and not study.space.missing(study.space.start)
        self._kernel: tuple[int, Any] = 0, None
        self._sampling = study.sampler and Sampling(study.space, study.sampler, self._samples(earlier))

    def propose(self, trials: Sequence[Trial]) -> Point | None:
        """The defaults, then what the user wants tried first, and then our own choice or that of the user's sampler.

        None if that sampler has nothing left.
        """
        tried = [trial.point for trial in trials]
        for point in (self._space.start, *self._study.first_tries):
            if point not in tried:
                return point
        if self._sampling:
            return self._sampling.propose(self._samples(trials))
        rng = np.random.default_rng([self._study.file.seed, len(trials)])
        optimism = TURNS[len(trials) % len(TURNS)]
        if optimism is None or not (surrogate := self.surrogate(trials)):
            return self._by_tpe(trials, rng)
        return self._by_surrogate(surrogate, self._samples(trials), optimism, rng) or self._by_tpe(trials, rng)

    def surrogate(self, trials: Sequence[Trial]) -> Surrogate | None:
        """None while there are too few trials."""
        samples = self._samples(trials)
        if len(samples) < self._random_trials:
            return None
        age = max(self._random_trials, len(samples) // KERNEL_AGE * KERNEL_AGE)
        if self._kernel[0] != age:
            self._kernel = age, Surrogate(self._study, samples[:age]).kernel
        return Surrogate(self._study, samples, self._kernel[1])

    def scored(self, trials: Sequence[Trial], sampler: optuna.samplers.BaseSampler | None = None) -> optuna.Study:
        return ScoredStudy(self._space, self._samples(trials), sampler)

    def _samples(self, trials: Sequence[Trial]) -> Sequence[Trial]:
        return trials if self._defaults_count else trials[1:]

    def _by_tpe(self, trials: Sequence[Trial], rng: np.random.Generator) -> Point:
        dimensions, tried = self._space.dimensions, [trial.point for trial in self._samples(trials)]
        with warnings.catch_warnings(action="ignore"):  # `group`, for conditional spaces, is marked as experimental
            sampler = optuna.samplers.TPESampler(
                n_startup_trials=self._random_trials, multivariate=True, group=True, seed=int(rng.integers(2**32))
            )
            study, repeat = self.scored(trials, sampler), None
            for _ in range(TPE_DRAWS):
                drawn = self._space.suggest(draw := study.ask())
                numbers = [each for name in drawn if isinstance(each := dimensions[name], Number)]
                tidy = {each.name: each.tidy(drawn[each.name]) for each in numbers}
                point = self._near_the_best(drawn | tidy, trials, rng)
                if self._space.allows(point):
                    if point not in tried:
                        return point
                    repeat = repeat or point  # a small space may have nothing new
                study.tell(draw, math.exp(WORST))
        for _ in range(0 if repeat else RANDOM_DRAWS):
            if self._space.allows(
                point := self._space.completed({n: each.random(rng) for n, each in dimensions.items()})
            ):
                return point
        if repeat:
            return repeat
        raise InputError(
            f"{self._study.file.place}: almost all settings are forbidden, or refused by the solver. Allow more."
        )

    def _near_the_best(self, drawn: Point, trials: Sequence[Trial], rng: np.random.Generator) -> Point:
        """Among a hundred settings, a draw of them all is sure to spoil some, and its cost does not tell which."""
        if len(drawn) <= MOST_CHANGES:
            return self._space.completed(drawn)
        best = min(trials, key=lambda trial: trial.score).point
        keep = rng.uniform(0, 2 * MOST_CHANGES / len(drawn))
        changed = {name for name in drawn if rng.random() < keep}
        kept = {name: value for name, value in best.items() if name.removesuffix(LARGEST) not in changed}
        point = kept | {name: drawn[name] for name in changed}
        while missing := self._space.missing(point := self._space.completed(point)):
            point[missing[0].name] = drawn[missing[0].name] if missing[0].name in drawn else missing[0].random(rng)
        return point

    def _by_surrogate(
        self, surrogate: Surrogate, trials: Sequence[Trial], optimism: float, rng: np.random.Generator
    ) -> Point | None:
        """The best new point that a local search finds, starting from the trials that the surrogate likes best."""
        points = tried = [trial.point for trial in trials]
        scores = surrogate.scores(points, optimism)
        for _ in range(ROUNDS):
            parents = np.argsort(scores, kind="stable")[:PARENTS]
            children = [self._neighbour(points[parent], rng) for parent in rng.choice(parents, CHILDREN)]
            if new := list({repr(child): child for child in children if not self._space.forbids(child)}.values()):
                points, scores = [*points, *new], np.append(scores, surrogate.scores(new, optimism))
        ranked = (points[index] for index in np.argsort(scores, kind="stable"))
        return next((point for point in ranked if point not in tried and self._space.allows(point)), None)

    def _neighbour(self, point: Point, rng: np.random.Generator) -> Point:
        space, point = self._space, dict(point)
        names = [name for name in space.dimensions if name in point]
        for name in (names[index] for index in rng.integers(len(names), size=rng.integers(1, 4))):
            dimension = space.dimensions[name]
            if not isinstance(dimension, Number):
                point[name] = dimension.random(rng)
                continue
            ends = dimension.position(np.array([point[name], point.get(name + LARGEST, point[name])]))
            step = rng.normal() * STEPS[rng.integers(len(STEPS))]
            # Both ends move, or one alone, or they meet again.
            moves = [ends + step, ends + np.array([step, 0]), ends + np.array([0, step]), ends[[0, 0]], ends[[1, 1]]]
            moved = moves[rng.integers(len(moves)) if space.sizes.followed else 0]
            point[name], point[name + LARGEST] = (dimension.value(float(end)) for end in moved)
        while missing := space.missing(point := space.completed(point)):
            point[missing[0].name] = missing[0].random(rng)
        return point

"""One thing that the tuner chooses: a number in a range, or one of some choices."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import BaseTrial
from pydantic_core import to_json

Point = dict[str, Any]
"""A value for each dimension that is in use, by name. One that is missing keeps the solver's default."""

LARGEST = "@largest"
"""With this after its name, a point gives a number's value at the largest size. Its name alone is then the smallest."""

DIGITS = 3  # after the first; more would only make best.toml harder to read


def storable(value: Any) -> Any:
    """A choice as Optuna can store it: a number, a text, True, False or None. Anything else is put into words."""
    if isinstance(value, Enum | np.generic):
        return storable(value.value if isinstance(value, Enum) else value.item())
    if type(value) in (type(None), bool, int, float, str):
        return value
    return getattr(value, "__name__", None) or to_json(value, fallback=repr).decode()


@dataclass(frozen=True, kw_only=True)
class Dimension:
    name: str
    default: Any
    conditions: tuple[tuple[str, Any], ...] = ()
    """It is in use only where these other dimensions have these values."""
    narrowed: bool = False
    """Whether the study file has set its range, which the winner must then keep to."""

    def in_use(self, point: Mapping[str, Any]) -> bool:
        return all(name in point and point[name] == value for name, value in self.conditions)


@dataclass(frozen=True, kw_only=True)
class Choice(Dimension):
    choices: tuple[Any, ...]
    """As `storable` gives them."""

    @property
    def extent(self) -> str:
        return str(list(self.choices))

    @property
    def distribution(self) -> BaseDistribution:
        return CategoricalDistribution(self.choices)

    def contains(self, value: Any) -> bool:
        return value in self.choices

    def suggest(self, trial: BaseTrial) -> Any:
        return trial.suggest_categorical(self.name, self.choices)

    def random(self, rng: np.random.Generator) -> Any:
        return self.choices[rng.integers(len(self.choices))]


@dataclass(frozen=True, kw_only=True)
class Number(Dimension):
    low: float
    high: float
    log: bool
    whole: bool

    @property
    def extent(self) -> str:
        return f"[{self.low:g}, {self.high:g}]"

    @property
    def distribution(self) -> BaseDistribution:
        if self.whole:
            return IntDistribution(int(self.low), int(self.high), self.log)
        return FloatDistribution(self.low, self.high, self.log)

    def contains(self, value: Any) -> bool:
        return isinstance(value, int | float) and self.low <= value <= self.high

    def suggest(self, trial: BaseTrial) -> float:
        if self.whole:
            return int(trial.suggest_int(self.name, int(self.low), int(self.high), log=self.log))
        return float(trial.suggest_float(self.name, self.low, self.high, log=self.log))

    def random(self, rng: np.random.Generator) -> float:
        return self.value(rng.random())

    def position(self, value: Any) -> Any:
        """Where a value, or an array of them, lies in the range: from 0 to 1."""
        if self.log:
            return np.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def value(self, position: float) -> float:
        if self.log:
            return self.tidy(self.low * (self.high / self.low) ** position)
        return self.tidy(self.low + (self.high - self.low) * position)

    def tidy(self, value: float) -> float:
        """The nearest value in the range that has few digits."""
        if self.whole:
            return int(min(max(round(value), self.low), self.high))
        scale = min(self.high - self.low, value if self.log else math.inf)
        return float(min(max(round(value, DIGITS - math.floor(math.log10(scale))), self.low), self.high))

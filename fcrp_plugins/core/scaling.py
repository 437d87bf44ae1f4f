"""Settings that follow a feature of the instance, such as its size."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Any, Self, TypeVar

import numpy as np
from pydantic import model_validator

from fcrp_plugins.core.errors import InputError, suggestion
from fcrp_plugins.core.part import Part
from fcrp_plugins.core.problem import Problem
from fcrp_plugins.core.registry import solver_reference
from fcrp_plugins.core.settings import Settings
from fcrp_plugins.core.solver import Solver

S = TypeVar("S", bound=Solver)

NONE = {"none": True}
"""How a file spells None for a setting that also takes the text "none"."""
NOT_PLAIN = "<not a plain value>"
"""What `config_values` gives for a function, say."""


class Scaling(Settings):
    """A number that depends on the instance. In a config file it stands as a table in the place of the number:

        rip_ratio = { follows = "commodities", at = [60, 800], values = [0.8, 0.2] }

    Between two points the value follows a power law, or the feature's logarithm if a value is not positive.
    Beyond the first and the last point it stays as it is there, and so within its legal range.
    """

    follows: str
    """The name of one of the problem's `features`."""
    at: tuple[int | float, ...]
    values: tuple[int | float, ...]

    @model_validator(mode="after")
    def _is_a_function(self) -> Self:
        if len(self.at) < 2 or len(self.at) != len(self.values):
            raise ValueError("`at` and `values` must be lists of the same length, with at least two numbers.")
        if any(low >= high for low, high in pairwise((0, *self.at))):
            raise ValueError("the numbers in `at` must be positive, and rise.")
        return self

    def value_at(self, feature: float) -> float:
        place = np.interp(np.log(max(feature, self.at[0])), np.log(self.at), range(len(self.at)))
        left = min(int(place), len(self.at) - 2)
        first, second = self.values[left : left + 2]
        value = float(f"{between(first, second, place - left):.12g}")
        return min(max(value, min(first, second)), max(first, second))

    def __str__(self) -> str:
        points = ", ".join(f"{value:g} at {feature:,g}" for feature, value in zip(self.at, self.values, strict=True))
        return f"{points} {self.follows}"


def between(first: Any, second: Any, share: Any) -> Any:
    """The value so far along from one to the other: by ratio if both are positive, else by difference. Takes arrays."""
    positive = np.minimum(first, second) > 0
    ratio = np.where(positive, second, 1) / np.where(positive, first, 1)
    return np.where(positive, first * ratio**share, first + (second - first) * share)


def is_scaling(value: Any) -> bool:
    return isinstance(value, Mapping) and "follows" in value and bool(value.keys() & {"at", "values"})


def configured(kind: type[S], values: Mapping[str, Any]) -> S:
    """A solver from a config's values, of which some may be scalings. `fitted` then sets those for an instance.

    Until then, each holds its value in the middle of its range. The values at all its points are validated now.
    """
    scalings: list[Scaling] = []
    _substituted(values, scalings.append)
    solver = _build(kind, values, _middle)
    for feature in {feature for scaling in scalings for feature in scaling.at}:
        _build(kind, values, lambda _: feature)  # noqa: B023 - called at once
    if scalings:
        solver._scaled_values = dict(values)
    return solver


def fitted(solver: S, problem: Problem) -> S:
    """The solver with the settings that it has for this problem. One without scalings is returned as it is."""

    def feature(scaling: Scaling) -> float:
        if scaling.follows not in problem.features:
            fix = suggestion(scaling.follows, problem.features)
            raise InputError(f"A setting follows {scaling.follows!r}, which is no feature of {problem.name}. {fix}")
        return problem.features[scaling.follows]

    if not (values := getattr(solver, "_scaled_values", None)):
        return solver
    unfitted = _build(type(solver), values, _middle)
    set_in_a_copy = {name: value for name, value in solver if value != getattr(unfitted, name)}
    return _build(type(solver), values, feature).model_copy(update=set_in_a_copy)


def config_values(solver: Solver) -> dict[str, Any]:
    """All settings as plain values, from which `configured` makes the same solver again."""

    def with_scalings(dumped: Any, given: Any) -> Any:
        if is_scaling(given):
            return dict(given)
        if isinstance(dumped, dict) and isinstance(given, Mapping):
            return {key: with_scalings(value, given.get(key)) for key, value in dumped.items()}
        if isinstance(dumped, list) and isinstance(given, list | tuple) and len(dumped) == len(given):
            return list(map(with_scalings, dumped, given))
        return dumped

    given = getattr(solver, "_scaled_values", {})
    dotted = {key: value for key, value in given.items() if "." in key and is_scaling(value)}
    return with_scalings(_dumped(solver), given) | dotted


def _dumped(settings: Settings) -> dict[str, Any]:
    """Like pydantic's dump, but a solver inside also says which one it is."""
    values = settings.model_dump(mode="json", serialize_as_any=True, fallback=lambda _: NOT_PLAIN)
    for name, value in settings:
        if isinstance(value, Solver):
            values[name] = {"part": solver_reference(value), **_dumped(value)}
        elif isinstance(value, Part):
            values[name] = _dumped(value)
        elif isinstance(value, tuple) and all(isinstance(each, Part) for each in value):
            values[name] = list(map(_dumped, value))
    return values


def unscaled(value: Any) -> Any:
    """A value from a config file, with each scaling in it replaced by its first number."""
    return _substituted(value, lambda scaling: scaling.values[0])


def _middle(scaling: Scaling) -> float:
    return float(np.sqrt(scaling.at[0] * scaling.at[-1]))


def _build(kind: type[S], values: Mapping[str, Any], feature: Callable[[Scaling], float]) -> S:
    def exact(scaling: Scaling) -> float:
        return scaling.value_at(feature(scaling))

    def rounded(scaling: Scaling) -> float:
        return round(exact(scaling)) if all(isinstance(value, int) for value in scaling.values) else exact(scaling)

    with suppress(InputError):  # whole numbers in a scaling need not mean that the setting takes only those
        return kind(**_substituted(values, exact))
    return kind(**_substituted(values, rounded))


def _substituted(value: Any, number: Callable[[Scaling], Any], name: str = "") -> Any:
    if is_scaling(value):
        return number(Scaling.read(value, name))
    if isinstance(value, dict):
        return None if value == NONE else {key: _substituted(each, number, key) for key, each in value.items()}
    return [_substituted(each, number, name) for each in value] if isinstance(value, list) else value

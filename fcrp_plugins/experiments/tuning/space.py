"""The search space: the solver's own tuning ranges, as the study file narrows or fixes them."""

from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from fcrp_plugins.core.errors import InputError, suggestion
from fcrp_plugins.core.settings import Parameter
from fcrp_plugins.core.solver import Solver

Space = dict[str, BaseDistribution]


def search_space(kind: type[Solver], ranges: Mapping[str, Any], fixed: Mapping[str, Any]) -> Space:
    parameters = {parameter.name: parameter for parameter in kind.parameters()}
    kind(**fixed)
    for name, values in ranges.items():
        if name not in parameters:
            raise InputError(f"[space] {name!r} is not a parameter. {suggestion(name, parameters)}")
        if name in fixed:
            raise InputError(f"{name} stands in both [space] and [fixed]. Keep only one.")
        if not isinstance(values, list):
            raise InputError(f"[space] {name} = {values!r} is not a list. Write [low, high], or move it to [fixed].")
        for value in values:
            kind(**{**fixed, name: value})
    space = {
        name: _distribution(parameter, ranges.get(name))
        for name, parameter in parameters.items()
        if name in ranges or (name not in fixed and (parameter.tune or _choices(parameter)))
    }
    if not space:
        raise InputError("there is nothing to tune. Give a parameter a Tune range, or name one under [space].")
    return space


def contains(distribution: BaseDistribution, value: Any) -> bool:
    if isinstance(distribution, CategoricalDistribution):
        return value in distribution.choices
    assert isinstance(distribution, FloatDistribution | IntDistribution)
    return value is not None and distribution.low <= value <= distribution.high


def _choices(parameter: Parameter) -> tuple[Any, ...]:
    return get_args(parameter.kind) if get_origin(parameter.kind) is Literal else ()


def _distribution(parameter: Parameter, given: list[Any] | None) -> BaseDistribution:
    kinds = {parameter.kind, *get_args(parameter.kind)}
    if not kinds & {int, float}:
        return CategoricalDistribution(given or _choices(parameter) or [False, True])
    tune = parameter.tune
    ends = given if given is not None else [tune.low, tune.high] if tune else []
    if len(ends) != 2 or any(isinstance(end, str) for end in ends) or ends[0] >= ends[1]:
        raise InputError(f"[space] {parameter.name} = {ends} is not a range. Write [low, high], or move it to [fixed].")
    log = bool(tune and tune.log and ends[0] > 0)
    return (
        FloatDistribution(ends[0], ends[1], log) if float in kinds else IntDistribution(int(ends[0]), int(ends[1]), log)
    )

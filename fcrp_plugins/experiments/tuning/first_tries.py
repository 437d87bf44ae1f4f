"""The settings that a user wants tried first, as points of the space."""

from collections.abc import Mapping
from typing import Any

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.part_fields import labels, overridden
from fcrp_plugins.core.settings import Settings
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.experiments.tuning.design import NO_PART, dotted, label_of
from fcrp_plugins.experiments.tuning.dimension import Choice, Number, Point, storable
from fcrp_plugins.experiments.tuning.space import Space, choice_meant


def point_of(given: Any, space: Space) -> Point:
    """From a solver, or from the settings in which it differs from the defaults. It must lie in the space."""
    kind = type(space.defaults)
    if not (isinstance(given, Mapping) or type(given) is kind):
        raise InputError(f"{given!r} is neither a table of settings nor a {kind.__name__}. Give one of these.")
    wanted = given if isinstance(given, Solver) else _solver(dotted(given, kind), space)
    point: Point = {}
    for name, dimension in space.dimensions.items():
        if dimension.in_use(point):
            value = _value_in(wanted, dimension)
            if dimension.contains(value):
                point[name] = value
            elif dimension.narrowed or value != dimension.default:
                raise InputError(f"{name} = {value!r} is not in {dimension.extent}. Change it, or [space].")
    found, asked = kind.flat(space.solver(point)), kind.flat(wanted)
    for name in asked:
        if _in_any_order(asked[name]) != _in_any_order(found.get(name)):
            raise InputError(f"{name} = {asked[name]!r} differs, but is not tuned. Name it under [space].")
    if space.forbids(point):
        raise InputError("these settings are forbidden. Change them, or [[forbid]].")
    return point


def _solver(settings: dict[str, Any], space: Space) -> Solver:
    """Names are those of [space], or else those of a config file."""
    chosen = {}
    for name, dimension in space.dimensions.items():
        if name in settings:
            value = settings.pop(name)
            chosen[name] = choice_meant(value, dimension.choices, name) if isinstance(dimension, Choice) else value
    point = space.completed(chosen)
    for name in chosen.keys() - point.keys():
        raise InputError(f"{name} belongs to a part that is not chosen. Choose it too.")
    solver = space.solver(point)
    return type(solver)(**overridden(type(solver), dict(solver), settings)) if settings else solver


def _value_in(solver: Solver, dimension: Choice | Number) -> Any:
    """Follow the dimension's name, whose steps are fields and the labels of parts."""
    value: Any = solver
    is_switch = False
    for step in dimension.name.split("."):
        if is_switch := not isinstance(value, Settings):
            value = dict(zip(labels(part.name for part in value or ()), value or (), strict=True)).get(step)
        elif step in type(value).model_fields:
            value = getattr(value, step)
    if is_switch:
        return value is not None
    if isinstance(value, Settings):
        return label_of(value)
    return (
        NO_PART if value is None and not dimension.contains(None) and dimension.contains(NO_PART) else storable(value)
    )


def _in_any_order(value: Any) -> Any:
    """The space has the parts of a field in an order of its own."""
    return sorted(value.split(",")) if isinstance(value, str) else value

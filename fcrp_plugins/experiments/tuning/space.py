"""The search space: which points there are, and which solver each one stands for."""

from collections.abc import Mapping, Sequence
from typing import Any

from optuna.trial import BaseTrial

from fcrp_plugins.core.errors import InputError, suggestion
from fcrp_plugins.core.part_registry import fold
from fcrp_plugins.core.scaling import Scaling, between, configured
from fcrp_plugins.core.settings import Settings, means_none
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.experiments.tuning.design import Design, dotted, label_of
from fcrp_plugins.experiments.tuning.dimension import LARGEST, Choice, Number, Point, storable
from fcrp_plugins.experiments.tuning.sizes import Sizes

NEAR_AN_END = 0.03  # as a share of the range

Rule = dict[str, list[Any]]
"""A forbidden combination: by dimension, the choices or the ends of a range. It holds where all of them do."""


class Space:
    def __init__(self, design: Design, forbid: Sequence[Mapping[str, Any]] = (), sizes: Sizes | None = None) -> None:
        self.defaults, self.sizes, self._design = design.defaults, sizes or Sizes([]), design
        self.dimensions = {dimension.name: dimension for dimension in design.dimensions}
        if not self.dimensions:
            raise InputError("there is nothing to tune. Give a parameter a Tune range, or name one under [space].")
        self._rules = [self._rule(dotted(table, type(self.defaults))) for table in forbid]
        self.start = self.completed({})
        """The point nearest to the solver's defaults."""
        self._try_the_files_values()

    @property
    def holds_defaults(self) -> bool:
        """Whether the solver's defaults keep to all that the study file asks."""
        return (
            not any(each.narrowed for each in self.missing(self.start))
            and self.allows(self.start)
            and self.gives_defaults(self.start)
        )

    def gives_defaults(self, point: Point) -> bool:
        flat = type(self.defaults).flat
        return flat(self.solver(point)) == flat(self.defaults)

    def suggest(self, trial: BaseTrial) -> Point:
        """Ask an Optuna trial for each dimension that its earlier answers have brought into use."""
        point: Point = {}
        last_chances = {group[-1].name: group for group in self._design.groups if group}
        for name, dimension in self.dimensions.items():
            if dimension.in_use(point):
                is_needed = name in last_chances and not any(point.get(each.name) for each in last_chances[name])
                point[name] = is_needed or dimension.suggest(trial)
        return point

    def at_ends(self, point: Point) -> list[str]:
        """In words, the numbers that lie at an end of their range."""
        found = []
        for name, each in self.dimensions.items():
            if isinstance(each, Number) and name in point:
                for value in dict.fromkeys([point[name], point.get(name + LARGEST, point[name])]):
                    if not NEAR_AN_END < (position := each.position(value)) < 1 - NEAR_AN_END:
                        step = 1 if each.whole else 1e-6 * (each.high - each.low)
                        side, beyond = ("upper", each.high + step) if position > 0.5 else ("lower", each.low - step)
                        is_legal = self._is_legal(self.completed(point | {name: beyond, name + LARGEST: beyond}))
                        limit = "" if is_legal else ", which is also its legal limit"
                        found.append(f"{name} = {value:g}, at the {side} end of {each.extent}{limit}")
        return found

    def completed(self, point: Mapping[str, Any]) -> Point:
        """Only the dimensions that are in use. One that has no value gets its default, if that is in its range."""
        result: Point = {}
        for name, dimension in self.dimensions.items():
            if dimension.in_use(result) and (name in point or dimension.contains(dimension.default)):
                result[name] = point.get(name, dimension.default)
                if point.get(name + LARGEST, result[name]) != result[name]:
                    result[name + LARGEST] = point[name + LARGEST]
        return result

    def missing(self, point: Point) -> list[Choice | Number]:
        return [each for each in self.dimensions.values() if each.in_use(point) and each.name not in point]

    def untried(self, points: Sequence[Point]) -> list[str]:
        """The choices that the study file lists and none of these points makes."""
        listed: list[tuple[str, Any]] = []
        for name, each in self.dimensions.items():
            if name in self._design.listed:
                listed.append((name, True))
            elif isinstance(each, Choice) and each.narrowed:
                listed += [(name, choice) for choice in each.choices]
        return [
            name if choice is True else f"{name} = {choice}"
            for name, choice in listed
            if not any((name, choice) in point.items() for point in points)
        ]

    def scaled(self, point: Point) -> list[str]:
        """The names of the numbers that follow the size."""
        return [name for name in self.dimensions if name + LARGEST in point]

    def constant(self, point: Point, names: Sequence[str]) -> Point:
        """The point, with each of these numbers at its value in the middle of the sizes."""
        result = dict(point)
        for name in names:
            dimension = self.dimensions[name]
            assert isinstance(dimension, Number)
            result[name] = dimension.tidy(float(between(point[name], result.pop(name + LARGEST), 0.5)))
        return result

    def setting(self, point: Point, name: str) -> Any:
        """A dimension's value, or its Scaling."""
        if name + LARGEST not in point:
            return point[name]
        ends = tuple(int(end) if end == int(end) else float(end) for end in self.sizes.ends)
        return Scaling(follows=self.sizes.feature, at=ends, values=(point[name], point[name + LARGEST]))

    def solver(self, point: Point) -> Solver:
        """Raises InputError if the solver refuses these settings."""
        tables = {name: self.setting(point, name).model_dump(mode="json") for name in self.scaled(point)}
        return configured(type(self.defaults), self._design.write(point | tables))

    def allows(self, point: Point) -> bool:
        """Whether the point is not forbidden, leaves no field without a part, and suits the solver."""
        return not self.forbids(point) and self._is_legal(point)

    def _is_legal(self, point: Point) -> bool:
        try:
            self.solver(point)
        except InputError:
            return False
        return True

    def forbids(self, point: Point) -> bool:
        """The quick half of `allows`."""
        is_empty = (
            all(each.in_use(point) and not point.get(each.name) for each in group) for group in self._design.groups
        )
        return any(is_empty) or any(all(self._holds(point, *term) for term in rule.items()) for rule in self._rules)

    def _holds(self, point: Point, name: str, values: list[Any]) -> bool:
        if name not in point:
            return False
        if isinstance(self.dimensions[name], Choice):
            return point[name] in values
        ends: tuple[Any, Any] = point[name], point.get(name + LARGEST, point[name])
        return min(ends) <= values[-1] and max(ends) >= values[0]

    def _rule(self, table: Mapping[str, Any]) -> Rule:
        rule: Rule = {}
        for name, written in table.items():
            values = written if isinstance(written, list | tuple) else [written]
            dimension = self.dimensions.get(name)
            if isinstance(dimension, Choice):
                values = [written] if storable(written) in dimension.choices else values  # a choice may be a list
                rule[name] = [choice_meant(value, dimension.choices, f"[[forbid]] {name}") for value in values]
            elif dimension:
                if len(values) not in (1, 2) or not all(isinstance(value, int | float) for value in values):
                    raise InputError(f"[[forbid]] {name} = {written!r} is not a number or a range [low, high].")
                if values[0] > values[-1]:
                    raise InputError(f"[[forbid]] {name} = {written!r} is not a range. Write the lower end first.")
                rule[name] = list(values)
            elif parts := self._parts_of(name):
                rule |= {f"{name}.{choice_meant(value, parts, f'[[forbid]] {name}')}": [True] for value in values}
            else:
                raise InputError(f"[[forbid]] {name!r} is not tuned. {suggestion(name, self.dimensions)}")
        if not rule:
            raise InputError("a [[forbid]] table is empty. Name the settings that may not come together.")
        return rule

    def _parts_of(self, field: str) -> list[str]:
        """The labels of the parts that a field with several may or may not hold."""
        return [
            name.removeprefix(f"{field}.")
            for name, each in self.dimensions.items()
            if name.rpartition(".")[0] == field and isinstance(each, Choice) and each.choices == (False, True)
        ]

    def _try_the_files_values(self) -> None:
        """An illegal value in [space] or [fixed] is an error now, and not a run of refused trials."""
        self.solver(self.start)
        for name, each in self.dimensions.items():
            for value in (each.choices if isinstance(each, Choice) else (each.low, each.high)) if each.narrowed else ():
                self.solver(self.completed({**dict(each.conditions), name: value}))

    def __repr__(self) -> str:
        return repr((list(self.dimensions.values()), self._rules, self.sizes.followed and self.sizes.feature))


def choice_meant(written: Any, choices: Sequence[Any], name: str) -> Any:
    written = label_of(written) if isinstance(written, Settings) else storable(written)
    if written in choices:
        return written
    for choice in choices:
        spelt_so = isinstance(written, str) and fold(written.rpartition(":")[2]) == fold(str(choice))
        if spelt_so or (choice is None and means_none(written)):
            return choice
    raise InputError(f"{name} is never {written!r}. {suggestion(str(written), map(str, choices))}")

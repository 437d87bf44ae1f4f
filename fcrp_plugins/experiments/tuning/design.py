"""From a solver's fields and a study file's [space] and [fixed], to the dimensions of a search.

A field that holds one part is a choice among the parts of its kind. A field that holds several has a yes or no for
each. A part's own fields are dimensions in turn, which are in use only where that part is. So are
those of a solver inside the solver.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal, get_args, get_origin

from fcrp_plugins.core.errors import InputError, suggestion
from fcrp_plugins.core.part import Part, labels
from fcrp_plugins.core.part_fields import with_parts_built
from fcrp_plugins.core.part_registry import fold, part_class, parts_of_kind
from fcrp_plugins.core.references import require_subclass
from fcrp_plugins.core.registry import solver_class, solver_name
from fcrp_plugins.core.scaling import NONE, is_scaling, unscaled
from fcrp_plugins.core.settings import Parameter, Settings, means_none
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.experiments.tuning.dimension import Choice, Number, Point, storable

NO_PART = "none"
MAX_DEPTH = 2  # of parts within parts that are chosen unasked; a kind that holds its own kind would never end

Template = Settings | type[Settings] | None
"""A candidate for a field: a part or a solver with its settings, or a class."""
Writer = Callable[[Point], dict[str, Any]]
"""Gives the settings that a point stands for, as a config file would hold them."""


@dataclass(frozen=True)
class _Place:
    """A solver or a part whose fields are being walked."""

    holder: type[Settings]
    defaults: Mapping[str, Any]
    prefixes: tuple[str, ...] = ("",)
    """Of its fields' names. The first names the dimensions, and the others are shorter forms that a file may use."""
    conditions: tuple[tuple[str, Any], ...] = ()
    depth: int = 0
    unasked: bool = True
    """Whether its fields are tuned even if the study file does not name them."""
    idle: tuple[str, ...] = ()
    """Fields that have no effect here."""

    def names(self, field: str) -> list[str]:
        return [prefix + field for prefix in self.prefixes]


class Design:
    def __init__(
        self,
        defaults: Solver,
        ranges: Mapping[str, Any],
        fixed: Mapping[str, Any],
        added: Sequence[type[Part]],
        only_named: bool,
    ) -> None:
        self.defaults, kind = defaults, type(defaults)
        self.dimensions: list[Choice | Number] = []
        """Each comes after those that its conditions name."""
        self.groups: list[list[Choice]] = []
        """For each field with several parts that may not be empty, their yes-or-no dimensions."""
        self.listed: set[str] = set()
        """The yes-or-no dimensions of the parts that [space] lists."""
        self.candidates: list[Settings | type[Settings]] = []
        """All parts and inner solvers that a trial may use."""
        self._ranges, self._fixed = dotted(ranges, kind), dotted(fixed, kind, keep_parts=True)
        self._added, self._only_named, self._known = added, only_named, dict[str, None]()
        self._write = self._fields(_Place(kind, dict(defaults)))
        for title, table in (("space", self._ranges), ("fixed", self._fixed)):
            for name in table.keys() - self._known:
                raise InputError(f"[{title}] {name!r} is not a parameter. {suggestion(name, self._known)}")
        for name in self._ranges.keys() & self._fixed.keys():
            raise InputError(f"{name} stands in both [space] and [fixed]. Keep only one.")

    def write(self, point: Point) -> dict[str, Any]:
        """The settings that a point stands for, as a config file would hold them."""
        return {name: getattr(self.defaults, name) for name in self.defaults.model_fields_set} | self._write(point)

    def _fields(self, place: _Place) -> Writer:
        writers = [self._field(parameter, place) for parameter in place.holder.parameters()]
        return lambda point: {name: value for write in writers for name, value in write(point).items()}

    def _field(self, parameter: Parameter, place: _Place) -> Writer:
        field, names = parameter.name, place.names(parameter.name)
        self._known |= dict.fromkeys(names)
        if fixed := [self._fixed[name] for name in names if name in self._fixed]:
            value = _value(fixed[0], parameter)
            if _holds_settings(parameter):
                parts = with_parts_built(place.holder, {field: unscaled(value)})[field]
                self.candidates += (parts if parameter.many else [parts]) if parts else []
            return lambda point: {field: value}
        given = next((self._ranges[name] for name in names if name in self._ranges), None)
        if given is not None and not (isinstance(given, list | tuple) and given):
            raise InputError(f"[space] {names[0]} = {given!r} is not a list. Write [low, high], or move it to [fixed].")
        left_alone = self._only_named or field in place.idle or place.holder.model_fields[field].frozen
        unasked = place.unasked and not left_alone
        if parameter.part_kind:
            free = given is not None or (unasked and place.depth < MAX_DEPTH)
            inner = replace(place, unasked=free)
            return (self._several if parameter.many else self._one)(parameter, inner, given)
        if parameter.solver_kind:
            return self._one(parameter, replace(place, unasked=given is not None or unasked), given)
        if unasked and _has_solvers(place.defaults.get(field)):
            message = "The solvers in %s are not tuned. Give each a field of its own, of the type Solver."
            logging.getLogger(__name__).warning(message, names[0])
        if given is None and not (unasked and (parameter.tune or _literals(parameter.kind))):
            return lambda point: {}
        name = names[0]
        default = place.defaults.get(field)
        common: dict[str, Any] = {"name": name, "conditions": place.conditions, "narrowed": given is not None}
        values = [_value(each, parameter) for each in given or ()]
        if None not in map(storable, values) and (_is_of(parameter.kind, float) or _is_of(parameter.kind, int)):
            self.dimensions.append(_number(parameter, values, default=default, **common))
            return lambda point: {field: point[name]} if name in point else {}
        meanings = _by_stored_form(values or _literals(parameter.kind) or (False, True))
        usual = next((form for form, value in meanings.items() if value is default), storable(default))
        self.dimensions.append(Choice(choices=tuple(meanings), default=usual, **common))
        return lambda point: {field: meanings[point[name]]} if name in point else {}

    def _one(self, parameter: Parameter, place: _Place, given: Sequence[Any] | None) -> Writer:
        field, default = parameter.name, place.defaults.get(parameter.name)
        usual = {label_of(default): default}
        name, candidates = place.names(field)[0], self._candidates(parameter, place, usual, given)
        is_open = len(candidates) > 1 or given is not None
        if is_open:
            choice = Choice(name=name, choices=tuple(candidates), default=label_of(default), narrowed=given is not None)
            self.dimensions.append(replace(choice, conditions=place.conditions))
        writers = {
            label: self._part(template, place, parameter, label, (name, label) if is_open else None)
            for label, template in candidates.items()
        }

        def write(point: Point) -> dict[str, Any]:
            label = point.get(name) if is_open else next(iter(writers))
            return {field: writers[label](point)} if label in writers else {}

        return write

    def _several(self, parameter: Parameter, place: _Place, given: Sequence[Any] | None) -> Writer:
        field, default = parameter.name, place.defaults.get(parameter.name) or ()
        usual = dict[str, Template](zip(labels(part.name for part in default), default, strict=True))
        candidates = self._candidates(parameter, place, usual, given)
        is_open = place.unasked and (len(candidates) > 1 or not default)
        switches, always, writers = list[Choice](), list[str](), dict[str, Callable[[Point], Any]]()
        for label, template in candidates.items():
            name = place.names(f"{field}.{label}")[0]
            self._known[name] = None
            if name in self._ranges or not isinstance(self._fixed.get(name, True), bool):
                raise InputError(f"{name} says whether this part is used. Under [fixed], write true or false.")
            if self._fixed.get(name) is False:
                continue
            is_switched = is_open and name not in self._fixed
            if is_switched:
                switches.append(
                    Choice(name=name, choices=(False, True), default=label in usual, conditions=place.conditions)
                )
                self.dimensions.append(switches[-1])
                if given is not None:
                    self.listed.add(name)
            else:
                always.append(name)
            writers[name] = self._part(template, place, parameter, label, (name, True) if is_switched else None)
        if default and not always:
            self.groups.append(switches)

        def write(point: Point) -> dict[str, Any]:
            parts = [part(point) for name, part in writers.items() if name in always or point.get(name)]
            return {field: parts} if parts or (not default and place.defaults.get(field) is not None) else {}

        return write

    def _part(
        self, template: Template, place: _Place, field: Parameter, label: str, condition: tuple[str, Any] | None
    ) -> Callable[[Point], Any]:
        if template is None:
            return lambda point: None
        kind = template if isinstance(template, type) else type(template)
        self.candidates.append(template)
        defaults = {each.name: getattr(template, each.name, each.default) for each in kind.parameters()}
        prefixes = [f"{field.name}.{label}."] if field.many else [f"{field.name}.{label}.", f"{field.name}."]
        if field.solver_kind and not condition:
            prefixes.reverse()
        idle = () if field.many else getattr(kind, "relative_parameters", ())
        names = tuple(name for prefix in prefixes for name in place.names(prefix))
        conditions = (*place.conditions, condition) if condition else place.conditions
        write = self._fields(
            _Place(kind, defaults, names, conditions, place.depth + bool(field.part_kind), place.unasked, idle)
        )
        return lambda point: {"part": template, **write(point)}

    def _candidates(
        self, parameter: Parameter, place: _Place, usual: dict[str, Template], given: Sequence[Any] | None
    ) -> dict[str, Template]:
        """By label. A part that the solver has by default keeps the settings that it has there."""
        kind = parameter.part_kind
        may_be_none = parameter.optional and not parameter.many
        if not place.unasked or (given is None and not kind):  # another solver is a candidate only if it is named
            return usual
        found: list[Template]
        if given is None:
            assert kind
            known = [*parts_of_kind(kind, place.holder).values(), *self._added]
            buildable = [part for part in known if not any(each.is_required() for each in part.model_fields.values())]
            found = [*usual.values(), *(part for part in buildable if issubclass(part, kind)), *[None] * may_be_none]
        else:
            found = [self._named(entry, parameter, place, usual) for entry in given]
        return _labelled(found, usual)

    def _named(self, entry: Any, parameter: Parameter, place: _Place, usual: dict[str, Template]) -> Template:
        """The candidate that an entry of [space] means."""
        kind = parameter.part_kind or parameter.solver_kind
        assert kind
        if parameter.optional and not parameter.many and (entry is None or means_none(entry)):
            return None
        if isinstance(entry, str):
            added = {part.__name__: part for part in self._added if issubclass(part, kind)}
            known = {fold(label): part for label, part in (*added.items(), *usual.items())}
            entry = known.get(fold(entry)) or (
                part_class(entry, parameter.part_kind, place.holder) if parameter.part_kind else solver_class(entry)
            )
        if not isinstance(entry, Settings | type):
            raise InputError(f"[space] {parameter.name} lists parts by name, and {entry!r} is not a name.")
        require_subclass(entry if isinstance(entry, type) else type(entry), kind, label_of(entry))
        return entry


def label_of(template: Template) -> str:
    """What the dimensions call a part or a solver."""
    if template is None:
        return NO_PART
    kind = template if isinstance(template, type) else type(template)
    return solver_name(kind) if issubclass(kind, Solver) else kind.__name__


def dotted(table: Mapping[str, Any], kind: type[Solver], keep_parts: bool = False) -> dict[str, Any]:
    """TOML reads `accept.history = 5` as a table in a table. This gives it its dotted name back."""
    part_fields = {parameter.name for parameter in kind.parameters() if _holds_settings(parameter)}
    flat: dict[str, Any] = {}
    for name, value in table.items():
        nested = isinstance(value, dict) and name.partition(".")[0] in part_fields
        if nested and not (is_scaling(value) or value == NONE or (keep_parts and "part" in value)):
            flat |= dotted({f"{name}.{key}": each for key, each in value.items()}, kind, keep_parts)
        else:
            flat[name.removesuffix(".part")] = value
    return flat


def _labelled(found: Sequence[Template], usual: Mapping[str, Template]) -> dict[str, Template]:
    """Each candidate once. The usual ones keep their labels, and another class of the same name gets a number."""
    candidates: dict[str, Template] = {}
    for template in found:
        same = [label for label, part in usual.items() if part is template or type(part) is template]
        if same or template is None:
            candidates |= {label: usual[label] for label in same} or {NO_PART: None}
        elif template not in candidates.values():
            numbered = labels([label_of(template)] * (len(usual) + len(found)))
            candidates[next(label for label in numbered if label not in {**usual, **candidates})] = template
    return candidates


def _holds_settings(parameter: Parameter) -> bool:
    return bool(parameter.part_kind or parameter.solver_kind)


def _has_solvers(value: Any) -> bool:
    held = value.values() if isinstance(value, Mapping) else value if isinstance(value, tuple | list) else [value]
    return any(isinstance(each, Solver) for each in held)


def _by_stored_form(values: Sequence[Any]) -> dict[Any, Any]:
    """Each choice once. Two functions of one name are told apart by a number."""
    meanings: dict[Any, Any] = {}
    for value in values:
        is_namesake = callable(value) and meanings.get(storable(value), value) is not value
        meanings[f"{storable(value)}_{len(meanings) + 1}" if is_namesake else storable(value)] = value
    return meanings


def _value(written: Any, parameter: Parameter) -> Any:
    """TOML has no None, so it is written "none", as on the command line."""
    is_none = (isinstance(written, dict) and written == NONE) or (
        means_none(written) and written not in _literals(parameter.kind)
    )
    return None if is_none and parameter.optional else written


def _literals(annotation: Any) -> tuple[Any, ...]:
    """The values of a Literal, or of a Literal or None."""
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    members = [member for member in get_args(annotation) if member is not type(None)]
    is_optional_literal = len(members) == 1 < len(get_args(annotation)) and get_origin(members[0]) is Literal
    return (*get_args(members[0]), None) if is_optional_literal else ()


def _is_of(annotation: Any, kind: type) -> bool:
    is_container = get_origin(annotation) in (tuple, list, dict)
    return annotation is kind or (not is_container and any(_is_of(each, kind) for each in get_args(annotation)))


def _number(parameter: Parameter, values: list[Any], **common: Any) -> Number:
    tune = parameter.tune
    ends = values or ([tune.low, tune.high] if tune else [])
    if len(ends) != 2 or not all(isinstance(end, Real) for end in ends) or not ends[0] < ends[1]:
        raise InputError(f"[space] {common['name']} = {ends} is not a range. Write [low, high], or move it to [fixed].")
    log = bool(tune and tune.log and ends[0] > 0)
    return Number(low=ends[0], high=ends[1], log=log, whole=not _is_of(parameter.kind, float), **common)

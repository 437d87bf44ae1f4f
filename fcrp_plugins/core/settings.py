"""Validated settings: each default, range and description stands once, on its field."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from inspect import isclass
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic.fields import FieldInfo

from fcrp_plugins.core import roles
from fcrp_plugins.core.errors import InputError, suggestion

if TYPE_CHECKING:
    from fcrp_plugins.core.part import Part
    from fcrp_plugins.core.solver import Solver

warnings.filterwarnings("ignore", 'Field name "flat" in .* shadows')  # we reach the method through the class

_BOUNDS = {"gt": ">", "ge": ">=", "lt": "<", "le": "<="}


@dataclass(frozen=True)
class Tune:
    """The range in which the tuner looks for a parameter's value."""

    low: float
    high: float
    log: bool = False


@dataclass(frozen=True)
class Parameter:
    """One field of a solver or a part, as the tuner and `fcrp solvers` see it."""

    name: str
    kind: Any
    default: Any
    legal: str
    tune: Tune | None
    description: str

    @property
    def part_kind(self) -> "type[Part] | None":
        """The kind of part that it holds, or None if it holds a plain value."""
        held = [get_args(each)[0] if _is_sequence(each) and get_args(each) else each for each in _options(self.kind)]
        return _first_derived(held, roles.Part)

    @property
    def solver_kind(self) -> "type[Solver] | None":
        """The kind of solver that it holds, such as a local search, or None if it holds none."""
        return _first_derived(_options(self.kind), roles.Solver)

    @property
    def many(self) -> bool:
        """Whether it holds a tuple of parts, and not a single one."""
        return self.part_kind is not None and any(map(_is_sequence, _options(self.kind)))

    @property
    def optional(self) -> bool:
        """Whether it may be None."""
        return NoneType in _options(self.kind) or None in _literals(self.kind)


class Settings(BaseModel):
    """A frozen record whose errors name the field and the fix."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    def __init__(self, /, **values: Any) -> None:
        fields = type(self).model_fields
        for name in values.keys() & fields.keys():
            values[name] = _from_text(values[name], fields[name].annotation)
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError("\n".join(self._complaint(detail) for detail in error.errors())) from None

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"{type(self).__name__} is frozen, so keep {name} in a local variable")
        super().__setattr__(name, value)

    @classmethod
    def read(cls, values: Mapping[str, Any], source: object) -> Self:
        """Validate values from a user; `source` says where they stand."""
        try:
            return cls(**values)
        except InputError as error:
            raise error.at(source) from None

    def flat(self) -> dict[str, Any]:
        """Every setting as a plain value, under the name that `--set` takes, such as `accept.history`.

        A field that holds parts gives their references, with commas between them.
        """
        return self.model_dump(mode="json", serialize_as_any=True, fallback=_in_words)

    @classmethod
    def parameters(cls) -> list[Parameter]:
        """The fields, each with its default, range and description."""
        return [
            Parameter(
                name,
                field.annotation,
                _default_of(field),
                _legal_range(field),
                next((note for note in field.metadata if isinstance(note, Tune)), None),
                " ".join((field.description or "").split()),
            )
            for name, field in cls.model_fields.items()
        ]

    @classmethod
    def _complaint(cls, detail: Mapping[str, Any]) -> str:
        name = str(detail["loc"][0]) if detail["loc"] else ""
        if detail["type"] == "extra_forbidden":
            return not_a_setting(name, cls.model_fields)
        if detail["type"] == "missing":
            return f"{name!r} is missing. Add it."
        if detail["type"] == "string_pattern_mismatch" and name in cls.model_fields:
            return f"{name} = {detail['input']!r}: {_pattern_in_words(detail['input'], detail['ctx']['pattern'])}"
        reason = detail["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        if name not in cls.model_fields:
            return str(reason)
        legal = _legal_range(cls.model_fields[name])
        return f"{name} = {detail['input']!r}: {reason}." + (f" Use a value {legal}." if legal else "")


def not_a_setting(name: str, known: Iterable[str]) -> str:
    return f"{name!r} is not a setting. {suggestion(name, known)}"


def means_none(value: Any) -> bool:
    """Whether this is how the command line and TOML, which have no None, spell it."""
    return isinstance(value, str) and value.strip().casefold() in ("none", "null")


def _in_words(value: Any) -> str:
    """Without an address in memory, which would differ from run to run."""
    return getattr(value, "__qualname__", None) or re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def _from_text(value: Any, annotation: Any) -> Any:
    """Read the texts that pydantic does not: "none", and a choice of a Literal that is no text."""
    literals = _literals(annotation)
    for member in literals:
        if isinstance(member, Enum) and type(value) in (str, int, float) and value in (member.value, member.name):
            return member
    if not isinstance(value, str) or value in literals or str in _options(annotation):
        return value
    if means_none(value) and (NoneType in _options(annotation) or None in literals):
        return None
    spelt = (each for each in literals if not isinstance(each, str) and str(each).casefold() == value.casefold())
    return next(spelt, value)


def _options(annotation: Any) -> list[Any]:
    """The members of a union, or else the one type."""
    if get_origin(annotation) is Annotated:
        return _options(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [option for member in get_args(annotation) for option in _options(member)]
    return [annotation]


def _first_derived(annotations: list[Any], base: type) -> Any:
    return next((each for each in annotations if isclass(each) and issubclass(each, base)), None)


def _literals(annotation: Any) -> list[Any]:
    return [each for option in _options(annotation) if get_origin(option) is Literal for each in get_args(option)]


def _is_sequence(annotation: Any) -> bool:
    return get_origin(annotation) in (tuple, list, Sequence)


def _pattern_in_words(text: str, pattern: str) -> str:
    """Why a text does not match, found by trial, since a regular expression tells a user nothing."""

    def fits(candidate: str) -> bool:
        return bool(re.search(pattern, candidate))

    if not text:
        return "it is empty. Enter some text."
    accepted, refused = "", dict[str, None]()
    for character in text:
        if fits(accepted + character):
            accepted += character
        elif accepted and fits(accepted[:-1] + character) and not fits(accepted + accepted[-1]):
            return f"it is too long. Use at most {len(accepted)} characters."
        else:
            refused[repr(character)] = None
    if not accepted:
        return "it does not have the form that this setting needs. Try plain letters and digits."
    return f"{', '.join(refused)} cannot stand there. Write, say, {accepted!r}."


def _default_of(field: FieldInfo) -> Any:
    """None if there is none, or if it depends on the other fields."""
    if field.is_required() or field.default_factory_takes_validated_data:
        return None
    return field.get_default(call_default_factory=True) if field.default_factory else field.default


def _legal_range(field: FieldInfo) -> str:
    return " and ".join(
        f"{sign} {getattr(note, bound):g}"
        for bound, sign in _BOUNDS.items()
        for note in field.metadata
        if getattr(note, bound, None) is not None
    )

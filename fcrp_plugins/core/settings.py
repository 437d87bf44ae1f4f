"""Validated settings: each default, range and description stands once, on its field."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic.fields import FieldInfo

from fcrp_plugins.core.errors import InputError, suggestion

_BOUNDS = {"gt": ">", "ge": ">=", "lt": "<", "le": "<="}


@dataclass(frozen=True)
class Tune:
    """The range in which the tuner looks for a parameter's value."""

    low: float
    high: float
    log: bool = False


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Any
    default: Any
    legal: str
    tune: Tune | None
    description: str


class Settings(BaseModel):
    """A frozen record whose errors name the field and the fix."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    def __init__(self, /, **values: Any) -> None:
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
            raise InputError("\n".join(f"{source}: {line}" for line in str(error).splitlines())) from None

    @classmethod
    def parameters(cls) -> list[Parameter]:
        return [
            Parameter(
                name,
                field.annotation,
                None if field.is_required() else field.get_default(call_default_factory=True),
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
        reason = detail["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        if name not in cls.model_fields:
            return str(reason)
        legal = _legal_range(cls.model_fields[name])
        return f"{name} = {detail['input']!r}: {reason}." + (f" Use a value {legal}." if legal else "")


def not_a_setting(name: str, known: Iterable[str]) -> str:
    return f"{name!r} is not a setting. {suggestion(name, known)}"


def _legal_range(field: FieldInfo) -> str:
    return " and ".join(
        f"{sign} {getattr(note, bound):g}"
        for bound, sign in _BOUNDS.items()
        for note in field.metadata
        if getattr(note, bound, None) is not None
    )

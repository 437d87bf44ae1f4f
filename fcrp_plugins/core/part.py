"""Parts: the strategy objects that solvers are made of."""

from typing import Any, ClassVar

from pydantic import SerializationInfo, model_serializer

from fcrp_plugins.core import roles
from fcrp_plugins.core.part_fields import labels, with_parts_built
from fcrp_plugins.core.part_registry import part_reference
from fcrp_plugins.core.registry import solver_reference
from fcrp_plugins.core.settings import Settings


class Composite(Settings):
    """Settings whose fields may hold parts: a solver, or a part. `Part` says what such a field takes."""

    def __init__(self, /, **values: Any) -> None:
        super().__init__(**with_parts_built(type(self), values))

    def flat(self) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for name, dumped in super().flat().items():
            value = getattr(self, name, None)
            if isinstance(value, Part):
                values |= {name: dumped["part"], **_prefixed(name, value)}
            elif isinstance(value, Composite) and isinstance(value, roles.Solver):
                values |= {name: solver_reference(value), **_prefixed(name, value)}
            elif isinstance(value, tuple | list) and value and all(isinstance(each, Part) for each in value):
                values[name] = ",".join(table["part"] for table in dumped)
                for label, part in zip(labels(each.name for each in value), value, strict=True):
                    values |= _prefixed(f"{name}.{label}", part)
            else:
                values[name] = dumped
        return values


class Part(Composite, roles.Part):
    """A strategy object: frozen settings with one method.

    A kind of part is an abstract subclass that declares the method. A solver, or another part, holds parts in
    ordinary fields:

        accept: Acceptance = Annealing()
        polish: Repair | None = None
        ruin: tuple[RuinOperator, ...] = (CloseTrain(), Shortcut())

    Such a field takes a part, a name such as "LateAcceptance", a reference such as "mine.py:EmptyYard" or
    "package.module:EmptyYard", or a table such as `{"part": "LateAcceptance", "history": 500}`. A tuple field takes
    one of these, a list of them, or names with commas between them. The keys `accept.history` and
    `ruin.EmptyYard.most` set a parameter of the chosen part, or of the default one.
    """

    relative_parameters: ClassVar[tuple[str, ...]] = ()
    """Those that only weigh it against other parts. The tuner leaves them alone in a field that holds one part."""

    @property
    def name(self) -> str:
        """The name of its class, under which settings and statistics show it."""
        return type(self).__name__

    def flat(self) -> dict[str, Any]:
        return {name: value for name, value in super().flat().items() if name != "part"}

    @model_serializer
    def _as_table(self, info: SerializationInfo) -> dict[str, Any]:
        """On its own, pydantic would dump only the fields of the declared kind, and not say which part this is."""
        return {"part": part_reference(type(self)) if info.mode_is_json() else type(self), **dict(self)}


def _prefixed(prefix: str, held: Composite) -> dict[str, Any]:
    values = type(held).flat(held)  # on the object, a field called `flat` hides the method
    return {f"{prefix}.{name}": value for name, value in values.items()}

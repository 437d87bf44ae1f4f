"""Parts: the strategy objects that solvers are made of."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

from pydantic import SerializationInfo, model_serializer

from fcrp_plugins.core.settings import Settings


class Composite(Settings):
    """Settings whose fields may hold parts: a solver, or a part. `Part` says what such a field takes."""

    def __init__(self, /, **values: Any) -> None:
        from fcrp_plugins.core.part_fields import with_parts_built  # it needs Part

        super().__init__(**with_parts_built(type(self), values))

    def flat(self) -> dict[str, Any]:
        from fcrp_plugins.core.registry import solver_reference
        from fcrp_plugins.core.solver import Solver  # which is a Composite

        values: dict[str, Any] = {}
        for name, dumped in super().flat().items():
            value = getattr(self, name, None)
            if isinstance(value, Part):
                values |= {name: dumped["part"], **_prefixed(name, value.flat())}
            elif isinstance(value, Solver):
                values |= {name: solver_reference(value), **_prefixed(name, value.flat())}
            elif isinstance(value, tuple | list) and value and all(isinstance(each, Part) for each in value):
                values[name] = ",".join(table["part"] for table in dumped)
                for label, part in zip(labels(each.name for each in value), value, strict=True):
                    values |= _prefixed(f"{name}.{label}", part.flat())
            else:
                values[name] = dumped
        return values


class Part(Composite):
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
        from fcrp_plugins.core.part_registry import part_reference

        return {"part": part_reference(type(self)) if info.mode_is_json() else type(self), **dict(self)}


def labels(names: Iterable[str]) -> list[str]:
    """The names of the parts in one field, made distinct: a second CloseTrain is CloseTrain_2."""
    counts: Counter[str] = Counter()
    distinct = []
    for name in names:
        counts[name] += 1
        distinct.append(name if counts[name] == 1 else f"{name}_{counts[name]}")
    return distinct


def _prefixed(prefix: str, values: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{prefix}.{name}": value for name, value in values.items()}

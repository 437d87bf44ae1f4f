"""From what a user writes for a field that holds parts, to the parts themselves.

Whatever is written becomes a table first. Its key "part" holds the choice, and its other keys set parameters.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from fcrp_plugins.core.errors import InputError, suggestion
from fcrp_plugins.core.part_registry import fold, part_class
from fcrp_plugins.core.references import require_subclass
from fcrp_plugins.core.registry import solver_class
from fcrp_plugins.core.settings import Parameter, Settings, means_none

Table = dict[str, Any]


def with_parts_built(holder: type[Settings], values: Mapping[str, Any]) -> Table:
    """The values for a solver or a part, with parts in place of names, tables and dotted keys."""
    values = dict(values)
    for parameter in holder.parameters():
        if (parameter.part_kind or parameter.solver_kind) and (table := _take_table(values, parameter.name)):
            build = _build_field if parameter.part_kind else _build_solver
            try:
                values[parameter.name] = build(parameter, table, holder)
            except InputError as error:
                raise error.at(parameter.name) from None
    return values


def overridden(holder: type[Settings], values: Mapping[str, Any], overrides: Mapping[str, Any]) -> Table:
    """`values`, with `overrides` on top. A part that is replaced takes the settings of its parameters with it."""
    values, overrides = dict(values), dict(overrides)
    for parameter in holder.parameters():
        if (parameter.part_kind or parameter.solver_kind) and (new := _take_table(overrides, parameter.name)):
            old = _take_table(values, parameter.name)
            values[parameter.name] = new if "part" in old and "part" in new else old | new
    return values | overrides


def labels(names: Iterable[str]) -> list[str]:
    """The names of the parts in one field, made distinct: a second CloseTrain is CloseTrain_2."""
    counts: Counter[str] = Counter()
    distinct = []
    for name in names:
        counts[name] += 1
        distinct.append(name if counts[name] == 1 else f"{name}_{counts[name]}")
    return distinct


def split_names(text: str) -> list[str]:
    """Names and references with commas between them. A folder's name may hold a comma too."""
    return [name.strip() for name in re.findall(r"[^,]*[/\\].*?\.py:[\w.<>]+|[^,]+", text) if name.strip()]


def _take_table(values: Table, name: str) -> Table:
    """Remove `name` and the dotted keys under it from `values`, and return them as one table."""
    table = _as_table(values.pop(name)) if name in values else {}
    for key in [key for key in values if key.startswith(f"{name}.")]:
        table[key.removeprefix(f"{name}.")] = values.pop(key)
    return table


def _as_table(value: Any) -> Table:
    return dict(value) if isinstance(value, Mapping) else {"part": value}


def _build_field(parameter: Parameter, table: Table, holder: type) -> Any:
    kind = parameter.part_kind
    assert kind
    choice = table.pop("part", parameter.default)
    if choice is None or means_none(choice):
        if table:
            raise InputError(f"no part is chosen, so {next(iter(table))} cannot be set. Choose a {kind.__name__}.")
        if parameter.optional:
            return None
        if not parameter.many:
            raise InputError(f"it cannot be left out. Choose a {kind.__name__}.")
        choice = ()
    if not parameter.many:
        return _build_part({**_as_table(choice), **table}, kind, holder)
    if isinstance(choice, str):
        choice = split_names(choice)
    tables = [_as_table(each) for each in (choice if isinstance(choice, list | tuple) else [choice])]
    if not tables and parameter.default:
        raise InputError(f"it cannot be empty. Choose at least one {kind.__name__}.")
    _hand_out(table, tables, [_class_of(each.get("part"), kind, holder) for each in tables])
    return tuple(_build_part(each, kind, holder) for each in tables)


def _build_solver(parameter: Parameter, table: Table, holder: type) -> Any:
    """A solver inside a solver is written like a part."""
    choice = table.pop("part", parameter.default)
    if choice is None or means_none(choice):
        if table or not parameter.optional:
            raise InputError('no solver is chosen. Name one, such as "lns".')
        return None
    if isinstance(choice, Settings) and not table:
        return choice
    kind = solver_class(choice) if isinstance(choice, str) else choice if isinstance(choice, type) else type(choice)
    kind = require_subclass(kind, parameter.solver_kind, kind.__name__)
    return kind(**overridden(kind, dict(choice) if isinstance(choice, Settings) else {}, table))


def _hand_out(settings: Table, tables: list[Table], classes: list[type[Any]]) -> None:
    """Move each setting, such as `EmptyYard.most`, into the table of the part that it names."""
    names = labels(each.__name__ for each in classes)
    by_name = dict(zip(map(fold, names), tables, strict=True))
    for key, value in settings.items():
        name, _, parameter = key.partition(".")
        if len(classes) == 1 and name in classes[0].model_fields and (parameter or not isinstance(value, Mapping)):
            tables[0][key] = value
        elif fold(name) not in by_name:
            known = [*names, *(classes[0].model_fields if len(classes) == 1 else ())]
            raise InputError(f"{name!r} is not among the chosen parts. {suggestion(name, known)}")
        elif parameter:
            by_name[fold(name)][parameter] = value
        elif isinstance(value, Mapping):
            by_name[fold(name)].update(value)
        else:
            raise InputError(f"{name} = {value!r} names no parameter. Write {name}.PARAMETER = {value!r}.")


def _build_part(table: Table, kind: type[Any], holder: type) -> Settings:
    choice = table.pop("part", None)
    part = _class_of(choice, kind, holder)
    if isinstance(choice, Settings) and not table:
        return choice
    try:
        return part(**overridden(part, dict(choice) if isinstance(choice, Settings) else {}, table))
    except InputError as error:
        raise error.at(part.__name__) from None


def _class_of(choice: Any, kind: type[Any], holder: type) -> type[Any]:
    if choice is None:
        raise InputError('a table does not say which part it is. Add part = "NAME".')
    if isinstance(choice, str):
        if len(split_names(choice)) > 1:
            raise InputError(f"{choice!r} names several parts where one is expected. Choose one.")
        return part_class(choice.strip(), kind, holder)
    part = type(choice) if isinstance(choice, Settings) else choice
    if not isinstance(part, type):
        raise InputError(f"{choice!r} is not a part. Give a {kind.__name__}, or the name of one.")
    return require_subclass(part, kind, part.__name__)

"""List the solvers and their parts, with their parameters."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Any

from fcrp_plugins.cli.arguments import add_json
from fcrp_plugins.cli.terminal import OK, say, say_json, say_table
from fcrp_plugins.core.errors import InputError

if TYPE_CHECKING:
    from fcrp_plugins.core.registry import Plugin
    from fcrp_plugins.core.settings import Parameter, Settings

Description = dict[str, Any]


def define(parser: ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help="a solver, a part, or file.py:Class; by default all")
    add_json(parser)


def run(arguments: Namespace) -> int:
    from fcrp_plugins.core.registry import plugins

    with redirect_stdout(sys.stderr):  # a plugin may print
        installed = {plugin.name: plugin for plugin in plugins()}
        entries = {
            name: _describe_plugin(installed[name]) if name in installed else _describe_named(name)
            for name in arguments.names or installed
        }
    if arguments.json:
        say_json(entries)
        return OK
    for name, entry in entries.items():
        say(f"{name} (from {entry['package']}): {entry.get('error') or entry['description']}")
        if "/" in name and name in installed:
            say(f"  Another package has a solver named {name.partition('/')[2]} too: use the full name.")
        _say_parameters(entry)
        say()
    for kind, parts in _parts_by_kind(list(entries.values())).items():
        say(f"Parts of the kind {kind}:")
        for name, part in parts.items():
            say(f"{name}: {part['description']}")
            _say_parameters(part)
        say()
    return OK


def _describe_plugin(plugin: Plugin) -> Description:
    try:
        return {"package": plugin.package, **_describe(plugin.load())}
    except InputError as error:
        return {"package": plugin.package, "error": str(error)}


def _describe_named(name: str) -> Description:
    from fcrp_plugins.core.part import Composite, Part
    from fcrp_plugins.core.part_registry import part_class
    from fcrp_plugins.core.references import is_reference, load_class
    from fcrp_plugins.core.registry import solver_class

    if is_reference(name):
        found = load_class(name, object)
        if not issubclass(found, Composite):
            raise InputError(f"{name} is neither a solver nor a part. Derive it from fcrp_plugins.Solver or Part.")
        return {"package": name.rpartition(":")[0], **_describe(found)}
    kind: type[Settings]
    try:
        kind = solver_class(name)
    except InputError as no_solver:
        try:
            kind = part_class(name, Part)
        except InputError:
            raise no_solver from None
    return {"package": kind.__module__.partition(".")[0], **_describe(kind)}


def _describe(holder: type[Settings], enclosing: frozenset[type] = frozenset()) -> Description:
    """`enclosing` are the kinds being listed already, since a part may hold a part of its own kind."""
    return {
        "description": (holder.__doc__ or "").strip().partition("\n")[0],
        "parameters": {each.name: _describe_parameter(each, holder, enclosing) for each in holder.parameters()},
    }


def _describe_parameter(parameter: Parameter, holder: type, enclosing: frozenset[type]) -> Description:
    from pydantic_core import to_jsonable_python

    from fcrp_plugins.core.part_registry import parts_of_kind
    from fcrp_plugins.core.registry import solver_name

    description = {
        "default": to_jsonable_python(parameter.default, fallback=str, inf_nan_mode="strings"),
        "range": parameter.legal,
        "tune": parameter.tune and [parameter.tune.low, parameter.tune.high],
        "description": parameter.description,
    }
    if parameter.solver_kind and parameter.default is not None:
        description["default"] = solver_name(parameter.default)
    if kind := parameter.part_kind:
        known = {} if kind in enclosing else parts_of_kind(kind, holder)
        parts = {name: _describe(part, enclosing | {kind}) for name, part in known.items()}
        description |= {"kind": kind.__name__, "many": parameter.many, "parts": parts}
    return description


def _parts_by_kind(entries: list[Description]) -> dict[str, dict[str, Description]]:
    """Every part that the entries can hold, each once."""
    kinds: dict[str, dict[str, Description]] = {}
    while entries:
        for parameter in entries.pop(0).get("parameters", {}).values():
            if parts := parameter.get("parts"):
                kinds.setdefault(parameter["kind"], {}).update(parts)
                entries += parts.values()
    return kinds


def _say_parameters(entry: Description) -> None:
    rows = [row for name, each in entry.get("parameters", {}).items() for row in _rows(name, each)]
    if rows:
        say_table(["parameter", "default", "range", "tuned in", ""], rows, text_columns=5)


def _rows(name: str, parameter: Description) -> list[list[str]]:
    """One row, and a further one for each further default part."""
    defaults, legal = [str(parameter["default"])], parameter["range"]
    if "kind" in parameter:
        tables = parameter["default"] if isinstance(parameter["default"], list) else [parameter["default"]]
        defaults = [_spelt(table, parameter["parts"]) for table in tables] or ["None"]
        legal = f"{'some' if parameter['many'] else 'one'} {parameter['kind']}"
    tuned = "{:g} to {:g}".format(*parameter["tune"]) if parameter["tune"] else ""
    first = [name, defaults[0], legal, tuned, parameter["description"]]
    return [first, *(["", default, "", "", ""] for default in defaults[1:])]


def _spelt(table: Any, parts: dict[str, Description]) -> str:
    """A default part, with the parameters in which it differs from that part's own defaults."""
    if not isinstance(table, dict):
        return str(table)
    usual = parts.get(table["part"], {}).get("parameters", {})
    own = [f"{name}={table[name]}" for name, each in usual.items() if table[name] != each["default"]]
    return table["part"].rpartition(":")[2] + (f"({', '.join(own)})" if own else "")

"""List the solvers and their parameters."""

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


def define(parser: ArgumentParser) -> None:
    add_json(parser)


def run(arguments: Namespace) -> int:
    from fcrp_plugins.core.registry import plugins

    with redirect_stdout(sys.stderr):  # a plugin may print
        solvers = {plugin.name: _describe(plugin) for plugin in plugins()}
    if arguments.json:
        say_json(solvers)
        return OK
    for name, solver in solvers.items():
        say(f"{name} (from {solver['package']}): {solver.get('error') or solver['description']}")
        if "/" in name:
            say(f"  Another package has a solver named {name.partition('/')[2]} too: use the full name.")
        rows = [
            [
                key,
                str(each["default"]),
                each["range"],
                "{:g} to {:g}".format(*each["tune"]) if each["tune"] else "",
                each["description"],
            ]
            for key, each in solver.get("parameters", {}).items()
        ]
        say_table(["parameter", "default", "range", "tuned in", ""] * bool(rows), rows, text_columns=5)
        say()
    return OK


def _describe(plugin: Plugin) -> dict[str, Any]:
    from pydantic_core import to_jsonable_python

    try:
        kind = plugin.load()
    except InputError as error:
        return {"package": plugin.package, "error": str(error)}
    parameters = {
        each.name: {
            "default": to_jsonable_python(each.default, fallback=str, inf_nan_mode="strings"),
            "range": each.legal,
            "tune": each.tune and [each.tune.low, each.tune.high],
            "description": each.description,
        }
        for each in kind.parameters()
    }
    return {
        "package": plugin.package,
        "description": (kind.__doc__ or "").strip().partition("\n")[0],
        "parameters": parameters,
    }

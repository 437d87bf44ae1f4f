"""The winner as a config file."""

from collections.abc import Callable
from os.path import relpath
from pathlib import Path
from textwrap import wrap
from typing import Any

import tomli_w

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.registry import solver_reference
from fcrp_plugins.core.scaling import NONE, NOT_PLAIN, config_values, configured
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.experiments.tuning.study_file import Study


def best_toml(study: Study, best: Solver, verdict: str, folder: Path) -> str:
    """All of the winner's settings, under the verdict.

    Files are named relative to `folder`, so that a project can move as a whole.
    """

    def portable(value: Any) -> Any:
        if not (isinstance(value, str) and ".py:" in value):
            return value
        return Path(relpath((study.file.folder / value).resolve(), folder.resolve())).as_posix()

    def spelt(none: Any) -> dict[str, Any]:
        return _mapped(values, lambda value: none if value is None else value)

    values, remarks = config_values(best), [verdict]
    if left_out := [name for name, value in values.items() if NOT_PLAIN in str(value)]:
        remarks.append(f"A file cannot hold the value of {', '.join(left_out)}. In Python, use the result's `best`.")
        values = {name: value for name, value in values.items() if name not in left_out}
    try:
        reads_back = config_values(configured(type(best), spelt("none"))) == values
    except InputError:
        reads_back = False
    solver = study.file.solver if isinstance(study.file.solver, str) else solver_reference(best)
    settings = {"solver": solver, **spelt("none" if reads_back else NONE)}
    if "__main__:" in str(settings) or "<locals>" in str(settings):
        remarks.append("A class that a notebook or a function defines is found only there. Move it to a file.py.")
    printable = ("".join(each if each.isprintable() else " " for each in remark) for remark in remarks)
    lines = [f"# {line}" for remark in printable for line in wrap(remark, 118)]
    for key, value in _mapped(settings, portable).items():
        is_solver = isinstance(getattr(best, key, None), Solver)  # with too many settings for one line
        lines += [f"{key}.{_assignment(*each)}" for each in value.items()] if is_solver else [_assignment(key, value)]
    return "\n".join(lines) + "\n"


def _mapped(value: Any, function: Callable[[Any], Any]) -> Any:
    if isinstance(value, dict):
        return {key: _mapped(each, function) for key, each in value.items()}
    return [_mapped(each, function) for each in value] if isinstance(value, list) else function(value)


def _assignment(key: str, value: Any) -> str:
    """One setting on one line, or one part on each. tomli_w would spread a table, and each list in it, over many."""
    return f"{tomli_w.dumps({key: 0}).rpartition(' = ')[0]} = {_inline(value)}"


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_assignment(key, each) for key, each in value.items()) + " }"
    if isinstance(value, list) and any(isinstance(each, dict) for each in value):
        return "[\n" + "".join(f"    {_inline(each)},\n" for each in value) + "]"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").rstrip()

"""The winner as a config file."""

from collections.abc import Callable
from os.path import relpath
from pathlib import Path
from typing import Any

import tomli_w

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.scaling import NONE, config_values, configured
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.experiments.tuning.study_file import Study


def best_toml(study: Study, best: Solver, folder: Path) -> str:
    """All of the winner's settings. Files are named relative to `folder`, so that a project can move as a whole."""

    def portable(value: Any) -> Any:
        if not (isinstance(value, str) and ".py:" in value):
            return value
        return Path(relpath((study.path.parent / value).resolve(), folder.resolve())).as_posix()

    def spelt(none: Any) -> dict[str, Any]:
        return _mapped(values, lambda value: none if value is None else value)

    values = config_values(best)
    try:
        reads_back = config_values(configured(study.kind, spelt("none"))) == values
    except InputError:
        reads_back = False
    settings = {"solver": study.file.solver, **spelt("none" if reads_back else NONE)}
    return "".join(f"{_assignment(key, value)}\n" for key, value in _mapped(settings, portable).items())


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

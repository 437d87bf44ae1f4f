"""Config files: a solver, its parameters, and perhaps the run's limits."""

from pathlib import Path
from typing import Any

from fcrp_plugins.core.errors import InputError, suggestion
from fcrp_plugins.core.files import read_toml
from fcrp_plugins.core.part_fields import split_names

_PACKAGE = Path(__file__).parents[1]


def presets() -> dict[str, Path]:
    """The bundled settings files by name. A wheel carries them inside the package, a checkout beside it."""
    root = _PACKAGE / "presets" if (_PACKAGE / "presets").is_dir() else _PACKAGE.parent
    return {
        path.stem: path for folder in ("configs", "tuning/found") for path in sorted((root / folder).glob("*.toml"))
    }


def find_settings(name: str | Path, key: str, folder: Path = Path()) -> Path:
    """A settings file by its path, or by its name among the bundled ones that have this key."""
    path = folder / name
    if path.is_file():
        return path
    bundled = {stem: file for stem, file in presets().items() if key in read_toml(file)}
    if str(name) in bundled:
        return bundled[str(name)]
    fix = f"Nor is a bundled one called so. {suggestion(str(name), bundled)}" if bundled else "Check the path."
    raise InputError(f"{path}: no such file. {fix}")


def read_config(name: str | Path, folder: Path = Path()) -> dict[str, Any]:
    """The values of a config file. Solvers and parts named as files are taken as relative to it."""
    path = find_settings(name, "solver", folder)
    values = read_toml(path)
    solver = values.get("solver", "")
    if not isinstance(solver, str):
        raise InputError(f'{path}: solver = {solver!r} is not a name. Write, say, solver = "lns".')
    return anchored(values, path.parent)


def anchored(value: Any, folder: Path) -> Any:
    """The values of a settings file in `folder`, with each `file.py:Class` in them made to load from anywhere."""
    if isinstance(value, dict):
        return {key: anchored(each, folder) for key, each in value.items()}
    if isinstance(value, list):
        return [anchored(each, folder) for each in value]
    if not isinstance(value, str) or ".py:" not in value:
        return value
    return ",".join(str(folder.resolve() / name) if ".py:" in name else name for name in split_names(value))

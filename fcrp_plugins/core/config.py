"""Config files: a solver, its parameters, and perhaps the run's limits."""

from pathlib import Path
from typing import Any

from fcrp_plugins.core.errors import InputError, suggestion
from fcrp_plugins.core.files import read_toml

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
    """The values of a config file. A solver named as a file is taken as relative to it."""
    path = find_settings(name, "solver", folder)
    values = read_toml(path)
    solver = values.get("solver", "")
    if not isinstance(solver, str):
        raise InputError(f'{path}: solver = {solver!r} is not a name. Write, say, solver = "lns".')
    if ".py:" in solver:
        values["solver"] = str(path.resolve().parent / solver)
    return values

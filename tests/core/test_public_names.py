import ast
import inspect
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path
from typing import get_args

import pytest

import fcrp_plugins as fcrp

SOURCE = Path(fcrp.__file__)


def test_type_checkers_see_the_names_that_python_sees():
    block = next(node for node in ast.parse(SOURCE.read_text()).body if isinstance(node, ast.If))
    imports = [node for node in block.body if isinstance(node, ast.ImportFrom)]
    declared = {(node.module, alias.asname) for node in imports for alias in node.names}
    assert declared == {(f"fcrp_plugins.{module}", name) for module, names in fcrp._PUBLIC.items() for name in names}
    assert fcrp.__version__ == version("fcrp-plugins")


def our_types(annotation):
    if inspect.isclass(annotation) and annotation.__module__.startswith("fcrp_plugins"):
        yield annotation
    for argument in get_args(annotation):
        yield from our_types(argument)


def test_the_types_that_public_functions_take_and_return_are_public():
    functions = [each for name in fcrp.__all__ if inspect.isfunction(each := getattr(fcrp, name))]
    used = {kind.__name__ for each in functions for hint in each.__annotations__.values() for kind in our_types(hint)}
    assert "Audit" in used and used <= set(fcrp.__all__)


@pytest.mark.slow
def test_mypy_finds_a_users_slips(monkeypatch):
    monkeypatch.setenv("MYPYPATH", str(SOURCE.parents[1]))
    Path("script.py").write_text(
        "import fcrp_plugins as fcrp\n"
        "fcrp.AcoD().rip_ration\n"
        "fcrp.solv\n"
        "fine: float | None = fcrp.solve(fcrp.load('de-24'), fcrp.AcoD(rip_ratio=0.5)).objective\n"
        "also_fine: str = fcrp.__version__\n"
    )
    line = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "script.py"]
    errors = [
        each for each in subprocess.run(line, capture_output=True, text=True).stdout.splitlines() if "error:" in each
    ]
    assert [error.split(":")[1] for error in errors] == ["2", "3"], errors

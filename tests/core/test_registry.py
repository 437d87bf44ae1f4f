import json
from pathlib import Path

import pytest

from fcrp_plugins import Greedy, InputError
from fcrp_plugins.core.registry import solver_class


@pytest.fixture
def troubled_plugins(monkeypatch):
    packages = {
        "one": "twin = fcrp_plugins:Greedy\nbroken = no_such_module:Solver\ngreedy = fcrp_plugins:AcoD",
        "two": "twin = fcrp_plugins:AcoD\nodd = math:pi",
    }
    for package, points in packages.items():
        info = Path(f"{package}-1.dist-info")
        info.mkdir()
        (info / "METADATA").write_text(f"Name: {package}\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[fcrp_plugins.solvers]\n{points}\n")
    monkeypatch.syspath_prepend(Path.cwd())


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("acod", "Did you mean 'aco-d'"),
        ("twin", "one/twin or two/twin"),
        ("broken", "broken from one fails to import .ModuleNotFoundError"),
        ("odd", "not a Solver"),
        ("mine.py", "name the class too"),
        ("mine.py:Gredy", "Did you mean 'Greedy'"),
        ("mine.py:Solver", "lacks search"),
        ("bad.py:X", "SyntaxError"),
        ("absent.py:X", "cannot be read"),
    ],
)
def test_each_trouble_gets_a_message(troubled_plugins, name, words):
    Path("mine.py").write_text("from fcrp_plugins import Greedy, Solver")
    Path("bad.py").write_text("def")
    with pytest.raises(InputError, match=words):
        solver_class(name)


def test_troubled_plugins_break_no_other(troubled_plugins, command):
    assert solver_class("greedy") is solver_class("one/twin") is Greedy
    listed = json.loads(command("solvers", "--json").out)
    assert "fails to import" in listed["broken"]["error"]
    assert listed["aco-d"]["package"] == "fcrp-plugins"
    assert listed["aco-d"]["parameters"]["rip_ratio"]["default"] == 0.7
    assert "Another package has a solver named twin" in command("solvers").out

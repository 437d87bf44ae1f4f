import importlib
import shutil
import subprocess
import sys
from pathlib import Path

import cloudpickle
import pytest

from fcrp_plugins.core.digest import source_digest
from fcrp_plugins.core.process import Child
from fcrp_plugins.core.registry import solver_class

PLUGIN = """
import numpy, early
from fcrp_plugins import Solver

class Mine(Solver):
    def search(self, problem, run):
        from late import value
        import tools.deep
        return early.value, value, tools.deep.value
"""


def plugin(folder, early=1, late=2, deep=3):
    files = {
        "mine.py": PLUGIN,
        "early.py": f"value = {early}",
        "late.py": f"import mine\nvalue = {late}",
        "tools/__init__.py": "",
        "tools/deep.py": "from .deeper import value",
        "tools/deeper.py": f"value = {deep}",
    }
    Path(folder, "tools").mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        Path(folder, name).write_text(text)
    return solver_class(f"{folder}/mine.py:Mine")()


def test_neighbours_of_the_same_name_and_edits_are_kept_apart():
    solvers = [plugin("one"), plugin("two", early=4), plugin("one", late=5), plugin("one", deep=6)]
    assert [solver.search(None, None) for solver in solvers] == [(1, 2, 3), (4, 2, 3), (1, 5, 3), (1, 2, 6)]
    assert len(set(map(source_digest, solvers))) == 4
    assert source_digest(plugin("moved")) == source_digest(solvers[0]) == source_digest(type(solvers[0]))


def test_neighbours_travel_to_a_worker_that_cannot_see_the_files():
    solver, child = plugin("gone"), Child()
    packed = cloudpickle.dumps(solver)
    shutil.rmtree("gone")
    try:
        assert child.call(lambda: cloudpickle.loads(packed).search(None, None)) == (1, 2, 3)
    finally:
        child.kill()


def test_the_digest_follows_the_imports_of_an_ordinary_module(monkeypatch):
    plugin("ordinary")
    Path("ordinary/ordinary_solver.py").write_text(PLUGIN.replace(", early", ""))
    monkeypatch.syspath_prepend("ordinary")
    kind = solver_class("ordinary_solver:Mine")
    before = source_digest(kind)
    Path("ordinary/unused.py").write_text("value = 0")
    assert source_digest(kind) == before
    Path("ordinary/tools/deeper.py").write_text("value = 0")
    assert source_digest(kind) != before


@pytest.mark.slow
def test_the_digest_sees_code_that_has_no_file():
    code = """
from fcrp_plugins import Solver
from fcrp_plugins.core.digest import source_digest
def helper(): return {}
class Mine(Solver):
    def search(self, problem, run): yield helper()
print(source_digest(Mine()))
"""
    one, again, other = (subprocess.check_output([sys.executable, "-c", code.format(value)]) for value in (1, 1, 2))
    assert one == again != other


@pytest.mark.parametrize("library", ["random", "numpy"])
def test_a_plugin_may_be_named_after_a_library_that_it_imports(library):
    Path(f"{library}.py").write_text(f"import {library}\nfrom fcrp_plugins import Greedy\nseed = {library}.random")
    assert solver_class(f"{library}.py:Greedy").__name__ == "Greedy"


def test_a_worker_imports_what_the_notebook_has_after_it_changed_its_folder(monkeypatch):
    Path("beside_the_notebook.py").write_text("def answer(): return 42")
    monkeypatch.setattr(sys, "path", ["", *sys.path, Path("ignored")])
    importlib.invalidate_caches()
    module = importlib.import_module("beside_the_notebook")
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    with Child() as child:
        assert child.call(module.answer) == 42


@pytest.mark.slow
def test_numbas_own_cache_in_a_plugin_file_follows_an_edit_to_a_neighbour():
    Path("mine.py").write_text("import numba\nfrom constants import N\n@numba.njit(cache=True)\ndef get(): return N")
    code = "import pathlib, fcrp_plugins.core.plugin_files as f; print(f.import_file(pathlib.Path('mine.py')).get())"
    for number in (1, 22):
        Path("constants.py").write_text(f"N = {number}")
        assert int(subprocess.check_output([sys.executable, "-c", code])) == number
    assert int(subprocess.check_output([sys.executable, "-c", "import mine; print(mine.get())"])) == 22

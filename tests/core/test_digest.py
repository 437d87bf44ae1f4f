"""What a notebook defines is known by its content."""

import threading

import pytest

from fcrp_plugins import load
from fcrp_plugins.core.digest import source_digest, value_digest

HEAD = """
import dataclasses, enum, functools, numpy as np
from typing import Any, ClassVar
from fcrp_plugins import Solver
"""
SOLVER = """
class Mine(Solver):
    held: Any = None
    def search(self, problem, run):
        yield X, problem.cost
"""


def digest(*cells, module="__main__"):
    names = {"__name__": module}
    exec("\n".join([HEAD, SOLVER, "solver = Mine()", *cells]), names)
    return source_digest(names["solver"])


@pytest.mark.parametrize(
    "cell",
    [
        "X = [0, {}]",
        "X = dict(a=set('abc{}'))",
        "X = np.zeros(5000); X[2500] = {}",
        "X = np.random.default_rng({})",
        "X = (lambda n: lambda: n)({})",
        "def X(n={}): return n",
        "X = functools.partial(max, {})",
        "X = functools.cache(lambda: {})",
        "X = enum.Enum('X', dict(a={}))",
        "@dataclasses.dataclass\nclass C:\n    n: int\nX = C({})",
        "class C:\n    n = {}\nX = C().__init__, C",
        "class X:\n    @property\n    def n(self): return {}",
        "X = []; X += [X, {}]",
        "class Sub(Mine):\n    _n: int = {}\nsolver = Sub()",
        "class Sub(Mine):\n    n: ClassVar[int] = {}\nsolver = Sub()",
        "solver = Mine(held=np.arange(5000) == 2500 + {})",
        "solver = Mine(held=dict(rule=lambda: {}))",
        "solver = Mine(held=[lambda: 1, lambda: 2][:: 3 - 2 * {}])",
    ],
)
def test_an_edit_changes_the_digest_and_running_a_cell_again_does_not(cell):
    assert digest(cell.format(1)) == digest(cell.format(1)) != digest(cell.format(2))


def test_code_that_is_run_under_any_other_name_counts_too():
    assert digest("X = 1", module="cell") == digest("X = 1", module="cell") != digest("X = 2", module="cell")


def test_two_lambdas_of_one_file_are_told_apart():
    assert value_digest(lambda: 1) == value_digest(lambda: 1) != value_digest(lambda: 2)


def test_a_variable_that_the_solver_does_not_use_does_not_count():
    assert digest("cost = 1") == digest("cost = 2")


def test_a_value_that_cannot_be_looked_into_is_like_no_other():
    assert value_digest(threading.Lock()) != value_digest(threading.Lock())


def test_using_a_problem_does_not_change_its_digest():
    problem = load("de-24")
    before = value_digest([problem, problem.instance])
    assert problem.features and problem.instance.commodity_index
    assert value_digest([problem, problem.instance]) == before

"""Run by test_indices.py in a process of its own, since numba reads NUMBA_BOUNDSCHECK once."""

import itertools

import numpy as np
import pytest
from support import random_instance, search

import fcrp_plugins as fcrp
from fcrp_plugins import parts
from fcrp_plugins.core.registry import plugins, solver_class
from fcrp_plugins.model.variant import RULES
from fcrp_plugins.routing import edits
from fcrp_plugins.routing.draft import router_of


def every(kind):
    classes = (getattr(parts, name) for name in parts.__all__)
    concrete = (each for each in classes if isinstance(each, type) and not getattr(each, "__abstractmethods__", 0))
    return [each() for each in concrete if issubclass(each, kind)]


def problem_of(seed):
    rng = np.random.default_rng(seed)
    instance = random_instance(seed, stations=int(rng.integers(3, 10)), commodities=int(rng.integers(1, 25)))
    mixed = "a" + "".join(rng.choice(["+", "-"]) + rule for rule in RULES)
    return fcrp.Fcrp(instance, ["a", "b", "c", mixed][seed % 4])


def test_the_mode_is_on():
    with pytest.raises(IndexError):
        edits.rip(router_of(problem_of(0).draft()).plan, 1000)


@pytest.mark.parametrize("seed", range(24))
def test_every_solver_and_the_bound(seed):
    problem = problem_of(seed)
    for name in (plugin.name for plugin in plugins()):
        result = search(problem, solver_class(name)(), iterations=2 if name in ("mip", "brkga") else 12, seed=seed)
        assert not result.verdict.broken
    assert fcrp.lower_bound(problem, time_limit=0.1).value <= result.objective + 1e-6
    revised = problem.starting_from(result.solution, change_price=seed, max_changes=seed % 5)
    assert search(revised, fcrp.Lns(), iterations=5, seed=seed, workers=2).objective <= result.objective + 1e-6


@pytest.mark.parametrize("seed", range(24))
def test_every_part(seed):
    accept, select = list(itertools.product(every(parts.Acceptance), every(parts.Selection)))[seed % 15]
    many = {"ruin": every(parts.RuinOperator), "order": every(parts.Order), "repair": every(parts.Repair)}
    solver = fcrp.Lns(**many, accept=accept, select=select)
    assert not search(problem_of(seed), solver, iterations=4, seed=seed).verdict.broken

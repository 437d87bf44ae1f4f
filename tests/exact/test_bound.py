import itertools
import math

import numpy as np
import pytest
from optima import DE_24, optimum
from support import random_instance, search, triangle

from fcrp_plugins import Fcrp, Lns, load, lower_bound
from fcrp_plugins.exact import bound, volume
from fcrp_plugins.exact.knapsacks import ITEM
from fcrp_plugins.exact.packing import pack


@pytest.mark.parametrize("variant", "abc")
def test_the_bound_lies_below_the_optimum_and_near_it(variant, monkeypatch):
    monkeypatch.setattr(volume, "FRACTIONAL_ROUNDS", 150)
    ratios = []
    for seed in range(50):
        problem = Fcrp(random_instance(seed, stations=5 + seed % 2, commodities=8), variant)
        best, value = optimum(problem), lower_bound(problem, rounds=300).value
        assert value <= best + 1e-6 <= search(problem, Lns(), 1).objective + 2e-6, seed
        with monkeypatch.context() as patch:
            patch.setattr(bound, "MOST_COLUMNS", 0)  # as on a network too large for the columns
            assert lower_bound(problem, rounds=1).value <= best + 1e-6, seed
        ratios.append(value / best)
    assert sum(ratios) / len(ratios) > 0.85


def test_packing_finds_the_load_of_brute_force():
    for seed in range(60):
        rng, items, trains = np.random.default_rng(seed), np.zeros(9, ITEM), 1 + seed % 2
        items["gain"], items["length"], items["weight"] = rng.random((3, 9)) * 0.7
        items["size"] = 0.7 * items["length"] + 0.3 * items["weight"]
        items["ratio"] = items["gain"] / items["size"]
        items.sort(order="ratio")
        loads = np.array(list(itertools.product([0, 1], repeat=9)))
        loads = loads[(loads @ items["length"] <= trains) & (loads @ items["weight"] <= trains)]
        assert pack(items, trains)[0] == pytest.approx((loads @ items["gain"]).max())


def test_a_bound_proves_that_nothing_is_feasible():
    problem = Fcrp(triangle(commodities={"k": {"penalty": "", "max_time": 1}}))
    assert lower_bound(problem, rounds=10).value == math.inf


@pytest.mark.parametrize("variant", "abc")
def test_the_bound_of_de_24_is_near_its_optimum(variant):
    assert 0.8 * DE_24[variant] < lower_bound(load("de-24", variant), rounds=2000).value < DE_24[variant]

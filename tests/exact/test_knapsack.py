import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

from fcrp_plugins.exact.knapsack import UNKNOWN, Knapsack, fill
from fcrp_plugins.exact.packing import FRACTIONAL, MOST_ITEMS, pack


def random_knapsack(seed, count):
    knapsack = Knapsack.empty(count)
    items = knapsack.items
    items["profit"], items["length"], items["weight"] = np.random.default_rng(seed).random((3, count)) * 0.7
    items["size"] = 0.7 * items["length"] + 0.3 * items["weight"]
    items["ratio"] = items["profit"] / items["size"]
    knapsack.heap_item[:] = np.argsort(-items["ratio"])  # a sorted array is a heap
    knapsack.heap_ratio[:] = items["ratio"][knapsack.heap_item]
    knapsack.packed_profit[:] = UNKNOWN
    knapsack.count = knapsack.heap_size = count
    return knapsack


def test_filling_finds_the_optimum_of_the_linear_program():
    for seed in range(10):
        knapsack, trains = random_knapsack(seed, 20), 1.0 + seed
        fits = LinearConstraint(knapsack.items["size"], ub=trains)
        best = -milp(-knapsack.items["profit"], constraints=fits, bounds=(0, 1)).fun
        assert fill(knapsack, trains, 0)[0] == pytest.approx(best)


def test_packing_finds_the_load_of_brute_force():
    every_load = np.array(list(itertools.product([0, 1], repeat=9)))
    for seed in range(60):
        knapsack, trains = random_knapsack(seed, 9), 1 + seed % 2
        items = knapsack.items
        loads = every_load[(every_load @ items["length"] <= trains) & (every_load @ items["weight"] <= trains)]
        assert pack(knapsack, trains)[0] == pytest.approx((loads @ items["profit"]).max())


def test_packing_too_many_items_never_understates_the_profit():
    searched = 0
    for seed in range(10):
        knapsack = random_knapsack(seed, MOST_ITEMS + 20)
        items = knapsack.items
        fits = LinearConstraint(np.array([items["length"], items["weight"]]), ub=1)
        best = -milp(-items["profit"], constraints=fits, bounds=(0, 1), integrality=1).fun
        profit, load = pack(knapsack, 1)
        assert best - 1e-9 <= profit <= fill(knapsack, 1.0, 0)[0] + 1e-9
        searched += load != FRACTIONAL
    assert searched

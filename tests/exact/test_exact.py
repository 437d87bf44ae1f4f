import itertools
import math
from pathlib import Path

import highspy
import numpy as np
import pytest
from support import random_instance, search, simple_routes, triangle

from fcrp_plugins import Fcrp, InputError, Lns, Mip, Plan, check, load, lower_bound
from fcrp_plugins.exact import bound, volume
from fcrp_plugins.exact.knapsacks import ITEM
from fcrp_plugins.exact.mip import model_data, write_model
from fcrp_plugins.exact.model import Model
from fcrp_plugins.exact.packing import pack
from fcrp_plugins.problem.fcrp import network_of

DE_24 = {"a": 57957.48, "b": 70958.30, "c": 70958.30}


def optimum(problem):
    """From the model that `mip` solves, in this process to save time."""
    highs = Model(model_data(network_of(problem))).to_highs()
    highs.setOptionValue("mip_rel_gap", 0)
    highs.setOptionValue("threads", 1)
    highs.run()
    return highs.getObjectiveValue()


@pytest.mark.parametrize("variant", "abc")
def test_the_model_has_the_optimum_of_brute_force(variant):
    for seed in range(12):
        instance = random_instance(seed, stations=4, commodities=4)
        plans = itertools.product(*([[], *simple_routes(instance, k)] for k in range(4)))
        audits = (
            check(instance, Plan(dict(zip(instance.commodities.name, plan, strict=True))), variant) for plan in plans
        )
        assert optimum(Fcrp(instance, variant)) == pytest.approx(
            min(audit.objective for audit in audits if not audit.faults)
        ), seed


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
    assert search(problem, Mip(warm_start=False)).verdict.missing == ["k"]


@pytest.mark.parametrize("variant", "abc")
def test_mip_proves_the_optimum_of_de_24(variant):
    result = search(load("de-24", variant), Mip(warm_start=variant != "a"), iterations=1000)
    assert result.objective == pytest.approx(DE_24[variant], abs=0.01)
    assert 0.999 * DE_24[variant] <= result.bound <= DE_24[variant] + 0.01
    assert 0.8 * DE_24[variant] < lower_bound(load("de-24", variant), rounds=2000).value < DE_24[variant]


def test_mip_keeps_its_time_limit():
    result = search(load("de-338"), Mip(), time_limit=1.5)
    assert result.feasible and result.seconds < 4


def test_mip_refuses_what_would_not_fit():
    with pytest.raises(InputError, match="--solver lns"):
        search(load("de-338"), Mip(memory=0.01))


@pytest.mark.parametrize("name", ["model.mps", "model.lp"])
def test_the_written_model_has_the_same_optimum(name):
    write_model(network_of(Fcrp(triangle(), "a")), Path(name))
    highs = highspy.Highs()
    highs.setOptionValue("threads", 1)
    highs.readModel(name)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(243)

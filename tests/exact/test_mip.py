import os
import resource
import signal
from pathlib import Path

import highspy
import pytest
from optima import DE_24, VARIANTS, brute_force, optimum, rescaled
from support import random_instance, search, triangle

from fcrp_plugins import Fcrp, InputError, Mip, SolverError, Variant, load
from fcrp_plugins.exact import highs
from fcrp_plugins.exact.export import write_model


@pytest.mark.parametrize("seeds", [range(3), pytest.param(range(3, 20), marks=pytest.mark.slow)])
@pytest.mark.parametrize("variant", VARIANTS)
def test_the_model_has_the_optimum_of_brute_force(variant, seeds):
    for seed in seeds:
        instance = random_instance(seed, stations=4, commodities=4)
        assert optimum(Fcrp(instance, variant)) == pytest.approx(brute_force(instance, variant)), seed


@pytest.mark.parametrize(
    "factors",
    [{"cost": 1e-12}, {"cost": 1e10}, {"length": 1e-9, "weight": 1e11}]
    + [{"time": factor, "car_cost": 1 / factor} for factor in (1e-8, 1e13)],
)
def test_the_optimum_does_not_depend_on_the_units(factors):
    for seed in range(6):
        instance = random_instance(seed)
        best = optimum(Fcrp(rescaled(instance, **factors))) / factors.get("cost", 1)
        assert best == pytest.approx(optimum(Fcrp(instance))), seed


@pytest.mark.parametrize("factors", [{"cost": 1e-12}, {"penalty": 1e9}])
def test_mip_tells_small_costs_apart(factors):
    instance = rescaled(triangle(), **factors)
    result, best = search(Fcrp(instance, "a"), Mip(warm_start=False)), 243 * factors.get("cost", 1)
    assert result.objective / best == pytest.approx(1)
    assert 0.999 <= result.bound / best <= 1 + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("variant", "abc")
def test_mip_proves_the_optimum_of_de_24(variant):
    result = search(load("de-24", variant), Mip(warm_start=variant != "a"), iterations=1000)
    assert result.objective == pytest.approx(DE_24[variant], abs=0.01)
    assert 0.999 * DE_24[variant] <= result.bound <= DE_24[variant] + 0.01


def test_without_a_warm_start_the_first_plan_routes_nothing():
    result = search(Fcrp(triangle()), Mip(warm_start=False), iterations=1)
    assert result.feasible and result.objective == 5000 + 700


def test_mip_shows_what_does_not_fit():
    problem = Fcrp(triangle(commodities={"k": {"penalty": "", "max_time": 1}}))
    assert search(problem, Mip(warm_start=False)).verdict.missing == ["k"]


def test_the_death_of_highs_is_an_error(monkeypatch):
    monkeypatch.setattr(highs, "solve", lambda *_: os.kill(os.getpid(), signal.SIGKILL))
    with pytest.raises(SolverError, match=r"HiGHS failed: .* died"):
        search(Fcrp(triangle()), Mip(warm_start=False))


def test_an_unexpected_status_of_highs_is_an_error(monkeypatch):
    def out_of_time(data, start, work, options):
        from fcrp_plugins.exact.highs import solve

        return solve(data, start, work, {**options, "time_limit": 0.0})

    monkeypatch.setattr(highs, "solve", out_of_time)
    with pytest.raises(SolverError, match=r"HiGHS failed: .*Time limit"):
        search(load("de-24"), Mip(warm_start=False))


def test_mip_keeps_its_time_limit():
    result = search(load("de-338"), Mip(), time_limit=1.5)
    assert result.feasible and result.seconds < 4


def test_mip_refuses_what_would_not_fit():
    with pytest.raises(InputError, match="--solver lns"):
        search(load("de-338"), Mip(memory=0.01))


@pytest.mark.parametrize("name", ["model.mps", "model.lp"])
def test_the_written_model_has_the_same_optimum(name):
    write_model(triangle(), Variant.A, Path(name))
    solver = highspy.Highs()
    solver.setOptionValue("threads", 1)
    solver.readModel(name)
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(243)


@pytest.mark.parametrize("name", ["model.mps", "model.lp"])
def test_a_model_that_is_cut_short_leaves_no_file(name):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    write_model(triangle(), Variant.A, Path("whole", name))
    resource.setrlimit(resource.RLIMIT_FSIZE, (Path("whole", name).stat().st_size - 2, limits[1]))
    try:
        with pytest.raises(InputError, match="Make room"):
            write_model(triangle(), Variant.A, Path("cut", name))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not list(Path("cut").iterdir())

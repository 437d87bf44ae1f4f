import csv
import os
import resource
import signal
from dataclasses import replace
from pathlib import Path

import highspy
import pytest
from optima import DE_24, VARIANTS, brute_force, optimum, random_case, rescaled
from support import SHARED, build, needs_shared, random_instance, search, triangle

from fcrp_plugins import Fcrp, InputError, Mip, SolverError, Variant, generate, load, solve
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
    + [{"time": factor, "car_cost": 1 / factor} for factor in (1e-8, 1e13)]
    + [{"use": factor, "excess_cost": 1 / factor, "distance": factor} for factor in (2**-20, 2**40)],
)
def test_the_optimum_does_not_depend_on_the_units(factors):
    for seed in range(6):
        instance = random_case(seed)[0] if seed % 2 else random_instance(seed)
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


@pytest.mark.slow
@needs_shared
def test_mip_proves_the_optima_with_every_addition():
    with (SHARED / "extended" / "values.csv").open() as file:
        for row in csv.DictReader(file):
            result = search(load(SHARED / "extended" / row["instance"], row["variant"]), Mip(gap=0), iterations=1000)
            assert [result.objective, result.bound] == pytest.approx([float(row["optimum"])] * 2, abs=0.1)


@pytest.mark.parametrize("levels", [{}, {"A": 3, "B": 3, "X": 1, "Y": 0}])
def test_no_cycle_fills_a_minimum(levels):
    """Round X and Y, apart from its route or on it, k would spare m and n 900 each."""
    stations = {name: {"level": levels[name]} if levels else {} for name in "ABXY"}
    links = {pair: {"min_cars": 10, "shortfall_cost": 100} for pair in (("X", "Y"), ("Y", "X"))}
    links |= {pair: {} for pair in (("A", "B"), ("A", "X"), ("X", "B"))}
    ends = {"k": ("A", "B", 9), "m": ("X", "Y", 1), "n": ("Y", "X", 1)}
    goods = {name: dict(zip(("origin", "destination", "cars"), row, strict=True)) for name, row in ends.items()}
    assert optimum(Fcrp(build(stations, links, goods), "a")) == 1800


def test_a_route_dearer_than_its_penalty_may_fill_a_minimum():
    link = {("A", "B"): {"cost_per_car": 1, "min_cars": 10, "shortfall_cost": 100}}
    goods = {"k": {"cars": 9, "penalty": 2}, "m": {"cars": 1}}
    goods = {name: {"origin": "A", "destination": "B", **cells} for name, cells in goods.items()}
    assert optimum(Fcrp(build({"A": {}, "B": {}}, link, goods), "a")) == 10


def test_a_work_limit_stops_highs_at_the_same_point_every_time():
    problem = Fcrp(generate(12, 40, seed=2), "a")
    one, other = (solve(problem, Mip(gap=0), work_limit=0.3, track=False) for _ in range(2))
    assert 0.2 < one.work <= 0.3 and 0 < one.bound < one.objective
    assert (one.solution.routes, one.bound, one.work) == (other.solution.routes, other.bound, other.work)


@pytest.mark.parametrize("limit", [{"work_limit": 0.1}, {"iterations": 2}])
def test_highs_does_not_begin_what_a_limit_cannot_pay_for(limit, caplog):
    result = solve(load("de-338"), Mip(warm_start=False), track=False, **limit)
    assert result.feasible and result.bound is None and "did not begin" in caplog.text


def test_mip_inside_a_search_keeps_off_barred_relations():
    draft = Fcrp(triangle(), "a").draft()
    with draft.barring(draft.instance.relation_between[0, 1]):
        draft.improve(Mip(warm_start=False), iterations=20)
    assert draft.cost == 471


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
    required = replace(triangle(), commodities=replace(triangle().commodities, penalty=[float("inf"), 1e4]))
    for instance, variant in [(required, "a"), *(random_case(seed, 4, 4) for seed in range(12))]:
        write_model(instance, Variant(variant), Path(name))
        solver = highspy.Highs()
        solver.setOptionValue("threads", 1)
        solver.setOptionValue("mip_rel_gap", 0)
        solver.readModel(name)
        solver.run()
        assert solver.getObjectiveValue() == pytest.approx(brute_force(instance, variant))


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

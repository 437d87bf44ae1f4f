import math

import pytest
from optima import DE_24, VARIANTS, optimum, rescaled
from support import SHARED, build, needs_shared, random_instance, triangle

from fcrp_plugins import Fcrp, load, lower_bound
from fcrp_plugins.exact import bound

SHAPES = [(5, 8), (6, 8), (4, 12)]  # stations and commodities; the last has many that share both ends


def two_yards(*lengths, variant="a", train_cost=100, penalty=10_000):
    goods = {
        f"k{k}": {"origin": "A", "destination": "B", "cars": 1, "length": length, "penalty": penalty}
        for k, length in enumerate(lengths)
    }
    return Fcrp(build({"A": {}, "B": {}}, {("A", "B"): {"train_cost": train_cost, "max_length": 10}}, goods), variant)


def forked(variant):
    """Two commodities from A to B, with room for only one of them at the cheap yard H."""
    links = {("A", "H"): {"time": 1}, ("H", "B"): {"time": 1}, ("A", "B"): {"time": 10}}
    goods = {name: {"origin": "A", "destination": "B", "cars": 1, "car_cost": 1, "penalty": 1000} for name in "km"}
    return Fcrp(build({"A": {}, "B": {}, "H": {"max_cars": 1}}, links, goods), variant)


@pytest.mark.parametrize("seeds", [range(3), pytest.param(range(3, 30), marks=pytest.mark.slow)])
@pytest.mark.parametrize("variant", VARIANTS)
def test_the_bound_lies_below_the_optimum_and_near_it(variant, seeds, monkeypatch):
    ratios = []
    for seed in seeds:
        problem = Fcrp(random_instance(seed, *SHAPES[seed // 3 % len(SHAPES)]), variant)
        best, value = optimum(problem), lower_bound(problem, rounds=600).value
        assert value <= best, seed
        with monkeypatch.context() as patch:
            patch.setattr(bound, "MOST_COLUMNS", 0)  # as on a network too large for the columns
            assert lower_bound(problem, rounds=1).value <= best, seed
        ratios.append(value / best if best else 1)
    assert sum(ratios) / len(ratios) > 0.85


@pytest.mark.parametrize("variant", "abc")
def test_the_bound_of_de_24_is_near_its_optimum(variant):
    assert 0.9 * DE_24[variant] < lower_bound(load("de-24", variant), rounds=2000).value < DE_24[variant]


@pytest.mark.parametrize(
    "factors",
    [{"cost": 1e-12}, {"cost": 1e10}, {"length": 1e-9, "weight": 1e11}, {"penalty": 1e9}]
    + [{"time": factor, "car_cost": 1 / factor} for factor in (1e-6, 1e12)],
)
def test_the_bound_does_not_depend_on_the_units(factors):
    problem = load("de-24")
    value = lower_bound(Fcrp(rescaled(problem.instance, **factors)), rounds=1000).value / factors.get("cost", 1)
    assert value == pytest.approx(lower_bound(problem, rounds=1000).value, rel=0.005)


def test_a_station_needs_whole_trains():
    assert 299 < lower_bound(two_yards(*[1] * 23), rounds=1000).value <= 300


def test_a_train_that_is_exactly_full_needs_no_second():
    assert 299 < lower_bound(two_yards(*[0.1] * 300), rounds=1000).value <= 300


def test_a_million_trains_have_a_close_bound():
    problem = two_yards(4_999_990, 5_000_000, variant="c", train_cost=1, penalty=1e9)
    assert 999_000 < lower_bound(problem, rounds=1000).value <= 999_999


@pytest.mark.parametrize(
    ("changes", "resource", "best"),
    [
        ({"relations": {("A", "B"): {"block_cost": 50}}}, {}, 293),
        ({}, {"counts": "trains", "max": 1, "excess_cost": 30}, 273),
        ({}, {"counts": "trains", "max": 1}, 838),
        ({}, {"counts": "blocks", "max": 0}, 5700),
        ({}, {"counts": "cars", "max": 3, "excess_cost": 20}, 283),
        ({"relations": {("A", "B"): {"max_trains": 0}}, "stations": {"H": {"yard_cost": 90}}}, {}, 561),
        ({"relations": {("A", "B"): {"max_trains": 0}}}, {"counts": "yards", "max": 0.5, "excess_cost": 80}, 511),
    ],
)
def test_each_addition_raises_the_bound(changes, resource, best):
    """Without any, the direct trains cost 243, the way through H 471, and k alone 138 and m's penalty."""
    instance = triangle(**changes).with_resource("r", **resource) if resource else triangle(**changes)
    assert optimum(Fcrp(instance, "a")) == best
    assert 0.97 * best < lower_bound(Fcrp(instance, "a"), rounds=1500).value <= best


@needs_shared
@pytest.mark.parametrize(
    ("name", "variant", "best"), [("extended/de-60", "a", 175528.38), ("outside/hubs/multiple-10-3", "a", 131581.79)]
)
def test_the_bound_is_near_optima_with_limits_on_yards(name, variant, best):
    assert 0.9 * best < lower_bound(load(SHARED / name, variant), rounds=1500).value <= best


def test_uniqueness_raises_the_bound():
    assert 11.9 < lower_bound(forked("b"), rounds=1000).value <= 2 + 10
    assert 19.9 < lower_bound(forked("c"), rounds=1000).value <= 10 + 10


@pytest.mark.parametrize("limit", [{"max_time": 3.5}, {"max_classifications": 2}])
def test_a_limit_counts_that_no_single_leg_breaks(limit):
    """The free route A-X-Y-Z-B has four legs of an hour. Each lies on a short route too, by a dear shortcut."""
    stops = "AXYZB"
    links = {
        (tail, head): {"time": 1, "train_cost": 0 if stops.index(head) == stops.index(tail) + 1 else 100}
        for tail in stops
        for head in stops[stops.index(tail) + 1 :]
    }
    goods = {"k": {"origin": "A", "destination": "B", "cars": 1, **limit}}
    assert 10 < lower_bound(Fcrp(build({stop: {} for stop in stops}, links, goods)), rounds=1000).value <= 100


@pytest.mark.parametrize(
    "changes",
    [
        {"commodities": {"k": {"penalty": "", "max_time": 1}}},
        {"commodities": {"k": {"penalty": ""}, "m": {"penalty": ""}}, "stations": {"A": {"max_trains_out": 1}}},
    ],
)
def test_a_bound_proves_that_nothing_is_feasible(changes):
    assert lower_bound(Fcrp(triangle(**changes)), rounds=2000).value == math.inf


def test_a_network_without_relations_or_without_commodities():
    goods = {"k": {"origin": "A", "destination": "B", "cars": 1, "penalty": 7}}
    for links, commodities, best in (({}, goods, 7), ({("A", "B"): {}}, {}, 0)):
        problem = Fcrp(build({"A": {}, "B": {}}, links, commodities).with_resource("r", "yards", max=1))
        assert lower_bound(problem, rounds=20).value == pytest.approx(best)


def test_the_same_rounds_give_the_same_bound():
    first, second = (lower_bound(load("de-60"), rounds=200) for _ in range(2))
    assert (first.value, first.rounds) == (second.value, 200)


def test_the_bound_keeps_its_time_limit():
    assert lower_bound(load("de-338"), time_limit=0.3).seconds < 2

"""Instances and plans that are built in Python."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from support import build, search, triangle

from fcrp_plugins import Fcrp, InputError, Lns, Plan, check, lower_bound, read_plan
from fcrp_plugins.formats.plans import plan_json


def changed(table, **columns):
    instance = triangle()
    return replace(instance, **{table: replace(getattr(instance, table), **columns)})


@pytest.mark.parametrize(
    ("table", "columns", "words"),
    [
        ("commodities", {"origin": [0, 3]}, r"commodities.origin\[1\]: there is no station number 3"),
        ("commodities", {"origin": [0, -1]}, "no station number -1"),
        ("commodities", {"origin": [0, 0.5]}, "not row numbers"),
        ("commodities", {"origin": ["A", "A"]}, "does not hold plain numbers"),
        ("commodities", {"penalty": [np.nan, 1]}, r"penalty\[0\]: nan is out of range"),
        ("commodities", {"cars": [np.inf, 1]}, "inf is out of range"),
        ("commodities", {"cars": [1, None]}, "nan is out of range"),
        ("commodities", {"cars": [1]}, "1 values for 2 rows"),
        ("commodities", {"cars": [[1], [2]]}, "flat list"),
        ("commodities", {"cars": 3}, "flat list"),
        ("commodities", {"name": ["k", "k"]}, "duplicate of row 0"),
        ("commodities", {"name": [1, 2]}, "not text"),
        ("commodities", {"name": ["k", " "]}, "name is empty"),
        ("commodities", {"length": [1e12, 1], "penalty": [np.inf, 1]}, "more than the limit of 1,000,000,000"),
        ("commodities", {"length": [6e10, 6e10], "penalty": [1e13, 1e13]}, "more than the limit of 1,000,000,000"),
        ("relations", {"max_length": [1e-9, *[100] * 5], "train_cost": [0, *[100] * 5]}, r"max_length\[0\]: at a"),
        ("stations", {"level": [0, np.nan, 1]}, "every station a level"),
        ("stations", {"level": [0, 1.5, 1]}, "whole number"),
        ("stations", {"max_cars": [0, -np.inf, 1]}, "out of range"),
        ("relations", {"head": [1, 1, 0, 2, 0, 1]}, "duplicate of row 0"),
        ("relations", {"head": [0, 2, 0, 2, 0, 1]}, "two different stations"),
        (
            "relations",
            {"trains_per_track": [1, 1, 2e9, 1, 1, 1], "train_cost": [100, 100, 0, 100, 100, 100]},
            "matching the opposite relation's tracks",
        ),
    ],
)
def test_what_no_file_could_hold_is_refused(table, columns, words):
    with pytest.raises(InputError, match=words):
        changed(table, **columns)


@pytest.mark.parametrize(
    ("table", "columns", "cost", "warning"),
    [
        # Both direct cost 200 + 10 + 15 + 18, both through H 400 + 15 + 20 + 36, and m alone 100 + 10 + 3 + 2.
        ("commodities", {"penalty": [1e15, 1e15]}, 243, "penalty adds over 1e+12 times the usual cost of 100 for k, m"),
        ("relations", {"train_cost": [1e15, *[100] * 5]}, 471, "A → B. A search that adds it up"),
        ("relations", {"max_length": [1e-9, *[100] * 5]}, 471, "more than 1,000,000,000 trains on A → B"),
        ("relations", {"trains_per_track": [2, 2, 2e9, 2, 2, 2]}, 243, ""),
        ("commodities", {"length": [1e14, 30]}, 5115, "By its length"),
    ],
)
def test_a_huge_number_that_only_forces_or_forbids_a_route_is_solved(table, columns, cost, warning):
    problem = Fcrp(changed(table, **columns), "a")
    assert search(problem, Lns(), 5).objective == cost >= lower_bound(problem, rounds=30).value
    assert warning in "".join(problem.instance.warnings)


def test_half_a_billion_trains_are_counted():
    goods = {"k": {"origin": "A", "destination": "B", "cars": 1, "length": 5e8}}
    problem = Fcrp(build({"A": {}, "B": {}}, {("A", "B"): {"train_cost": 2, "max_length": 1}}, goods))
    assert search(problem, Lns(), 2).objective == 1e9 >= lower_bound(problem, rounds=30).value


def test_lists_and_other_dtypes_give_the_same_instance():
    same = changed("commodities", name=["k", "m"], cars=[4, 1], origin=np.zeros(2), length=np.array([80, 30], np.int8))
    assert same.digest == triangle().digest


def test_an_instance_cannot_change_after_its_validation():
    mine = np.array([4.0, 1.0])
    instance = changed("commodities", cars=mine[:])
    mine[0] = np.nan
    assert instance.commodities.cars.tolist() == [4, 1]
    for each in (instance, copy.deepcopy(instance), pickle.loads(pickle.dumps(instance))):
        with pytest.raises(ValueError, match="read-only"):
            each.commodities.origin[0] = 99


def test_zero_cars_leave_a_commodity_out():
    instance = changed("commodities", cars=[0, 1])
    assert instance.commodities.name == ("m",) and replace(instance, name="other").empty_names == {"k"}
    assert check(instance, Plan({"k": ["A", "H", "B"]})).objective == 700
    assert not replace(instance, commodities=triangle().commodities).warnings


@pytest.mark.parametrize(
    "values",
    [
        {"routes": [["A", "B"]]},
        {"routes": {"k": "AB"}},
        {"routes": {"k": [0, 1]}},
        {"routes": {0: ["A", "B"]}},
        {"routes": {}, "pinned": "k"},
        {"routes": {}, "objective": np.nan},
        {"routes": {}, "variant": "d"},
    ],
)
def test_a_plan_of_the_wrong_kind_is_refused(values):
    with pytest.raises(InputError):
        Plan(**values)


def test_a_stated_cost_is_checked_in_a_tiny_unit_too(tmp_path):
    instance, plan = changed("commodities", penalty=[1.234567e-9, 2e-9]), Plan({})
    (tmp_path / "plan.json").write_text(plan_json(instance, plan, "c-balance", check(instance, plan).objective))
    stored = read_plan("plan.json")
    assert (stored.objective, stored.variant) == (3.234567e-9, "c-balance") and not check(instance, stored).faults
    assert check(instance, replace(stored, objective=3.3e-9)).faults

"""Distances, blocks, yards and resources, on a network that is small enough to work out on paper."""

from dataclasses import replace

import numpy as np
import pytest

import fcrp_plugins as fcrp
from fcrp_plugins.model.tables import Members, Resources
from fcrp_plugins.model.terms import Terms

INF = np.inf
PLAN = fcrp.Plan({"coal": ["A", "B", "C"], "salt": ["B", "C"]}, "a")


def line(stations=None, relations=None, commodities=None):
    """A to B to C and back, and A to C. Three cars of coal go from A to C, and two of salt from B to C."""
    return fcrp.Instance(
        "line",
        fcrp.Stations(list("ABC"), [np.nan] * 3, *[[0] * 3] * 2, *[[INF] * 3] * 5, *[[0] * 3] * 2, **stations or {}),
        fcrp.Relations(
            [0, 1, 0, 1, 2], [1, 2, 2, 0, 1], [0] * 5, [100] * 5, [4] * 5, [INF] * 5, [2] * 5, **relations or {}
        ),
        fcrp.Commodities(
            ["coal", "salt"], [0, 1], [2, 2], [3, 2], [3, 2], *[[0] * 2] * 2, *[[INF] * 2] * 3, **commodities or {}
        ),
    )


def test_each_added_cost_is_a_part_of_its_own():
    instance = line(
        {"transit_cost": [1, 2, 4], "yard_cost": [10, 20, 40]},
        {"cost_per_car": [1, 2, 4, 8, 16], "block_cost": [7] * 5, "min_cars": [4] * 5, "shortfall_cost": [9] * 5},
    ).with_resource("fleet", "trains", max=1, excess_cost=50)
    added = {"haulage": 13, "transit": 6, "blocks": 14, "shortfall": 9, "yards": 20, "excess": 100}
    assert list(fcrp.check(instance, PLAN).costs.items())[5:] == list(added.items())
    with_empty_trains = fcrp.check(instance, PLAN, "b").costs
    assert (with_empty_trains["blocks"], with_empty_trains["shortfall"], with_empty_trains["excess"]) == (28, 9, 200)
    assert len(fcrp.check(line(), PLAN).costs) == 5


def test_each_added_limit_is_reported_by_its_name():
    instance = line(None, {"distance": [6, 6, 10, 0, 0], "max_trains": [1] * 5}, {"max_detour": [1.1, 1]})
    instance = instance.with_resource("hump", "cars", max=5, relations=[1, 0, 0, 0, 0], stations=[0, 2, 0])
    audit = fcrp.check(instance.with_resource("yards", "yards", max=1).with_resource("blocks", "blocks"), PLAN)
    found = [(each.rule, each.subject, round(each.excess, 6)) for each in audit.violations]
    assert found == [("max_trains", "B → C", 1), ("resource", "hump", 4), ("max_detour", "coal", 1)]
    assert audit.traffic.resource_use.tolist() == [9, 1, 2]


def test_a_resource_whose_factors_are_all_zero_counts_nothing():
    instance = line().with_resource("none", "trains", max=0, relations=[0] * 5)
    assert not fcrp.check(instance, PLAN).violations


@pytest.mark.parametrize(
    ("counts", "members", "words"),
    [
        ("tons", Members(), "enter one of"),
        ("trains", Members([0], [2], [0]), "no such relation"),
        ("trains", Members([0], station=[1]), "its members are relations"),
        ("yards", Members([0], [0], [1]), "its members are stations"),
        ("cars", Members([0], [0], [1], [2]), "either from and to, or station"),
        ("cars", Members([0, 0], [0, 0], [1, 1]), "duplicate of row 0"),
        ("cars", Members([1], [0], [1]), "no resource number 1"),
    ],
)
def test_bad_resources_are_refused(counts, members, words):
    with pytest.raises(fcrp.InputError, match=words):
        replace(line(), resources=Resources(["r"], [counts]), members=members)


def test_only_additions_that_matter_change_the_hashes():
    def hashes(instance):
        return instance.digest, instance.essence

    assert hashes(line(None, {"distance": [5] * 5})) == hashes(line())
    others = [line(), line(None, {"block_cost": [1] * 5}), line(None, {"cost_per_car": [1] * 5})]
    others += [line().with_resource("r", counts, max=most) for counts in ("cars", "trains") for most in (1, 2)]
    others += [line(None, {"distance": [each] * 5}, {"max_detour": [2, 2]}) for each in (5, 6)]
    assert len({each for other in others for each in hashes(other)}) == 2 * len(others)


def test_replacing_the_papers_columns_with_fewer_rows_still_works():
    relations = line(None, {"distance": [5] * 5}).relations
    papers = "tail", "head", "time", "train_cost", "max_length", "max_weight", "trains_per_track"
    fewer = {name: getattr(relations, name)[:2] for name in papers}
    assert len(replace(relations, **fewer).block_cost) == 2
    with pytest.raises(fcrp.InputError, match="block_cost has 5 values"):
        replace(replace(relations, block_cost=[1] * 5), **fewer)


def test_durations_are_hours_where_a_time_is_meant():
    minutes = np.array([90, 30], "timedelta64[m]")
    assert replace(line().commodities, max_time=minutes).max_time.tolist() == [1.5, 0.5]
    for wrong in ({"cars": minutes}, {"max_time": np.array([1, 2], "datetime64[D]")}):
        with pytest.raises(fcrp.InputError, match="dates or durations"):
            replace(line().commodities, **wrong)


def test_terms_fold_plain_prices_and_the_partners_limits_in():
    instance = line({"transit_cost": [0, 2, 4]}, {"max_trains": [INF, INF, 5, 0, 3]})
    terms = Terms(
        instance.with_resource("toll", "cars", max=0, excess_cost=3, relations=[1, 0, 2, 0, 0]), fcrp.Variant.B
    )
    assert terms.leg_costs(0).tolist() == [15, 0, 18, 0, 6]
    assert terms.most_trains.tolist() == [0, 4, 5, 0, 3]
    assert np.isinf(terms.resources.max).all() and terms.resource_name(15) == ("resource", "toll")

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from optima import optimum
from support import random_instance, triangle

from fcrp_plugins import Bottleneck, Bottlenecks, Fcrp, Plan, SolverError, bottlenecks, check, read_plan, write_instance

DEAR_DIRECT = {("A", "B"): {"train_cost": 5000}}


def with_more(instance, station, limit):
    stations, here = instance.stations, np.array(instance.stations.name) == station
    if limit == "cars":
        more = {"max_cars": stations.max_cars * (1 + 0.1 * here)}
    else:
        more = {name: getattr(stations, name) + here for name in (f"max_{limit}_in", f"max_{limit}_out")}
    return replace(instance, stations=replace(stations, **more))


def test_a_tenth_more_cars_saves_what_it_does_on_paper(command):
    # Alone through H, k costs 200 + 15 + 16 + 32 = 263, and m its penalty of 700. Together they cost 471.
    write_instance(triangle({"H": {"max_cars": 4.6}, "A": {"max_tracks_out": 5}}, DEAR_DIRECT), Path("net"))
    Path("plan.json").write_text('{"routes": {"k": ["A", "H", "B"]}}')
    asked = "net", "plan.json", "--variant", "b-balance", "--work-limit", 0.1, "--no-track"
    answer = json.loads(command("bottlenecks", *asked, "--json", "--out", "answer").out)
    ranked = [(each["station"], each["limit"], each["saving"]) for each in answer["limits"]]
    assert ranked == [("H", "cars", 963 - 471), ("A", "tracks", 0)]
    after = read_plan("answer/limit-01-after.json")
    assert check(triangle({"H": {"max_cars": 5.06}}, DEAR_DIRECT), after).faults == []
    assert "1 saved money" in command("bottlenecks", *asked).out


@pytest.mark.parametrize("seed", range(1, 10))
@pytest.mark.slow
def test_the_savings_are_those_between_proven_optima(seed):
    instance, variant = random_instance(seed), "abc"[seed % 3]
    found, best = bottlenecks(instance, Plan({}), variant, work_limit=3, track=False), optimum(Fcrp(instance, variant))
    assert found.limits and not found.untried
    for each in found.limits:
        raised = with_more(instance, each.station, each.limit)
        assert each.saving == pytest.approx(best - optimum(Fcrp(raised, variant)), abs=1e-6), each
        assert not check(raised, each.plans[1], variant).faults


@pytest.mark.parametrize(
    ("resource", "change", "saving"),
    [
        ({"counts": "yards", "max": 0}, "max 0 → 1", 5700 - 471),  # the direct trains cost more than the penalties
        ({"counts": "trains", "max": 3}, "max 3 → 4", 963 - 471),
        ({"counts": "trains", "max": 2, "excess_cost": 30}, "max 2 → 3", 30),
        ({"counts": "cars", "max": 9.5}, "max 9.5 → 10.45", 963 - 471),
        ({"counts": "trains", "max": 63, "relations": [16, 16, 20, 20, 20, 16]}, "max 63 → 79", 963 - 471),
    ],
)
def test_a_resource_is_ranked_by_its_name(resource, change, saving):
    instance = triangle(relations={("A", "B"): {"train_cost": 9000}}).with_resource("ours", **resource)
    found = bottlenecks(instance, Plan({}), "b-balance", work_limit=0.05, track=False)
    (first,) = found.limits
    assert (first.station, first.limit, first.change, first.saving) == ("ours", "resource", change, saving)


def test_a_forbidden_relation_is_opened_both_ways_under_balance():
    closed = triangle(relations={("A", "B"): {"max_trains": 0, "max_length": 200}, ("B", "A"): {"max_trains": 0}})
    first = bottlenecks(closed, Plan({}), "b", work_limit=0.1, track=False).limits[0]
    assert (first.station, first.change) == ("A ↔ B", "max_trains 0 → 1") and first.saving > 0


def test_limits_that_help_only_together_are_named():
    instance = triangle({"H": {"max_tracks_in": 0, "max_trains_in": 0}}, {("A", "B"): {"train_cost": 9000}})
    conclusion = bottlenecks(instance, Plan({}), "b-balance", work_limit=0.1, track=False).conclusion
    assert "No saving" in conclusion and "together: the tracks of H, the trains of H." in conclusion


@pytest.mark.parametrize(
    ("savings", "words"),
    [
        ([(900, 100), (600, 150)], "Raising the cars of S0 saves most: 900.00, give or take 100.00."),
        ([(900, 100), (700, 150)], "not settled.* Raising the cars of S1 may save as much"),
        ([(900, 900)], "not settled.* The noise is too great"),
    ],
)
def test_it_says_whether_the_ranking_is_settled(savings, words):
    limits = [Bottleneck(f"S{at}", "cars", *each, 1000, 1000 - each[0], ()) for at, each in enumerate(savings)]
    assert re.search(words, Bottlenecks(1000, limits, 0).conclusion)


def test_without_limits_there_is_nothing_to_raise():
    assert "No station has a limit" in bottlenecks(triangle(), Plan({}), work_limit=0.05, track=False).conclusion


def test_without_a_feasible_plan_it_says_what_is_in_the_way():
    instance = triangle({"A": {"max_tracks_out": 0}}, commodities={"k": {"penalty": ""}})
    with pytest.raises(SolverError, match=r"k: .*max_tracks_out"):
        bottlenecks(instance, Plan({}), work_limit=0.05, track=False)


@pytest.mark.slow
def test_the_page_marks_the_stations(browser_page):
    instance = triangle({"H": {"max_cars": 4.6}}, DEAR_DIRECT)
    bottlenecks(instance, Plan({}), "b-balance", work_limit=0.3, out="answer", track=False)
    browser_page.goto(Path("answer/report.html").resolve().as_uri())
    browser_page.wait_for_selector("body[data-ready]")
    assert "H (#1)" in browser_page.locator("#map .label").all_text_contents()
    assert "492.00" in browser_page.inner_text("#details")


def test_a_saving_that_needs_no_search_is_not_crowded_out():
    # Five cars pass each max of 4, so a tenth more spares 0.4 of its price. So little work has few searches.
    instance = triangle(relations=DEAR_DIRECT)
    for price in range(1, 8):
        first_leg = np.array([instance.stops([r]) == ["A", "H"] for r in range(len(instance.relations))], float)
        instance = instance.with_resource(f"line {price}", "cars", max=4, excess_cost=price, relations=first_leg)
    plan = Plan({"k": ["A", "H", "B"], "m": ["A", "H", "B"]})
    found = bottlenecks(instance, plan, "b-balance", work_limit=0.03, track=False)
    assert [each.saving for each in found.limits] == pytest.approx([0.4 * price for price in range(7, 0, -1)])

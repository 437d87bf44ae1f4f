from dataclasses import replace
from pathlib import Path

import pytest
from support import build, fcrp_json, random_instance, search, tracked, triangle

from fcrp_plugins import Fcrp, Greedy, InputError, Plan, check, read_instance, read_plan, whatif, write_instance

VIA_HUB = Plan({"k": ["A", "H", "B"], "m": ["A", "H", "B"]}, "a")
QUICK = {"work_limit": 0.2, "track": False}


def test_a_dearer_train_costs_what_it_does_on_paper():
    # Two direct trains cost 243 in all, and the way through H 471.
    effect = whatif(triangle(), VIA_HUB, triangle(relations={("A", "B"): {"train_cost": 150}}), **QUICK)
    assert (effect.before, effect.after, effect.difference, effect.noise) == (243, 343, 100, 0)
    assert effect.shows_effect and not effect.trains and not effect.rerouted

    effect = whatif(triangle(), VIA_HUB, triangle(relations={("A", "B"): {"train_cost": 900}}), **QUICK)
    assert effect.difference == 471 - 243
    assert sorted(effect.trains) == [("A", "B", 2, 0), ("A", "H", 0, 2), ("H", "B", 0, 2)]
    assert effect.rerouted["k"] == (["A", "B"], ["A", "H", "B"])


def test_the_same_network_shows_no_effect_even_from_a_poor_plan():
    instance = read_instance("de-60")
    poor = search(Fcrp(instance), Greedy()).solution
    effect = whatif(instance, poor, instance, **QUICK)
    assert effect.difference == 0 and "no effect" in effect.conclusion
    assert effect.before < 0.9 * check(instance, poor).objective


@pytest.mark.parametrize("seed", range(4))
def test_a_loosening_is_never_dearer_and_both_plans_hold(seed):
    instance = random_instance(seed, stations=9, commodities=40)
    looser = replace(instance, stations=replace(instance.stations, max_tracks_in=instance.stations.max_tracks_in + 1))
    effect = whatif(instance, Plan({}), looser, work_limit=0.01, seed=seed, track=False)
    assert max(effect.difference, *effect.repeats) <= 0
    for network, plan, cost in zip((instance, looser), effect.plans, (effect.before, effect.after), strict=True):
        audit = check(network, plan)
        assert not audit.faults and audit.objective == pytest.approx(cost)


def test_a_work_limit_repeats_the_answer():
    instance = read_instance("de-60")
    more = replace(instance, commodities=replace(instance.commodities, length=instance.commodities.length * 1.2))
    one, other = (whatif(instance, Plan({}), more, **QUICK) for _ in range(2))
    assert (one.repeats, one.plans) == (other.repeats, other.plans)


def test_a_closed_yard_that_leaves_no_feasible_plan_gets_its_reason(command):
    goods = {"k": {"origin": "A", "destination": "B", "cars": 1}}
    write_instance(build({name: {} for name in "AHB"}, {("A", "H"): {}, ("H", "B"): {}}, goods), Path("today"))
    write_instance(build({name: {} for name in "AB"}, {("B", "A"): {}}, goods), Path("closed"))
    command("solve", "today", "--iterations", 1, "--out", "plan", "--no-track")
    said = command("whatif", "today", "plan", "--against", "closed", "--work-limit", 0.05, "--no-track", status=1).err
    assert "No feasible plan was found for the changed network" in said and "k: " in said


@pytest.mark.slow
def test_the_command_keeps_its_time_limit_is_tracked_and_draws_a_closed_yard(command, browser_page):
    instance = read_instance("de-60")
    command("solve", "de-60", "--iterations", 20, "--out", "plan", "--no-track")
    hub = max((stop for route in read_plan("plan").routes.values() for stop in route[1:-1]), key=len)
    write_instance(instance, Path("closed"))
    for table in Path("closed").glob("*.csv"):
        lines = table.read_text("utf-8-sig").splitlines(keepends=True)
        table.write_text("".join(line for line in lines if hub not in line.strip().split(",")), "utf-8")

    answer = fcrp_json("whatif", "de-60", "plan", "--against", "closed", "--time-limit", 2, "--out", "answer")
    assert answer["removed"]["stations"] == [hub] and answer["search_seconds"] < 4
    assert answer["difference"] == pytest.approx(answer["after"] - answer["before"])
    assert check(read_instance("closed"), read_plan("answer/after.json")).objective == pytest.approx(answer["after"])
    assert tracked()[1][0].data.metrics["difference"] == answer["difference"]

    browser_page.goto(Path("answer/report.html").resolve().as_uri())
    browser_page.wait_for_selector("body[data-ready]")
    assert answer["conclusion"] in browser_page.inner_text("#conclusion")
    assert f"{hub} (removed)" in browser_page.locator("#map .label").all_text_contents()
    assert f"{hub}: removed" in answer["edits"]


def test_the_conclusion_says_that_a_saving_comes_from_lost_traffic():
    today = triangle()
    fewer = replace(today, commodities=today.commodities.where(today.commodities.cars > 1))
    effect = whatif(today, Plan({}), fewer, "a", work_limit=0.05, track=False)
    assert "saves" in effect.conclusion and "no longer carried: m." in effect.conclusion


def test_the_folder_of_a_plan_is_not_written_into():
    Path("plan.json").write_text("{}")
    with pytest.raises(InputError, match="holds a plan"):
        whatif(triangle(), Plan({}), triangle(), work_limit=0.01, out=".", track=False)

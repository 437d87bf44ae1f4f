"""The moves that change a plan's structure, each on a network where single commodities could not get there."""

import csv
from itertools import product

import pytest
from optima import random_case
from regions import first_plan, moves, regions, steps_on
from support import SHARED, build, needs_shared, search

from fcrp_plugins import Fcrp, Lns, Plan, load, native, parts
from fcrp_plugins.solvers.lns.cycles import Elite


def two_yards(**yard):
    """Ten commodities go from A to B through H at 3 a car. Through G it would be 2."""
    costs = {"AH": 2, "HB": 1, "AG": 1, "GB": 1}
    goods = {f"k{number}": {"origin": "A", "destination": "B", "cars": 1} for number in range(10)}
    links = {tuple(pair): {"cost_per_car": cost} for pair, cost in costs.items()}
    return build({"A": {}, "B": {}, "H": yard, "G": yard}, links, goods), {name: list("AHB") for name in goods}


def test_swap_yard_moves_all_traffic_to_the_better_yard_under_a_hard_limit():
    instance, routes = two_yards()
    draft = first_plan(instance.with_resource("yards", "yards", max=1), routes)
    for _, after in moves(draft, 20, ruin=parts.SwapYard(swap_chance=1)):
        assert list(after.values()) == ["AGB"] * 10


def test_swap_yard_is_idle_where_yards_are_free():
    assert {names for names, _ in moves(first_plan(), 20, ruin=parts.SwapYard())} == {""}


def test_a_subclass_of_swap_yard_may_act_where_yards_are_free():
    class FirstInstead(parts.SwapYard):
        def ruin(self, move):
            native.take_out(move, 0)

    draft = first_plan()
    assert {names for names, _ in moves(draft, 5, ruin=FirstInstead())} == {draft.instance.commodities.name[0]}


def test_lns_gives_up_a_dear_yard_that_no_single_commodity_would_leave():
    instance, routes = two_yards(yard_cost=1000)
    assert search(Fcrp(instance, "a").starting_from(Plan(routes)), Lns(), iterations=3).objective == 1020


def test_a_yard_is_offered_by_a_ruin_operator_only():
    class Late(parts.Repair):
        def repair(self, move, commodity, limit):
            native.offer_yard(move, 0)

    with steps_on(first_plan(), repair=Late()) as steps, pytest.raises(ValueError, match="ruin operator"):
        steps.rip()
        steps.reroute()


def star(through_g):
    """A, B and C meet at H on their way to R. Each train costs 10, but those to and from G as given."""
    links = {(town, "H"): 10 for town in "ABC"} | {("H", "X"): 10, ("X", "R"): 10, ("G", "X"): through_g}
    links |= {(town, "G"): through_g for town in "ABC"}
    goods = {town: {"origin": town, "destination": "R", "cars": 1} for town in "ABCX"}
    instance = build({name: {} for name in "ABCHGXR"}, {pair: {"train_cost": c} for pair, c in links.items()}, goods)
    return first_plan(instance, {town: [town, *"HXR"] for town in "ABC"} | {"X": list("XR")}, "a+uniqueness")


@pytest.mark.parametrize("ruin", [parts.Regroup(), parts.Gather(close_chance=1, further_chance=0)])
def test_a_junction_is_moved_only_if_the_estimate_shows_a_gain(ruin):
    acted = [routes for names, routes in moves(star(9), 100, ruin=ruin) if "A" in names]
    assert acted and all(routes[town] == f"{town}GXR" for routes in acted for town in "ABC")
    assert not any(names == "ABC" for names, _ in moves(star(11), 100, ruin=ruin))


def test_together_finds_the_way_that_suits_a_whole_subtree():
    # From H, one car would pay 15 on the train to B rather than open another for 100. All ten would pay 150.
    class SmallFirst(parts.Order):
        def priority(self, move, commodity):
            return -move.commodities.cars[commodity]

    class CutAtHub(parts.RuinOperator):
        def ruin(self, move):
            native.take_out_with_followers(move, 0, move.draft.instance.station_index["H"])

    dear = {pair: {"train_cost": 1000} for pair in ("AB", "AG", "AC", "CB", "CG", "CA")}
    draft = first_plan(regions(relations={"HB": {"cost_per_car": 15}, **dear}), variant="a+uniqueness")
    for repair, onward in ((parts.Cheapest(), "HB"), (parts.Together(), "HGB")):
        ((_, routes),) = moves(draft, 1, ruin=CutAtHub(), order=SmallFirst(), repair=repair)
        assert [routes[name] for name in "kmn"] == [f"A{onward}", f"A{onward}", f"C{onward}"]


@pytest.mark.parametrize("seed", range(8))
def test_they_keep_every_rule_and_sum_on_random_networks(seed):
    instance, variant = random_case(seed, 8, 30)
    ruin = [parts.SwapYard(), parts.Regroup(patience=10), parts.Gather(patience=10), parts.CloseSeveral()]
    solver = Lns(ruin=ruin, repair=[parts.Together()], select=parts.FixedShares())
    assert not search(Fcrp(instance, variant + "+uniqueness"), solver, iterations=3, seed=seed).verdict.broken


def test_the_elite_leaves_open_what_any_of_its_plans_runs_in_either_direction():
    best, other = first_plan(), first_plan(routes={"k": list("AGB")})
    elite = Elite(best.instance)
    elite.consider([other])
    unused = {best.instance.relation_name(r).replace(" → ", "") for r in elite.unused(best)}
    assert unused == {"AB", "BA", "AC", "CA", "BC", "CB", "CG", "GC", "HG", "GH"}


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize(("kind", "seed"), list(product(["single-25-5", "multiple-25-3"], range(2))))
def test_lns_finds_the_published_optima_of_hub_location(kind, seed):
    folder = SHARED / "outside" / "hubs"
    (row,) = (row for row in csv.DictReader((folder / "values.csv").open()) if row["instance"] == kind)
    result = search(load(folder / kind, row["variant"]), Lns(), iterations=300, seed=seed)
    assert result.objective <= 1.005 * float(row["optimum"])

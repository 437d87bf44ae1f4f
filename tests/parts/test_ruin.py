from collections import Counter

import pytest
from regions import ROUTES, first_plan, moves, regions

from fcrp_plugins import Plan, parts


def ripped(ruin, draft=None, **options):
    return Counter(names for names, _ in moves(draft or first_plan(), ruin=ruin, **options))


def test_single_commodity_takes_any_one():
    assert set(ripped(parts.SingleCommodity())) == set("kmnx")


def test_under_uniqueness_it_takes_those_along_that_would_hold_it():
    draft = first_plan(variant="a+uniqueness")
    assert set(ripped(parts.SingleCommodity(), draft)) == {"km", "n", "kmn", "x"}  # at A, at C, at H, at X


def test_close_train_takes_the_riders_of_one_train_and_most_often_of_the_emptiest():
    assert set(ripped(parts.CloseTrain(comparisons=0))) == {"km", "kmn", "n", "x"}
    assert set(ripped(parts.CloseTrain(comparisons=200))) == {"n", "x"}  # X has no other train to compare


@pytest.mark.parametrize(("bar_chance", "route"), [(0, "CHB"), (1, "CB")])
def test_a_barred_train_does_not_come_back(bar_chance, route):
    draft = first_plan(regions(relations={"CB": {"train_cost": 101}, "CG": {"train_cost": 101}}))
    seen = moves(draft, ruin=parts.CloseTrain(comparisons=200, bar_chance=bar_chance))
    assert {routes["n"] for names, routes in seen if names == "n"} == {route}


def test_close_several_goes_on_to_the_trains_beside_the_first():
    assert set(ripped(parts.CloseSeveral(comparisons=200))) == {"n", "kn", "mn", "kmn", "x"}


def test_shortcut_offers_a_train_that_none_would_open_alone():
    # A direct train at 150 is dearer for k alone than the one to H, and n keeps H-B running.
    draft = first_plan(regions(relations={"AB": {"train_cost": 150}}, commodities={"k": {"car_cost": 1}}))
    seen = moves(draft, ruin=parts.Shortcut(replace_chance=0, neighbour_chance=0))
    assert {names for names, _ in seen} == {"", "km", "n"}
    assert {(routes["k"], routes["m"]) for names, routes in seen if names == "km"} == {("AB", "AB")}


def test_redirect_moves_one_end_of_a_train_to_another_yard():
    # Alone, n would go direct for 120. With a train to G waiting, it pays only the 100 from there.
    draft = first_plan(regions(relations={"CB": {"train_cost": 120}}))
    seen = moves(draft, ruin=parts.Redirect(bar_chance=1, empty_chance=1, comparisons=200, upper_end_chance=1))
    assert {routes["n"] for names, routes in seen if names == "n"} == {"CGB", "CB"}


def test_neighbours_stay_within_one_region():
    seen = set(ripped(parts.Neighbours()))
    assert {"x", "kmn"} <= seen and all(names == "x" or "x" not in names for names in seen)


def test_make_room_gives_the_only_track_to_an_unrouted_commodity():
    instance = regions(
        {"X": {"max_tracks_out": 1}},
        commodities={"u": {"origin": "X", "destination": "Y", "cars": 1, "length": 10, "penalty": 9000}},
    )
    seen = moves(first_plan(instance), ruin=parts.MakeRoom(bar_chance=0))
    assert {(names, "u" in routes, "x" in routes) for names, routes in seen} == {("", False, True), ("x", True, False)}
    assert set(ripped(parts.MakeRoom())) == {""}


def test_subtree_takes_those_on_a_train_with_the_same_origin_or_destination():
    assert set(ripped(parts.Subtree())) == {"km", "kmn", "n", "x"}
    assert set(ripped(parts.Subtree(most=1))) <= set("kmnx")


def test_shift_hub_hands_all_trains_of_h_to_g():
    direct = {pair: {"train_cost": 150} for pair in ("AB", "CB")}
    seen = moves(first_plan(regions(relations=direct)), ruin=parts.ShiftHub(bar_chance=1))
    assert {"k": "AGB", "m": "AGB", "n": "CGB", "x": "XY"} in [routes for _, routes in seen]


def test_relieve_acts_only_at_a_station_past_its_limit():
    draft = first_plan(regions({"H": {"max_tracks_in": 1}}), routes={})
    draft.price_limits(50)
    draft.restore(Plan(ROUTES))
    assert set(ripped(parts.Relieve(comparisons=200, offer_chance=0), draft)) == {"n"}
    assert set(ripped(parts.Relieve())) == {""}


def test_poorly_filled_rips_the_emptiest_trains_first():
    assert set(ripped(parts.PoorlyFilled(noise=0), rip_count=1)) == {"n"}
    assert set(ripped(parts.PoorlyFilled(noise=0), rip_count=3)) == {"kmn"}


def test_imbalance_counts_the_way_back_too():
    # C-H is a tenth full, but with the full train back the pair has 55%. A-H has 90%, and X-Y with 5% back 52.5%.
    back = {"origin": "H", "destination": "C", "cars": 1, "length": 100}, {"origin": "Y", "destination": "X", "cars": 1}
    instance = regions(commodities={"p": back[0], "y": {**back[1], "length": 5}})
    draft = first_plan(instance, {**ROUTES, "p": list("HC"), "y": list("YX")})
    assert set(ripped(parts.Imbalance(noise=0), draft, rip_count=2, count=5)) == {"xy"}


def test_detour_rips_who_travels_longest_against_the_fastest_route():
    draft = first_plan(regions(relations={"CB": {"time": 1}}))  # n takes 4 hours for 1, k and m 4 for 2
    assert set(ripped(parts.Detour(noise=0), draft, rip_count=1, count=5)) == {"n"}


def test_same_yards_rips_those_with_an_end_in_common_together():
    assert set(ripped(parts.SameYards(), rip_count=3)) == {"kmn", "kmx", "knx"}


def test_same_region_rips_one_region_before_the_other():
    assert set(ripped(parts.SameRegion(noise=0), rip_count=3)) == {"kmn", "kmx"}


def test_at_random_rips_any_two():
    assert set(ripped(parts.AtRandom(), rip_count=2)) == {"km", "kn", "kx", "mn", "mx", "nx"}

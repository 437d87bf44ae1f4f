from dataclasses import replace

import numpy as np
import pytest
from support import audits_of_every_route, random_instance, triangle

from fcrp_plugins import Fcrp, Plan, check
from fcrp_plugins.model.route_options import describe
from fcrp_plugins.questions.diff import diff
from fcrp_plugins.questions.explain import explain


def explained(instance, routes, variant, k, count=3):
    return explain(instance, Plan(routes), instance.commodities.name[k], variant, count=count)


def test_a_route_its_cost_and_what_forbids_the_cheaper_one():
    instance = triangle(commodities={"k": {"max_time": 5}}, relations={("A", "B"): {"time": 6}})
    found = explained(instance, {"k": ["A", "H", "B"]}, "b", 0)
    assert found.current.costs == {"trains": 400, "tracks": 40, "switching": 16, "car_hours": 32}
    (direct,) = found.alternatives
    assert (direct.route, direct.cost) == (["A", "B"], 200 + 30 + 12 + 48)
    assert [(each.rule, each.excess) for each in direct.obstacles] == [("max_time", 1)]


def test_uniqueness_names_who_is_in_the_way():
    found = explained(triangle({"H": {"max_cars": 4}}, {("A", "B"): {"train_cost": 1}}), {"k": ["A", "H", "B"]}, "c", 1)
    assert "A: by uniqueness it must follow k" in found.why_unrouted


def test_a_route_that_is_no_path_is_mentioned():
    assert "dropped: Gone is not a station" in explained(triangle(), {"k": ["A", "Gone", "B"]}, "a", 0).why_unrouted


def test_a_cheap_penalty():
    assert (
        "penalty, 50.00, is cheaper" in explained(triangle(commodities={"m": {"penalty": 50}}), {}, "a", 1).why_unrouted
    )


def without(instance, routes, obstacles):
    """Raise each limit by what it lacks, and take the commodities in the way out."""
    for obstacle in obstacles:
        routes = {name: route for name, route in routes.items() if name not in obstacle.others}
        for table in ("stations", "commodities"):
            columns = getattr(instance, table)
            if hasattr(columns, obstacle.rule):
                limit = getattr(columns, obstacle.rule).copy()
                limit[columns.name.index(obstacle.subject)] += obstacle.excess
                instance = replace(instance, **{table: replace(columns, **{obstacle.rule: limit})})
        if obstacle.rule == "single_track":
            per_track = instance.relations.trains_per_track.copy()
            per_track[
                instance.relation_between[tuple(map(instance.station_index.get, obstacle.subject.split(" → ")))]
            ] += obstacle.excess
            instance = replace(instance, relations=replace(instance.relations, trains_per_track=per_track))
    return instance, routes


@pytest.mark.parametrize("variant", [*"abc", "c-hierarchy-time", "a+classifications+cars", "b-classifications-tracks"])
def test_it_finds_the_fewest_obstacles_and_removing_them_lets_the_commodity_through(variant):
    freed = 0
    for seed in range(30):
        instance = random_instance(seed, commodities=14)
        draft = Fcrp(instance, variant).greedy_draft()
        routes = dict(draft.snapshot().routes)
        for k in draft.unrouted.tolist():
            audits = [audit for _, audit in audits_of_every_route(instance, routes, k, variant)]
            counts = [
                len(audit.violations) for audit in audits if all(each.rule != "hierarchy" for each in audit.violations)
            ]
            options = explained(instance, routes, variant, k, count=1).alternatives
            assert [len(option.obstacles) for option in options] == sorted(counts)[:1], (seed, k)
            if options and options[0].obstacles and all(each.rule != "balance" for each in options[0].obstacles):
                relaxed, rest = without(instance, routes, options[0].obstacles)
                assert not check(
                    relaxed, Plan({**rest, instance.commodities.name[k]: options[0].route}), variant
                ).faults
                freed += 1
    assert freed > 20


def test_the_next_best_routes_are_those_of_brute_force():
    for seed in range(12):
        instance = random_instance(seed, commodities=4)
        routes = dict(Fcrp(instance, "b").greedy_draft().snapshot().routes)
        for name, own in routes.items():
            k, total = instance.commodity_index[name], check(instance, Plan(routes), "b").objective
            legal = sorted(
                audit.objective - total
                for route, audit in audits_of_every_route(instance, routes, k, "b")
                if not audit.faults and route != own
            )
            found = explained(instance, routes, "b", k)
            assert [
                each.cost - found.current.cost for each in found.alternatives if not each.obstacles
            ] == pytest.approx(legal[:3])


def with_additions(instance, rng):
    """Every added cost and limit, tight enough to matter."""

    def drawn(table, share, otherwise, **ranges):
        size = len(getattr(instance, table))
        columns = {
            name: np.where(rng.random(size) < share, rng.integers(*each, size), otherwise)
            for name, each in ranges.items()
        }
        return replace(instance, **{table: replace(getattr(instance, table), **columns)})

    instance = drawn("stations", 0.6, 0, transit_cost=(0, 20), yard_cost=(0, 300))
    instance = drawn("relations", 1, 0, distance=(0, 9), cost_per_car=(0, 9), block_cost=(0, 99))
    instance = drawn("relations", 0.3, np.inf, max_trains=(0, 3))
    instance = drawn("relations", 0.6, 0, min_cars=(3, 12), shortfall_cost=(0, 40))
    instance = drawn("commodities", 0.5, np.inf, max_detour=(1, 4))
    for counts, most in {"cars": 30, "trains": 9, "blocks": 7, "yards": 3}.items():
        for name, price in (("hard", None), ("priced", 60)):
            tables = {"cars": ("relations", "stations"), "yards": ("stations",)}.get(counts, ("relations",))
            factors = {table: rng.integers(0, 3, len(getattr(instance, table))) for table in tables}
            limit = rng.integers(most) if price else most + rng.integers(most)
            instance = instance.with_resource(f"{name} {counts}", counts, max=limit, excess_cost=price, **factors)
    return instance


@pytest.mark.parametrize("seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 90))])
def test_with_all_additions_the_best_routes_are_those_of_brute_force(seed):
    instance = with_additions(random_instance(seed), np.random.default_rng(seed))
    variant, routes = ["a", "b", "c", "c-hierarchy", "a+balance-hierarchy"][seed % 5], {}
    for k, name in enumerate(instance.commodities.name):
        without_it = check(instance, Plan(routes), variant).objective - instance.commodities.penalty[k]
        every = sorted(
            (len(audit.violations), audit.objective - without_it, route, audit.violations)
            for route, audit in audits_of_every_route(instance, routes, k, variant)
            if all(each.rule != "hierarchy" for each in audit.violations)
        )
        # Where balance cannot be kept, it is open how many trains run back.
        is_clear = all(each.rule != "balance" for *_, violations in every[:3] for each in violations)
        for count in (1, 3) * is_clear:
            found = explained(instance, routes, variant, k, count).alternatives[:count]
            assert [(len(each.obstacles), pytest.approx(each.cost)) for each in found] == [
                row[:2] for row in every[:count]
            ]
        if every and not every[0][0]:
            routes[name] = every[0][2]


def test_a_resource_is_called_by_its_name():
    instance = triangle({"H": {"yard_cost": 7}}, {("B", "A"): {"max_trains": 0}})
    instance = instance.with_resource("open yards", "yards", max=0).with_resource(
        "fleet", "trains", max=3, excess_cost=9
    )
    reasons = {
        tuple(each.route): list(map(describe, each.obstacles)) for each in explained(instance, {}, "b", 0).alternatives
    }
    assert reasons == {
        ("A", "B"): ["B → A: for balance it needs 1, but its max_trains is 0 (lacks 1)"],
        ("A", "H", "B"): ["open yards: needs 1, but its max is 0 (lacks 1)"],
    }
    current = explained(instance, {"k": ["A", "H", "B"]}, "b", 0).current
    assert (current.costs["yards"], current.costs["excess"], current.excess) == (7, 9, {"fleet": 9})


def test_diff():
    change = diff(triangle(), Plan({"k": ["A", "H", "B"]}), Plan({"k": ["A", "B"], "m": ["A", "B"]}), "a")
    assert change.rerouted == {"k": (["A", "H", "B"], ["A", "B"]), "m": ([], ["A", "B"])}
    assert change.trains == [("A", "B", 0, 2), ("A", "H", 1, 0), ("H", "B", 1, 0)]
    assert (change.costs["penalties"], change.costs["total"]) == ((700, 0), (963, 243))


def test_diff_shows_a_route_through_a_station_that_is_gone():
    change = diff(triangle(), Plan({"k": ["A", "Gone", "B"]}), Plan({"k": ["A", "B"]}), "a")
    assert change.rerouted == {"k": (["A", "Gone", "B"], ["A", "B"])}
    assert [len(faults) for faults in change.faults] == [1, 0]

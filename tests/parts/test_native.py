import inspect
import math

import numpy as np
import pytest
from regions import ROUTES, K, M, N, X, first_plan, regions

from fcrp_plugins import native
from fcrp_plugins.parts import Move

A, B, C, H, G = range(5)
ROWS = {"commodity", "relation", "station", "tail", "head"}
TAKING_A_ROW = [
    (name, parameter)
    for name in native.__all__
    if hasattr(function := getattr(native, name), "function")
    for parameter in inspect.signature(function.function).parameters
    if parameter in ROWS
]


def move_on(draft):
    return Move.on(draft, np.random.default_rng(0))


def test_what_a_part_sees_of_the_plan():
    move = move_on(first_plan())
    to_hub, from_hub, direct = (native.relation_between(move, *ends) for ends in ((A, H), (H, B), (A, B)))
    assert native.relation_between(move, A, 5) == -1
    assert native.path(move, K).tolist() == [to_hub, from_hub]
    assert (native.load(move, to_hub), native.load(move, from_hub)) == pytest.approx((0.9, 1))
    assert sorted(native.riders(move, to_hub)) == sorted(native.likely_riders(move, direct)) == [K, M]
    assert sorted(native.passing_through(move, H)) == [K, M, N]
    assert native.trains_at(move, A).tolist() == [to_hub]
    assert native.random_train_at(move, G) == native.random_unrouted(move) == native.random_overloaded(move) == -1
    assert {native.random_commodity(move) for _ in range(99)} == {K, M, N, X}
    assert {native.random_leg(move, K) for _ in range(99)} == {to_hub, from_hub}


def test_prices_worked_out_on_paper():
    instance = regions(relations={"CB": {"train_cost": 150}}, commodities={"n": {"car_cost": 1}})
    draft = first_plan(instance, {name: route for name, route in ROUTES.items() if name != "n"})
    move, between = move_on(draft), instance.relation_between
    through_hub = between[[C, H], [H, B]].astype(int)
    assert [native.added_cost(move, N, relation) for relation in through_hub] == [100, 0]
    assert native.path_cost(move, N, through_hub) == 104
    assert native.cheapest_path(move, N, math.inf).tolist() == through_hub.tolist()
    assert not native.route(move, N, 103)
    native.weigh(move, through_hub[0], 1.5)  # 153 + 2 against 152
    assert native.cheapest_path(move, N, math.inf).tolist() == [between[C, B]]
    assert not native.take_path(move, N, through_hub[::-1].copy())
    assert native.take_path(move, N, through_hub) and draft.cost == 404


@pytest.mark.parametrize(("name", "parameter"), TAKING_A_ROW)
def test_a_wrong_row_raises(name, parameter):
    function, move = getattr(native, name), move_on(first_plan(routes={}))
    right = dict.fromkeys(ROWS, 0) | dict.fromkeys(("relations", "so_far"), np.zeros(0, int))
    right |= {"move": move, "bar": True, "limit": 1.0, "factor": 1.0}
    for wrong in (-1, 1000):
        with pytest.raises(IndexError):
            function(*({**right, parameter: wrong}[each] for each in inspect.signature(function.function).parameters))

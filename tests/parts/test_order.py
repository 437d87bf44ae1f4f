import numpy as np
import pytest
from regions import first_plan, regions, steps_on

from fcrp_plugins import parts


def turns(order, instance=None, count=1):
    """The orders in which the commodities of an empty plan are routed."""
    draft, seen = first_plan(instance, routes={}), set()
    with steps_on(draft, order=order) as steps:
        for _ in range(count):
            with draft.trial():
                seen.add("".join(draft.instance.commodities.name[k] for k in steps.reroute()))
    return seen


@pytest.mark.parametrize(
    ("order", "changes", "expected"),
    [
        (parts.BySize(noise=0), {}, "xkmn"),
        (parts.LargestFirst(), {"commodities": {"n": {"penalty": ""}, "m": {"length": 60}}}, "nxmk"),
        # Cars over hours squared: n has 1 / 0.25, x 10 / 4, k 5 / 4 and m 4 / 4.
        (parts.ShortHaul(noise=0), {"relations": {"CB": {"time": 0.5}}}, "nxkm"),
        # The fastest route loses 10 an hour for m if it is gone, and 1 for k. Only x has no other route.
        (parts.Regret(), {"commodities": {"m": {"car_cost": 2.5}, "k": {"car_cost": 0.2}}}, "xmkn"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_the_order_worked_out_on_paper(order, changes, expected):
    assert turns(order, regions(**changes)) == {expected}


def test_little_slack_puts_a_hurried_commodity_before_a_larger_one():
    draft = first_plan(regions(commodities={"m": {"max_time": 2}}), routes={}, variant="a+time")
    with steps_on(draft, order=parts.LittleSlack(noise=0)) as steps:
        assert steps.reroute().tolist() == [1, 3, 0, 2]


def test_past_failures_put_a_small_commodity_first():
    draft = first_plan(routes={})
    from_c = np.flatnonzero(draft.instance.relations.tail == draft.instance.station_index["C"])
    with steps_on(draft, order=parts.PastFailures(noise=0, weight=10)) as steps:
        with draft.trial(), draft.barring(from_c):
            assert steps.reroute().tolist() == [3, 0, 1]
        assert steps.reroute().tolist() == [2, 3, 0, 1]  # n counts as 1 × (1 + 10) cars


def test_a_random_order_may_be_any():
    assert len(turns(parts.RandomOrder(), count=400)) == 24

from pathlib import Path

import pytest
from support import triangle

from fcrp_plugins import InputError, Plan, change_curve, check, read_plan

VIA_HUB = Plan({"k": ["A", "H", "B"], "m": ["A", "H", "B"]}, "a")


def test_the_curve_has_the_costs_on_paper_and_a_plan_for_each():
    curve = change_curve(triangle(), VIA_HUB, work_limit=0.2, out="curve", track=False)
    assert [(point.changed, point.cost) for point in curve.points] == [(0, 471), (1, 361), (2, 243)]
    assert check(triangle(), read_plan("curve/changes-1.json")).objective == 361
    assert Path("curve/changes.png").stat().st_size


def test_the_curve_begins_at_the_fewest_changes_that_are_possible():
    curve = change_curve(triangle({"H": {"max_cars": 4}}), VIA_HUB, "b", work_limit=0.2, track=False)
    assert curve.points[0].changed == 1


def test_one_point_is_no_curve():
    with pytest.raises(InputError, match="at least 2"):
        change_curve(triangle(), VIA_HUB, points=1)

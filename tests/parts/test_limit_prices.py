import math

import pytest
from regions import ROUTES, first_plan, regions

from fcrp_plugins import Plan, check
from fcrp_plugins.parts import LimitPrices


def test_a_price_rises_where_its_limit_is_passed_and_the_end_is_valid():
    instance = regions({"H": {"max_tracks_in": 1}})
    draft, prices = first_plan(instance, routes={}), LimitPrices(first=1, least=0.1, rise=40, fall=10)
    prices.update(draft, 100, 0, 0)
    draft.restore(Plan(ROUTES))
    assert (draft.cost, draft.is_valid) == (500, False)
    prices.update(draft, 100, 0, 0.01)
    at_h, at_g = draft.limit_prices([instance.station_index[name] for name in "HG"]).tracks_in
    assert (at_h, at_g) == pytest.approx((100 * math.exp(0.4), 100 * math.exp(-0.1)))
    prices.update(draft, 100, 0.01, 1)
    assert draft.is_valid and not draft.has_priced_limits and not len(draft.unrouted)
    assert not check(instance, draft.snapshot(), "a").faults

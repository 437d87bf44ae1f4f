from dataclasses import replace

import numpy as np
import pytest
from support import search

from fcrp_plugins import Fcrp, Lns, check, generate, generate_like, read_instance


def test_the_seed_decides():
    assert generate(20, 50, 1).digest == generate(20, 50, 1).digest != generate(20, 50, 2).digest


@pytest.mark.parametrize("stations", [2, 3, 5, 40])
def test_any_size(stations):
    instance = generate(stations, 7)
    assert (len(instance.stations), len(instance.relations), len(instance.commodities)) == (
        stations,
        stations * (stations - 1),
        7,
    )


def test_limits_bind_while_nearly_everything_is_routable():
    instance = generate(40, 300)
    assert search(Fcrp(instance), Lns(), 60).verdict.counts["unrouted"] <= 6
    limits = [name for name in vars(instance.stations) if name.startswith("max_")]
    free = replace(instance, stations=replace(instance.stations, **dict.fromkeys(limits, np.full(40, np.inf))))
    assert check(instance, search(Fcrp(free), Lns(), 30).solution).violations
    assert instance.commodities.cars.max() > 5 * np.median(instance.commodities.cars)


def test_like_keeps_the_network_and_draws_new_demand():
    old = read_instance("de-338")
    new = generate_like(old, 1)
    assert (new.stations, new.relations) == (old.stations, old.relations)
    assert (new.commodities.destination != old.commodities.destination).mean() > 0.5
    assert (new.commodities.destination != new.commodities.origin).all()
    assert new.commodities.cars.sum() == pytest.approx(old.commodities.cars.sum(), rel=0.1)

"""The stations' limits that could be raised, and what a search would pay to pass them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fcrp_plugins.core.run import Run
from fcrp_plugins.model.instance import Floats, Instance
from fcrp_plugins.model.traffic import station_limits
from fcrp_plugins.model.variant import Variant
from fcrp_plugins.parts import LimitPrices, MoveLoop, Parts
from fcrp_plugins.routing.draft import Draft
from fcrp_plugins.routing.draft_view import Room
from fcrp_plugins.solvers.lns import Lns

SIDES = {"tracks": ("tracks_in", "tracks_out"), "trains": ("trains_in", "trains_out"), "cars": ("cars",)}
MORE_CARS = 0.1  # of the limit

PRICES = LimitPrices(least=0.02, rise=20, fall=20, closing=1, hard=1)
"""A low floor lets each price settle where its limit is passed half of the time, which is about what it is worth."""
HEAT = 0.1  # in typical trains: warm enough to try other trains, and too cool to leave the plan behind
UPDATES = 200


class Limit(NamedTuple):
    """One kind of limit at one station."""

    station: int
    kind: str

    def increases(self, instance: Instance) -> dict[str, float]:
        """What "a little more" adds to each side of it that is limited."""
        now = {side: getattr(instance.stations, f"max_{side}")[self.station] for side in SIDES[self.kind]}
        return {side: MORE_CARS * limit if side == "cars" else 1.0 for side, limit in now.items() if limit < np.inf}

    def raised(self, instance: Instance) -> Instance:
        columns = {}
        for side, more in self.increases(instance).items():
            columns[f"max_{side}"] = column = getattr(instance.stations, f"max_{side}").copy()
            column[self.station] += more
        return replace(instance, stations=replace(instance.stations, **columns))


def by_promise(draft: Draft, run: Run, work: float) -> list[Limit]:
    """All limits that the variant enforces: those first that the search would pay most to raise, then the tightest."""
    instance, room, prices = draft.instance, draft.room(), Room._make(_mean_prices(draft, run, work))

    def promise(limit: Limit) -> tuple[float, float]:
        increases = {side: more for side, more in limit.increases(instance).items() if more}
        worth = sum(more * getattr(prices, side)[limit.station] for side, more in increases.items())
        return worth, -min(getattr(room, side)[limit.station] / more for side, more in increases.items())

    return sorted(_raisable(instance, draft.variant), key=promise, reverse=True)


def _raisable(instance: Instance, variant: Variant) -> list[Limit]:
    kinds = [kind for kind, sides in SIDES.items() if f"max_{sides[0]}" in station_limits(variant)]
    limits = (Limit(station, kind) for station in range(len(instance.stations)) for kind in kinds)
    return [limit for limit in limits if any(limit.increases(instance).values())]


def _mean_prices(draft: Draft, run: Run, work: float) -> Floats:
    """How far each price lies above its floor, on average over the second half of a search."""
    lns, samples = Lns(), []
    with MoveLoop(draft, run, Parts(lns.ruin, lns.order, lns.repair, lns.accept, lns.select)) as loop:
        (moving,) = loop.drafts
        moving.price_limits(PRICES.least * loop.train_price)
        floor = np.array(moving.limit_prices())
        moving.price_limits(PRICES.first * loop.train_price)
        loop.steer(temperature=HEAT * loop.train_price, progress=1.0)
        for update in range(UPDATES):
            PRICES.update(moving, loop.train_price, (update - 1) / UPDATES, update / UPDATES)
            loop.make_moves(work / UPDATES)
            samples.append(np.array(moving.limit_prices()) - floor)
            if run.must_stop:
                break
    return np.mean(samples[len(samples) // 2 :], axis=0)

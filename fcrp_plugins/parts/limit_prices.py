"""Letting a search pass hard limits at a price, which opens ways between plans that keep them."""

import math
from typing import Annotated

from pydantic import Field

from fcrp_plugins.core.part import Part
from fcrp_plugins.core.settings import Tune
from fcrp_plugins.routing.draft import Draft
from fcrp_plugins.search.move_loop import MoveLoop

MOST_PRICE = 1000  # in typical trains: as good as a hard limit, and far from rounding the other costs away


class LimitPrices(Part):
    """Each hard limit has its own price, which rises while it is passed and falls while it is kept."""

    first: Annotated[float, Field(gt=0), Tune(0.2, 2, log=True)] = 0.7
    """The first price of one train or track too many, in typical trains."""
    least: Annotated[float, Field(gt=0), Tune(0.1, 1.5, log=True)] = 0.45
    """The lowest price, likewise. With a much lower one, the search settles on plans that it must later give up."""
    rise: Annotated[float, Field(ge=0, le=500), Tune(5, 100, log=True)] = 21.0
    """How fast a price rises while its limit is passed: by this many percent in each hundredth of the search."""
    fall: Annotated[float, Field(ge=0, le=500), Tune(1, 40, log=True)] = 20.0
    """How fast it falls while its limit is kept, likewise."""
    closing: Annotated[float, Field(ge=0, le=1), Tune(0.6, 0.95)] = 0.88
    """From this share of the search on, no price falls, and they rise faster."""
    closing_speed: Annotated[float, Field(ge=1, le=100), Tune(1, 20, log=True)] = 3.0
    """How many times faster."""
    closing_factor: Annotated[float, Field(ge=1, le=100), Tune(1, 8, log=True)] = 2.0
    """By how much the lowest price rises meanwhile."""
    hard: Annotated[float, Field(ge=0, le=1)] = 0.97
    """From this share of the search on, the limits are hard."""

    def update(self, draft: Draft, train_price: float, before: float, now: float) -> None:
        """Bring a draft's prices up to date, as a search goes from one share of its length to the next."""
        if now >= self.hard:
            draft.enforce_limits()
        elif not draft.has_priced_limits:
            draft.price_limits(self.first * train_price)
        else:
            if_passed, if_kept, least, most = self._change(train_price, before, now)
            draft.scale_limit_prices(if_passed, if_kept, least=least, most=most)

    def steer(self, loop: MoveLoop, before: float, now: float) -> None:
        """As `update`, for a loop. The prices then change in small steps during its next moves."""
        if now >= self.hard:
            loop.enforce_limits()
        else:
            loop.price_limits(self.first * loop.train_price)
            if_passed, if_kept, least, most = self._change(loop.train_price, before, now)
            loop.adapt_prices(if_passed, if_kept, least=least, most=most)

    def _change(self, train_price: float, before: float, now: float) -> tuple[float, float, float, float]:
        """The factors on the price of a limit that is passed and of one that is kept, and the bounds of a price."""
        passed = min(1.0, max(0.0, now - before))
        closed = (now - self.closing) / (self.hard - self.closing) if now > self.closing else 0.0
        rise = min(self.rise * passed * (self.closing_speed if closed else 1), math.log(MOST_PRICE))
        fall = 0.0 if closed else self.fall * passed
        least = self.least * self.closing_factor**closed
        return math.exp(rise), math.exp(-fall), least * train_price, max(least, MOST_PRICE) * train_price

"""The columns of the three tables."""

import math
from dataclasses import dataclass

from fcrp_plugins.formats.limits import MAX_AMOUNT


@dataclass(frozen=True)
class Column:
    name: str
    empty: float | None = None
    """What an empty cell means; None if the column is required."""
    is_name: bool = False
    low: float = 0.0
    high: float = MAX_AMOUNT
    whole: bool = False
    is_time: bool = False
    attribute: str = ""
    """Its name in the Instance, where that differs."""

    @property
    def field(self) -> str:
        return self.attribute or self.name

    @property
    def legal(self) -> str:
        kind = "a whole number" if self.whole else "a number"
        low = "above 0" if self.low == POSITIVE else f"of at least {self.low:g}"
        return f"{kind} {low}" + (f" and at most {self.high:g}" if self.high < math.inf else "")


POSITIVE = 1e-9


def _limit(name: str, low: float = 0.0, whole: bool = False, is_time: bool = False) -> Column:
    return Column(name, math.inf, low=low, high=math.inf, whole=whole, is_time=is_time)


TABLES = {
    "stations": (
        Column("station", is_name=True, attribute="name"),
        Column("level", math.nan, high=3, whole=True),
        Column("track_cost", 0.0),
        Column("switch_cost", 0.0),
        *map(_limit, ("max_tracks_in", "max_tracks_out", "max_trains_in", "max_trains_out", "max_cars")),
        Column("lat", math.nan, low=-90, high=90),
        Column("lon", math.nan, low=-180, high=180),
    ),
    "relations": (
        Column("from", is_name=True, attribute="tail"),
        Column("to", is_name=True, attribute="head"),
        Column("time", 0.0, is_time=True),
        Column("train_cost", 0.0),
        _limit("max_length", POSITIVE),
        _limit("max_weight", POSITIVE),
        _limit("trains_per_track", 1, whole=True),
    ),
    "commodities": (
        Column("commodity", is_name=True, attribute="name"),
        Column("origin", is_name=True),
        Column("destination", is_name=True),
        Column("cars", low=POSITIVE),
        Column("length", 0.0),
        Column("weight", 0.0),
        Column("car_cost", 0.0),
        Column("penalty", math.inf),
        _limit("max_time", is_time=True),
        _limit("max_classifications"),
    ),
}

"""The columns of an instance's tables, and the values that each may hold."""

import math
from dataclasses import dataclass
from typing import Any

MAX_ROWS = {
    "stations": 5_000,
    "relations": 5_000_000,
    "commodities": 1_000_000,
    "resources": 100_000,
    "members": 20_000_000,
}
MAX_AMOUNT = 1e15
"""Of a cost, a time or a size. Limits may be larger."""
POSITIVE = 1e-9
"""The least value of a column that must be above 0."""
NONE = -1
"""In a column of row numbers, an empty cell."""

COUNTS = {
    "cars": ("relations", "stations"),
    "trains": ("relations",),
    "blocks": ("relations",),
    "yards": ("stations",),
}
"""What a resource can count, and the tables that its members may come from. Without members, it has all the first."""


@dataclass(frozen=True)
class Column:
    name: str
    meaning: str
    empty: float | None = None
    """What an empty cell means; None if the column is required."""
    is_name: bool = False
    low: float = 0.0
    high: float = MAX_AMOUNT
    whole: bool = False
    is_time: bool = False
    attribute: str = ""
    """Its name in the Instance, where that differs."""
    refers_to: str = "stations"
    """For a name that is not the row's own: the table that it names a row of. The Instance holds the row's number."""
    choices: tuple[str, ...] = ()
    """The words that it may hold, if it is neither a name nor a number."""
    is_addition: bool = False
    """Whether it goes beyond the paper's model. An instance that leaves it empty means what it did without it."""

    @property
    def is_text(self) -> bool:
        """Whether the Instance holds it as text."""
        return self.field == "name" or bool(self.choices)

    @property
    def is_amount(self) -> bool:
        return not (self.is_name or self.choices)

    @property
    def field(self) -> str:
        return self.attribute or self.name

    @property
    def legal(self) -> str:
        """The range in words."""
        kind = "a whole number" if self.whole else "a number"
        low = "above 0" if self.low == POSITIVE else f"of at least {self.low:g}"
        return f"{kind} {low}" + (f" and at most {self.high:g}" if self.high < math.inf else "")

    def admits(self, values: Any) -> Any:
        """For an array of numbers, which are in range or stand for an empty cell."""
        in_range = (self.low <= values) & (values <= self.high)
        if self.whole:
            in_range &= values == values.round()
        if self.empty is not None and math.isnan(self.empty):
            return in_range | (values != values)
        return in_range | (values == self.empty) if self.empty else in_range


def _limit(name: str, meaning: str, low: float = 0.0, whole: bool = False, is_time: bool = False) -> Column:
    return Column(name, meaning, math.inf, low=low, high=math.inf, whole=whole, is_time=is_time)


def _addition(name: str, meaning: str, empty: float = 0.0, low: float = 0.0) -> Column:
    return Column(name, meaning, empty, low=low, high=max(MAX_AMOUNT, empty), is_addition=True)


TABLES = {
    "stations": (
        Column("station", "the station's name", is_name=True, attribute="name"),
        Column("level", "the yard's rank, from 0 for the largest to 3", math.nan, high=3, whole=True),
        Column("track_cost", "the cost of one classification track", 0.0),
        Column("switch_cost", "the cost of switching one car", 0.0),
        _limit("max_tracks_in", "the most tracks for arriving relations"),
        _limit("max_tracks_out", "the most tracks for departing relations"),
        _limit("max_trains_in", "the most arriving trains"),
        _limit("max_trains_out", "the most departing trains"),
        _limit("max_cars", "the most cars classified in transit"),
        Column("lat", "the latitude in degrees", math.nan, low=-90, high=90),
        Column("lon", "the longitude in degrees", math.nan, low=-180, high=180),
        _addition("transit_cost", "the cost of classifying one car in transit"),
        _addition("yard_cost", "the cost of classifying any cars in transit here"),
    ),
    "relations": (
        Column("from", "the station where the train starts", is_name=True, attribute="tail"),
        Column("to", "the station where the train ends", is_name=True, attribute="head"),
        Column("time", "the trip's duration in hours", 0.0, is_time=True),
        Column("train_cost", "the cost of one train for the whole trip", 0.0),
        _limit("max_length", "the greatest length of a train, and not a distance", POSITIVE),
        _limit("max_weight", "the greatest weight of a whole train", POSITIVE),
        _limit("trains_per_track", "the trains that one classification track can form", 1, whole=True),
        _addition("distance", "the trip's distance"),
        _addition("cost_per_car", "the cost of one car for the whole trip"),
        _addition("block_cost", "the cost of running any trains on the relation"),
        _addition("max_trains", "the most trains on the relation", math.inf),
        _addition("min_cars", "the fewest cars that the relation should carry, if any"),
        _addition("shortfall_cost", "the cost of each car below min_cars"),
    ),
    "commodities": (
        Column("commodity", "the commodity's name", is_name=True, attribute="name"),
        Column("origin", "the station where the cars start", is_name=True),
        Column("destination", "the station where the cars end", is_name=True),
        Column("cars", "the number of cars"),
        Column("length", "the length of all its cars together", 0.0),
        Column("weight", "the weight of all its cars together", 0.0),
        Column("car_cost", "the cost of one car for one hour", 0.0),
        Column("penalty", "the cost of leaving the whole commodity unrouted", math.inf),
        _limit("max_time", "the most hours from origin to destination", is_time=True),
        _limit("max_classifications", "the most stations between origin and destination"),
        _addition("max_detour", "the longest route, as a multiple of the shortest distance", math.inf, low=1),
    ),
}
"""The three tables that every instance has."""

RESOURCE_TABLES = {
    "resources": (
        Column("resource", "the resource's name", is_name=True, attribute="name"),
        Column("counts", f"what the resource counts: {', '.join(COUNTS)}", choices=tuple(COUNTS)),
        _limit("max", "the most that the members may use together"),
        Column("excess_cost", "the cost of each unit of use above max", math.inf),
    ),
    "members": (
        Column("resource", "the resource's name", is_name=True, refers_to="resources"),
        Column("from", "the station where the member relation starts", NONE, is_name=True, attribute="tail"),
        Column("to", "the station where the member relation ends", NONE, is_name=True, attribute="head"),
        Column("station", "the member station", NONE, is_name=True),
        Column("factor", "how much the member counts", 1.0),
    ),
}
"""The two tables that an instance may have."""

ALL_TABLES = TABLES | RESOURCE_TABLES

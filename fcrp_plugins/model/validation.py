"""The one validation that every instance passes, whether it was read from files or built in Python."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fcrp_plugins.model.schema import MAX_ROWS, TABLES

if TYPE_CHECKING:
    from fcrp_plugins.model.instance import Commodities, Floats, Relations, Stations, Table

MAX_TRAINS = 100_000_000
"""On one relation, were all commodities to ride it. The search counts trains, and sums of them, in 32 bits."""
MAX_COST_RATIO = 1e12
"""Of one cost to the usual ones. A sum has 16 digits, so beyond this the usual costs would vanish in it."""


class Flaw(NamedTuple):
    table: str
    row: int
    column: str
    message: str
    first_row: int | None = None
    """For a duplicate, the row that it repeats. The message has a `{}` for that row's number."""


def flaws(stations: Stations, relations: Relations, commodities: Commodities) -> Iterator[Flaw]:
    """Each value that the model does not allow. Rows count from 0."""
    yield from station_flaws(stations)
    yield from _out_of_range("relations", relations, len(stations))
    yield from _out_of_range("commodities", commodities, len(stations))
    yield from _duplicates("commodities", "commodity", "commodity", commodities.name)

    known = (relations.tail >= 0) & (relations.head >= 0)
    pairs = np.where(known, relations.tail * len(stations) + relations.head, -1 - np.arange(len(relations)))
    if (np.diff(np.sort(pairs)) == 0).any():
        yield from _duplicates("relations", "to", "relation", pairs.tolist())
    for row in np.flatnonzero(known & (relations.tail == relations.head)).tolist():
        yield Flaw("relations", row, "to", "a relation joins two different stations. Correct or delete the row.")


def station_flaws(stations: Stations) -> Iterator[Flaw]:
    yield from _out_of_range("stations", stations, len(stations))
    for row in np.flatnonzero(np.isnan(stations.level) & ~np.isnan(stations.level).all()).tolist():
        yield Flaw("stations", row, "level", "the level is missing. Give every station a level, or none.")
    yield from _duplicates("stations", "station", "station", stations.name)


def uncountable(stations: Stations, relations: Relations, commodities: Commodities) -> Iterator[Flaw]:
    """Values that are each allowed, but together too large to compute with. The tables must have no other flaw."""
    if len(relations) and commodities.cars.any():
        yield from _too_many_trains(relations, commodities, len(stations))
        yield from _too_wide_costs(stations, relations, commodities)


def _out_of_range(name: str, table: Table, station_count: int) -> Iterator[Flaw]:
    if len(table) > MAX_ROWS[name]:
        yield Flaw(name, MAX_ROWS[name], TABLES[name][0].name, f"there are more than the limit of {MAX_ROWS[name]:,}.")
    for column in TABLES[name]:
        values = getattr(table, column.field)
        if column.field == "name":
            for row in (row for row, text in enumerate(values) if not text.strip()):
                yield Flaw(name, row, column.name, "the name is empty. Enter a name, or delete the row.")
        elif column.is_name:
            for row in np.flatnonzero((values < 0) | (values >= station_count)).tolist():
                message = f"there is no station number {values[row]}. Use one from 0 to {station_count - 1}."
                yield Flaw(name, row, column.name, message)
        else:
            for row in np.flatnonzero(~column.admits(values)).tolist():
                yield Flaw(name, row, column.name, f"{values[row]:.15g} is out of range. Enter {column.legal}.")


def _duplicates(table: str, column: str, kind: str, keys: Iterable[Hashable]) -> Iterator[Flaw]:
    first: dict[Hashable, int] = {}
    for row, key in enumerate(keys):
        if first.setdefault(key, row) != row and key != "":
            yield Flaw(table, row, column, f"this {kind} is a duplicate of row {{}}. Keep only one.", first[key])


def _too_many_trains(relations: Relations, commodities: Commodities, station_count: int) -> Iterator[Flaw]:
    most_trains = np.zeros(len(relations))
    for size in ("length", "weight"):
        amounts, room = getattr(commodities, size) * (commodities.cars > 0), getattr(relations, f"max_{size}")
        trains = amounts.sum() / room
        most_trains = np.maximum(most_trains, trains)
        if trains.max() > MAX_TRAINS:
            tightest, largest = int(room.argmin()), int(amounts.argmax())
            message = (
                f"at a max_{size} of {room[tightest]:g}, the commodities' total {size} of {amounts.sum():g} would "
                f"need {trains.max():.3g} trains, more than the limit of {MAX_TRAINS:,}. Use the same unit for both."
            )
            yield Flaw("relations", tightest, f"max_{size}", message)
            yield Flaw("commodities", largest, size, f"{amounts[largest]:g} is the largest part of that total {size}.")
            return

    # Balance fills all but one of the opposite relation's tracks with empty trains.
    per_track = np.where(np.isfinite(relations.trains_per_track), relations.trains_per_track, 0)
    full_tracks = np.maximum(np.ceil(most_trains / relations.trains_per_track) - 1, 0)
    if float(per_track.max()) * float(full_tracks.max()) > MAX_TRAINS:
        opposite = np.zeros((station_count, station_count))
        opposite[relations.head, relations.tail] = full_tracks
        empty_trains = np.minimum(per_track, 2 * MAX_TRAINS) * opposite[relations.tail, relations.head]
        for row in np.flatnonzero(empty_trains > MAX_TRAINS).tolist():
            message = (
                f"with {per_track[row]:g} trains on a track, matching the opposite relation's tracks could need more "
                f"than the limit of {MAX_TRAINS:,} trains. Enter the real number."
            )
            yield Flaw("relations", row, "trains_per_track", message)


def _too_wide_costs(stations: Stations, relations: Relations, commodities: Commodities) -> Iterator[Flaw]:
    has_cars = commodities.cars > 0
    cars, hours = np.median(commodities.cars[has_cars]), np.median(relations.time)
    switch_cost, car_cost = np.median(stations.switch_cost), np.median(commodities.car_cost[has_cars])
    # What each value adds to a plan, if the values that it is multiplied with are the usual ones.
    added: dict[tuple[str, str], Floats] = {
        ("stations", "track_cost"): stations.track_cost,
        ("stations", "switch_cost"): stations.switch_cost * cars,
        ("relations", "train_cost"): relations.train_cost,
        ("relations", "time"): relations.time * cars * car_cost,
        ("commodities", "car_cost"): commodities.car_cost * cars * hours,
        ("commodities", "cars"): commodities.cars * (switch_cost + car_cost * hours),
    }
    usual = max(float(np.median(costs)) for costs in added.values())
    added["commodities", "penalty"] = np.where(np.isfinite(commodities.penalty) & has_cars, commodities.penalty, 0)
    for (table, column), costs in added.items() if usual else ():
        fix = "Lower it, or give no penalty if the commodity must be routed." if column == "penalty" else "Lower it."
        for row in np.flatnonzero(costs > MAX_COST_RATIO * usual).tolist():
            message = (
                f"this adds a cost of {costs[row]:.3g}, more than the limit of {MAX_COST_RATIO:g} times the usual "
                f"{usual:.3g}, so the other costs would be lost in the sum. {fix}"
            )
            yield Flaw(table, row, column, message)

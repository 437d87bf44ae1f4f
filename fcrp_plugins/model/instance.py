"""An instance: three tables, one array per column. "No limit" is infinity."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Table:
    def __post_init__(self) -> None:
        for column in vars(self).values():
            if isinstance(column, np.ndarray):
                column.flags.writeable = False

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))


@dataclass(frozen=True, eq=False)
class Stations(Table):
    name: tuple[str, ...]
    level: Floats
    """NaN in a network without levels."""
    track_cost: Floats
    switch_cost: Floats
    max_tracks_in: Floats
    max_tracks_out: Floats
    max_trains_in: Floats
    max_trains_out: Floats
    max_cars: Floats
    lat: Floats
    lon: Floats


@dataclass(frozen=True, eq=False)
class Relations(Table):
    tail: Indices
    head: Indices
    time: Floats
    train_cost: Floats
    max_length: Floats
    max_weight: Floats
    trains_per_track: Floats


@dataclass(frozen=True, eq=False)
class Commodities(Table):
    name: tuple[str, ...]
    origin: Indices
    destination: Indices
    cars: Floats
    length: Floats
    weight: Floats
    car_cost: Floats
    penalty: Floats
    """Infinite for a commodity that must be routed."""
    max_time: Floats
    max_classifications: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    name: str
    stations: Stations
    relations: Relations
    commodities: Commodities
    default_variant: str = "c"
    ignored_columns: tuple[str, ...] = ()
    """Those in its files that mean nothing to the model."""

    def __repr__(self) -> str:
        sizes = len(self.stations), len(self.relations), len(self.commodities)
        return "{}: {:,} stations, {:,} relations, {:,} commodities".format(self.name, *sizes)

    @cached_property
    def has_levels(self) -> bool:
        return not np.isnan(self.stations.level).any()

    @cached_property
    def station_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.stations.name)}

    @cached_property
    def commodity_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.commodities.name)}

    @cached_property
    def relation_between(self) -> NDArray[np.int32]:
        """The relation at [tail, head], or -1."""
        table = np.full((len(self.stations),) * 2, -1, np.int32)
        table[self.relations.tail, self.relations.head] = np.arange(len(self.relations))
        table.flags.writeable = False
        return table

    def stops(self, path: Sequence[int]) -> list[str]:
        """The names of the stations along these relations."""
        stations = [self.relations.tail[path[0]], *self.relations.head[list(path)]]
        return [self.stations.name[station] for station in stations]

    def relation_name(self, relation: int) -> str:
        return " → ".join(self.stops([relation]))

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256()
        for table in (self.stations, self.relations, self.commodities):
            for field in fields(table):
                column = getattr(table, field.name)
                digest.update(json.dumps(column).encode() if field.name == "name" else column.tobytes())
        return digest.hexdigest()[:16]

    @cached_property
    def essence(self) -> str:
        """A hash that ignores the order of rows, the coordinates and the names of commodities."""
        digest = hashlib.sha256()
        rank = np.argsort(np.argsort(np.array(self.stations.name)))
        for table in (self.stations, self.relations, self.commodities):
            columns = [
                getattr(table, field.name) for field in fields(table) if field.name not in ("name", "lat", "lon")
            ]
            rows = np.nan_to_num(
                np.array([rank[column] if column.dtype.kind == "i" else column for column in columns], float)
            )
            digest.update(rows[:, np.lexsort(rows)].tobytes())
        return digest.hexdigest()[:16]

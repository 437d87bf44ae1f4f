"""The rows that kernels read. Each class names the fields of a numpy record, and is the type of one row."""

from typing import Any, ClassVar

import numpy as np

from fcrp_plugins.compiling.struct import Records
from fcrp_plugins.model.instance import Floats

UNLIMITED = 2**30
UNREACHABLE = 1e30  # the least sum where there is no path; finite, since it is multiplied by amounts that may be 0


class Record:
    _precision: ClassVar[type] = np.float64

    @classmethod
    def table(cls, size: int, **columns: Any) -> Records:
        """A structured array of such rows. A field without a column takes its default."""
        values = {name: columns[name] if name in columns else getattr(cls, name) for name in cls._fields()}
        kinds = {int: np.int32, bool: np.bool_}
        layout = [
            (name, kinds.get(kind, cls._precision), np.shape(values[name])[1:]) for name, kind in cls._fields().items()
        ]
        table = np.zeros(size, np.dtype(layout, align=True))
        for name, column in values.items():
            if np.ndim(column) or column:  # pages that nothing is written to take no memory
                table[name] = column
        return table

    @classmethod
    def _fields(cls) -> dict[str, Any]:
        return {name: kind for name, kind in cls.__annotations__.items() if not name.startswith("_")}


class Commodity(Record):
    origin: int
    destination: int
    cars: float
    length: float
    weight: float
    bulk: float
    """The share of a typical train that it takes."""
    amounts: Floats
    """As in `Terms`. A relation's `rates` are their prices."""
    limits: Floats
    """On the sums of the relations' `uses` along its route."""
    penalty: float = 0.0
    max_hops: int
    required: bool


class Relation(Record):
    """The fields that every leg needs come first, so that they share a cache line or two."""

    tail: int
    head: int
    rates: Floats
    slope: float
    """The train cost, which slope scaling spreads over a train's room, where more load can mean more trains."""
    factor: float = 1.0
    """On its price in the router."""
    uses: Floats
    """Of a commodity's `limits`."""
    length: float = 0.0
    weight: float = 0.0
    per_length: float
    per_weight: float
    deferred: float = 0.0
    """The part of its last train's cost that the ramp has not charged yet."""
    trains: int = 0
    barred: int = 0
    """By how many callers."""
    riders: int = 0
    first_rider: int = -1
    needed: int = 0
    """Trains, before balance adds empty ones."""
    least_trains: int = 0
    """Those that a search holds ready."""
    counts_loads: bool
    """Whether a load alone can change a shortfall or a resource. Only then is `cars` kept up to date."""
    tracks: int = 0
    most_trains: int
    per_track: int
    partner: int
    first_membership: int
    """Its memberships that count an amount run from here to `first_counting_trains`, and the others to the end."""
    first_counting_trains: int
    end_membership: int
    train_cost: float
    track_cost: float
    block_cost: float
    opening_cost: float
    """Of its first train, with the track and the block, and with those that balance adds on its partner."""
    cars: float = 0.0
    min_cars: float
    shortfall_cost: float


class Station(Record):
    level: int
    is_yard: bool
    """Whether a route may change trains here."""
    charges_stops: bool
    """Whether a stop in transit has a cost, or counts for a shared resource."""
    barred: int = 0
    """By how many callers, for stops in transit."""
    in_transit: int = 0
    """The commodities that stop here, and one more while a search holds the yard ready."""
    all_balanced: int
    """1 if every relation at it has a partner."""
    first_candidate: int = 0
    end_candidate: int = 0
    first_membership: int
    first_counting_yards: int
    end_membership: int
    cheapest_entry: float
    """The least opening cost of a relation into it."""
    yard_cost: float
    rates: Floats
    """For a stop in transit."""


class Resource(Record):
    """In a working plan. It is small, since the router reads those of both ends for each train that it adds."""

    spare: float
    """Negative past the limit."""
    price: float
    """Of each unit past the limit: its excess cost, or for a hard limit infinity, unless a search has priced it."""


class Limit(Record):
    """What never changes about a resource."""

    most: float
    is_hard: bool
    amount: int
    """Which of a commodity's amounts it counts, or -1."""
    factor: float
    """That of a typical member."""


class Membership(Record):
    """Of a relation or a station in a resource that is not a station's own."""

    resource: int
    counts: int
    """The number of one of a commodity's amounts, or TRAINS, or ONCE for a block or a yard in use."""
    factor: float


TRAINS, ONCE = -1, -2


class Candidate(Record):
    """A relation to a yard, with what the router asks before it reads the relation's own record."""

    relation: int
    head: int
    rates: Floats
    slope: float
    opening_cost: float


class Rest(Record):
    """Lower bounds on the way from a station to a destination. They are rounded down, so that two fit a cache line."""

    _precision: ClassVar[type] = np.float32

    rates: Floats
    uses: Floats
    slope: float
    opening_cost: float
    """Of the direct relation."""
    relation: int
    """The direct one, or -1."""
    nearer_yards: int
    """How many yards are nearer to the destination than this station."""


class Label(Record):
    """A partial route."""

    price: float = 0.0
    uses: Floats
    """Of the commodity's `limits`."""
    pressure: float = 0.0
    """The shares that it takes of what is left of nearly full resources, added up."""
    station: int = 0
    relation: int = 0
    parent: int = 0
    rival: int = 0
    """The label before it at the same station and phase, or -1."""
    hops: int = 0
    rising: int = 0
    """Its phase: 1 once the level may only rise."""
    trains: int = 0
    """By how much its last relation must grow, as with the next three."""
    tracks: int = 0
    return_trains: int = 0
    return_tracks: int = 0


class Entry(Record):
    """In the router's queue."""

    estimate: float = 0.0
    label: int = 0
    candidate: int = 0
    """Where to go on among the station's candidates, or -1 if the label has not been extended at all."""

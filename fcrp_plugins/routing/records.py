"""The rows that kernels read. Each class names the fields of a numpy record, and is the type of one row."""

from typing import Any, ClassVar

import numpy as np

from fcrp_plugins.compiling.struct import Records
from fcrp_plugins.model.instance import Floats

CACHE_LINE = 64  # bytes; a search waits for memory more than for anything else
UNLIMITED = 2**30
UNREACHABLE = 1e30  # the least sum where there is no path; finite, since it is multiplied by amounts that may be 0


class Record:
    _precision: ClassVar[type] = np.float64

    @classmethod
    def table(cls, size: int, **columns: Any) -> Records:
        """A structured array of such rows. A field without a column takes its default."""
        values = {name: columns[name] if name in columns else getattr(cls, name) for name in cls._fields()}
        kinds = {int: np.int32, bool: np.bool_, np.float32: np.float32}
        layout = [
            (name, kinds.get(kind, cls._precision), np.shape(values[name])[1:]) for name, kind in cls._fields().items()
        ]
        table = _aligned(size, np.dtype(layout, align=True))
        for name, column in values.items():
            if np.ndim(column) or column:  # pages that nothing is written to take no memory
                table[name] = column
        return table

    @classmethod
    def _fields(cls) -> dict[str, Any]:
        return {name: kind for name, kind in cls.__annotations__.items() if not name.startswith("_")}


def _aligned(size: int, dtype: np.dtype[Any]) -> Records:
    """Zeros that begin with a cache line."""
    memory = np.zeros(size * dtype.itemsize + CACHE_LINE, np.uint8)
    return memory[-memory.ctypes.data % CACHE_LINE :][: size * dtype.itemsize].view(dtype)


def copy_of(table: Records) -> Records:
    """numpy would copy records field by field."""
    copy = _aligned(len(table), table.dtype)
    copy.view(np.uint8)[:] = table.view(np.uint8)
    return copy


class Commodity(Record):
    origin: int
    destination: int
    cars: float
    length: float
    weight: float
    bulk: float
    """The share of a typical train that it takes, and at least its share of all cars."""
    amounts: Floats
    """As in `Terms`. A relation's `rates` are their prices."""
    limits: Floats
    """On the sums of the relations' `uses` along its route."""
    penalty: float = 0.0
    max_hops: int
    required: bool
    is_rising: bool = False
    """Whether the level may only rise from its origin on, since it stands for others who are on their way."""


class Relation(Record):
    """Three cache lines: one for the router's bounds, one for a load that fits, and one for a change of trains."""

    tail: int
    head: int
    rates: Floats
    slope: float
    """The train cost, which slope scaling spreads over a train's room, where more load can mean more trains."""
    factor: float = 1.0
    """On its price in the router."""
    uses: Floats
    """Of a commodity's `limits`."""
    trains: int = 0
    barred: int = 0
    """By how many callers."""

    length: float = 0.0
    weight: float = 0.0
    per_length: float
    per_weight: float
    deferred: float = 0.0
    """The part of its last train's cost that the ramp has not charged yet."""
    riders: int = 0
    first_rider: int = -1
    needed: int = 0
    """Trains, before balance adds empty ones."""
    least_trains: int = 0
    """Those that a search holds ready."""
    partner: int
    counts_loads: bool
    """Whether a load alone can change a shortfall or a resource."""

    train_cost: float
    track_cost: float
    block_cost: float
    opening_cost: float
    """Of its first train, with the track and the block, and with those that balance adds on its partner."""
    softness: np.float32 = np.float32(1)
    """Its ramp, as a share of the plan's."""
    tracks: int = 0
    most_trains: int
    per_track: int
    first_membership: int
    """Its memberships that count an amount run from here to `first_counting_trains`, and the others to the end."""
    first_counting_trains: int
    end_membership: int


class Minimum(Record):
    """Of a relation. There are none unless some relation has a shortfall cost or counts loads."""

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
    end_narrow: int = 0
    """A narrow search stops here."""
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
    counts_yards: bool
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
    """A relation to a yard, with what the router asks before it reads the relation's record, rounded down."""

    _precision: ClassVar[type] = np.float32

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
    task: int = 0
    """What is to be done with the label, once nothing cheaper is left."""
    item: int = 0


EXPAND, EXTEND, TRY_CANDIDATES = range(3)
"""The tasks. The item of the second is a relation, and that of the third a place among the candidates."""

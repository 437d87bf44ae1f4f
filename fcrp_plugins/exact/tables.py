"""What the MIP and the bound are built from: plain arrays, which another process can take."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from fcrp_plugins.model.instance import Floats, Indices, Mask

UNLIMITED = 2**30  # in place of an infinite count
UNREACHABLE = 1e30  # the least sum where there is no path; finite, since it is multiplied by amounts that may be 0

ORIGIN, DESTINATION = 0, 1
"""A node is row × commodities + commodity. These are the first rows; each transit station and phase has one more."""


class Resources(NamedTuple):
    """Those that can bind, the stations' own limits among them. Each matrix has the factors at [resource, member]."""

    max: Floats
    excess_cost: Floats
    """Infinite where `max` is hard."""
    trains: csr_array
    tracks: csr_array
    blocks: csr_array
    yards: csr_array
    riding: list[csr_array]
    """For each amount that commodities bring, such as cars: on relations."""
    stopping: list[csr_array]
    """Likewise, in transit at stations."""


class Network(NamedTuple):
    """The terms of an instance and a variant, as records. `build_network` names their fields."""

    stations: Any
    relations: Any
    commodities: Any
    resources: Resources
    least: Any
    """At [to, from], the least sum along any path of each of the relations' `rates` and `spans`."""
    has_levels: bool
    has_uniqueness: bool
    ceiling: float
    """More than any plan costs. It is also the penalty of a commodity that must be routed."""

    def of_commodities(self, rows: Indices) -> Self:
        return self._replace(commodities=self.commodities[rows])


class Columns(NamedTuple):
    """All commodities' auxiliary graphs as one list of arcs, sorted by relation.

    A column is one commodity on one relation in one phase.
    """

    first: Indices
    """Relation r's columns are `first[r]` up to `first[r + 1]`."""
    commodity: NDArray[np.int32]
    tail: NDArray[np.int32]
    head: NDArray[np.int32]
    cost: Floats
    """What the commodity itself pays for the leg, and for its stop in transit before it."""
    nodes: int

    @property
    def relation(self) -> Indices:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def where(self, chosen: Mask) -> Self:
        parts = {name: getattr(self, name)[chosen] for name in ("commodity", "tail", "head", "cost")}
        return self._replace(first=np.append(0, np.cumsum(chosen))[self.first], **parts)


def records(size: int, **columns: Any) -> Any:
    """A structured array. A number is repeated, and a table of two dimensions gives each record a small array."""
    fields = [(name, np.asarray(column).dtype, np.shape(column)[1:]) for name, column in columns.items()]
    table = np.zeros(size, np.dtype(fields, align=True))
    for name, column in columns.items():
        table[name] = column
    return table

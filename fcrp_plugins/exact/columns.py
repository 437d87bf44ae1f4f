"""All commodities' auxiliary graphs as one list of arcs, which the MIP and the bound share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcrp_plugins.model.instance import Floats, Indices

ORIGIN, DESTINATION = 0, 1
"""A node is row × commodities + commodity. These are the first rows; each transit station and phase has one more."""


class Columns(NamedTuple):
    """A column is one commodity on one relation in one phase. They are sorted by relation."""

    first: Indices
    """Relation r's columns are `first[r]` up to `first[r + 1]`."""
    commodity: NDArray[np.int32]
    tail: NDArray[np.int32]
    head: NDArray[np.int32]
    cost: Floats
    """The commodity's own switching and car hours."""
    nodes: int

    @property
    def relation(self) -> Indices:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

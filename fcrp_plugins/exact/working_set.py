"""The columns and pairs that are worth a look between two sweeps over all of them."""

import numpy as np

from fcrp_plugins.compiling.kernels import kernel
from fcrp_plugins.exact.packing import MOST_ITEMS
from fcrp_plugins.exact.relaxation import COUNTS, Arcs, Relaxation, charges, gross_profit, set_prices, size_of
from fcrp_plugins.model.instance import Floats, Indices

ENTRY_RATIO = 0.95  # of the critical ratio: in a crowded knapsack, an item that earns less is far from being loaded
FEW_ITEMS = 15  # a fractional knapsack with more is crowded
FREE = 1e-100  # stands in for an opening cost of 0
RETENTION = 0.85  # of the number of pairs: a set that shrinks faster lets the multipliers run off, and swells again


class WorkingSet:
    """A choice from all the `arcs` and `pairs`. Call `refresh` before its first use."""

    def __init__(self, arcs: Arcs, pairs: Indices) -> None:
        self._all_arcs, self._all_pairs = arcs, pairs
        # Room for every column takes no memory until it is written to.
        self.arcs = Arcs(**{name: np.empty_like(getattr(arcs, name)) for name in Arcs.__annotations__})
        self.arcs.first[:] = 0
        self.pairs = pairs

    def __len__(self) -> int:
        return int(self.arcs.first[-1])

    def refresh(self, relaxation: Relaxation, reach: float, margin: Floats, packing: bool) -> None:
        """Choose anew, right after an evaluation of all columns with this `reach`.

        A pair is kept if its reduced cost is below `reach` times its opening cost, or is among the nearest to that.
        One of its columns is kept if its commodity's `margin` would make it a candidate for the load.
        """
        relations, pairs = relaxation.relations, self._all_pairs
        distance = relations["reduced_cost"][pairs] / np.maximum(relations["opening_cost"][pairs], FREE)
        count = max(np.count_nonzero(distance <= reach), int(RETENTION * len(self.pairs)))
        self.pairs = pairs[np.sort(np.argsort(distance, kind="stable")[:count])]
        kept = np.union1d(self.pairs, relations["partner"][self.pairs])
        kept = kept[kept >= 0]
        # A knapsack with few items keeps them all, since packing needs poor ones to fill its gaps.
        few = MOST_ITEMS if packing else FEW_ITEMS
        crowding = 1 - few / np.maximum(relations["candidates"][kept], few)
        self.arcs.first[:] = 0
        entry_ratio = ENTRY_RATIO * crowding * relations["critical_ratio"][kept]
        _copy_columns(relaxation, self._all_arcs, kept, entry_ratio, margin, np.zeros(COUNTS), self.arcs)
        np.maximum.accumulate(self.arcs.first, out=self.arcs.first)


@kernel
def _copy_columns(
    relaxation: Relaxation, arcs: Arcs, kept: Indices, entry_ratio: Floats, margin: Floats, prices: Floats, into: Arcs
) -> None:
    """Copy the columns of the kept relations that would earn the entry ratio with their margin."""
    count = 0
    for slot in range(len(kept)):
        r = kept[slot]
        relation = relaxation.relations[r]
        set_prices(relaxation, relation, prices)
        for column in range(arcs.first[r], arcs.first[r + 1]):
            k = np.uint32(arcs.commodity[np.uint64(column)])
            surplus = gross_profit(relaxation, arcs, column) + margin[k]
            if surplus <= 0:  # as for most, and that spares a look at the commodity
                continue
            surplus -= entry_ratio[slot] * size_of(relation, relaxation.commodities[k])
            if surplus > 0 and surplus > charges(relaxation, arcs, relation, prices, column):
                into.commodity[count], into.cost[count] = k, arcs.cost[column]
                into.tail[count], into.head[count] = arcs.tail[column], arcs.head[column]
                count += 1
        into.first[r + 1] = count

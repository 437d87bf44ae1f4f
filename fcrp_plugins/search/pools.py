"""The parts of one kind in a search, as compiled code calls and counts them."""

import numpy as np
from numba import types

from fcrp_plugins.compiling.kernels import call_by_address, kernel
from fcrp_plugins.compiling.struct import Struct
from fcrp_plugins.model.instance import Floats, Indices
from fcrp_plugins.search.move import Move

call_for_nothing, call_for_float, call_for_int = map(call_by_address, (types.none, types.float64, types.int64))


class Options(Struct):
    """The parts that a selection chooses among: an array for each of these, with an entry for each part.

    All but `share` are sums over the search so far.
    """

    share: Floats
    """The part's own setting."""
    calls: Floats
    idle: Floats
    """The calls after which there was nothing to route."""
    work: Floats
    """Of its moves as a whole."""
    accepted: Floats
    improved: Floats
    """The moves that made the plan cheaper."""
    new_bests: Floats
    change: Floats
    """By how much its accepted moves changed the cost, up or down, in typical trains and by at most one each."""

    @classmethod
    def unused(cls, shares: Floats) -> "Options":
        return cls(**{name: np.zeros(len(shares)) for name in cls.__annotations__} | {"share": shares})


class Pool(Struct):
    options: Options
    code: Indices
    """For each part, the address of its method; `settings` has that of its `self`."""
    settings: Indices
    select_code: int
    select_settings: int
    chosen: int = -1
    """The part that acts in the move in hand, or -1."""


class Pools(Struct):
    """All the parts of a search."""

    ruins: Pool
    orders: Pool
    repairs: Pool
    acceptance: Pool
    acting: int = 0
    """The address of the settings of the part that was called last, to say whose error it is."""


@kernel
def choose(pools: Pools, pool: Pool, move: Move) -> int:
    """Have the selection say which part of a pool acts next."""
    chosen = 0
    if len(pool.code) > 1:
        pools.acting = pool.select_settings
        chosen = call_for_int(pool.select_code, (pool.select_settings, move, pool.options))
        if not 0 <= chosen < len(pool.code):
            raise IndexError("a selection has chosen a part that is not among the options")
    pool.chosen, pools.acting = chosen, pool.settings[chosen]
    return chosen


@kernel
def tally(pool: Pool, work: int, idle: bool, accepted: bool, is_best: bool, change: float) -> None:
    """Count the move in hand for the part that acted in it. `change` is in typical trains."""
    options, chosen = pool.options, pool.chosen
    if chosen >= 0:
        options.calls[chosen] += 1
        options.idle[chosen] += idle
        options.work[chosen] += work
        if accepted:
            options.accepted[chosen] += 1
            options.improved[chosen] += change < 0
            options.new_bests[chosen] += is_best
            options.change[chosen] += abs(change)
    pool.chosen = -1

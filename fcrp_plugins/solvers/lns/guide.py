"""Advice from the lower bound's relaxation on which trains are worth opening."""

from fcrp_plugins.core.run import Run
from fcrp_plugins.exact.preprocessing import build_columns
from fcrp_plugins.exact.volume import Ascent
from fcrp_plugins.model.instance import Floats
from fcrp_plugins.routing.draft import Draft, editor_of
from fcrp_plugins.routing.network import Network

LEAST_ROUNDS, MOST_ROUNDS = 400, 1500
COLUMNS_PER_SECOND, COLUMNS_PER_ITERATION = 120_000_000, 1_000_000  # that rounds get through, roughly
ROUND_OVERHEAD = 15_000  # in columns
WEIGHT = 2.2
ADVISED = 0.35  # a relation with a train in this share of the rounds is fully advised


def is_sound_for(network: Network) -> bool:
    """The advice helps where a relation is simply open or closed. Where it can run several trains, it misleads."""
    return 2 * (network.relations["most_trains"] == 1).sum() > len(network.relations)


def advice(first: Draft, run: Run, share: float) -> Floats | float:
    """Extra rent on the relations that the relaxation seldom uses. Nothing if `share` of the budget is too little."""
    network, limits = editor_of(first).state.network, run.limits
    budgets = [(limits.time_limit or 0) * COLUMNS_PER_SECOND, (limits.iterations or 0) * COLUMNS_PER_ITERATION]
    affordable = share * min(filter(None, budgets), default=0)
    most = min(int(affordable / LEAST_ROUNDS) - ROUND_OVERHEAD, 5_000_000)
    columns = build_columns(network, most) if most > 0 else None
    if columns is None:
        return 0.0
    ascent, rounds = Ascent(network, columns), min(MOST_ROUNDS, affordable / (len(columns.cost) + ROUND_OVERHEAD))
    while ascent.rounds < rounds and run.progress < 1.5 * share and not run.must_stop:
        ascent.climb()
    fill = max(0.02, first.load().sum() / max(1, first.trains().sum()))
    return WEIGHT * (1 - ascent.usage / ADVISED).clip(0, 1) * network.relations["train_cost"] / fill

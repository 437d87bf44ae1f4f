"""A lower bound on the cost of every plan for a problem."""

from fcrp_plugins.core.loop import Watch
from fcrp_plugins.core.run import Limits
from fcrp_plugins.exact.bound import Bound, bound_of
from fcrp_plugins.exact.network import network_for
from fcrp_plugins.problem.fcrp import Fcrp


def lower_bound(
    problem: Fcrp, time_limit: float | None = None, *, rounds: int | None = None, watch: Watch | None = None
) -> Bound:
    """Prove an amount that no plan undercuts. It is valid whenever it stops, and rises with the time that it gets."""
    limits = Limits(time_limit=time_limit, iterations=rounds) or Limits(
        time_limit=max(2, 2 * problem.default_time_limit)
    )
    return bound_of(network_for(problem.instance, problem.variant), limits, watch)

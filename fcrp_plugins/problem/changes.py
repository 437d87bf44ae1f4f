"""A start plan as the exact model sees it."""

import math

from fcrp_plugins.exact.model import Changes
from fcrp_plugins.problem.fcrp import Fcrp


def changes_of(problem: Fcrp) -> Changes | None:
    """None if changes are free and unlimited."""
    start = problem.start
    if not start or (not start.change_price and start.max_changes is None):
        return None
    rows = {problem.instance.commodity_index[name]: route for name, route in start.original.items()}
    paths = {k: start.paths.get(k) if route else [] for k, route in rows.items()}
    return Changes(paths, start.change_price, math.inf if start.max_changes is None else start.max_changes)

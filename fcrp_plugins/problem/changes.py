"""A start plan as the exact model sees it."""

import math

from fcrp_plugins.exact.model import Changes
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.problem.start import Start


def changes_of(instance: Instance, start: Start | None) -> Changes | None:
    """None if changes are free and unlimited."""
    if not start or (not start.change_price and start.max_changes is None):
        return None
    rows = {instance.commodity_index[name]: route for name, route in start.original.items()}
    paths = {k: start.paths.get(k) if route else [] for k, route in rows.items()}
    return Changes(paths, start.change_price, math.inf if start.max_changes is None else start.max_changes)

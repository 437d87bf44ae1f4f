"""Between a working plan and the model: some of its commodities are free, and the rest stays."""

import psutil

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.exact.model import Changes, Data, Paths, Rest
from fcrp_plugins.exact.network import network_for
from fcrp_plugins.exact.preprocessing import build_columns
from fcrp_plugins.exact.tables import Columns, Network
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.routing.draft import Draft

BYTES_TO_SOLVE = 6000  # for each column


class TooLargeError(InputError):
    """The model would need more memory than it may have."""


def model_data(draft: Draft, free: Indices, changes: Changes | None, gigabytes: float | None = None) -> Data:
    """What the model of these commodities is built from. It numbers them from 0, in their order."""
    whole = network_for(draft.instance, draft.variant)
    network, changes = whole.of_commodities(free), changes and _changes_left(changes, draft, free)
    columns = columns_in_memory(network, BYTES_TO_SOLVE, gigabytes, changes is not None)
    with draft.trial():
        draft.rip(free)
        commodity, relation = draft.legs
        return Data(network, columns, Rest(whole.commodities[commodity], relation, draft.trains()), changes)


def columns_in_memory(
    network: Network, bytes_per_column: int, gigabytes: float | None = None, has_changes: bool = False
) -> Columns:
    """Raises if the model would need more than `gigabytes`, or than is free."""
    memory = gigabytes * 1e9 if gigabytes else psutil.virtual_memory().available
    # A route that is dearer than its penalty may still spare a change, or fill another commodity's minimum.
    keep_dear_legs = has_changes or bool(network.relations["min_cars"].any())
    if (columns := build_columns(network, int(memory / bytes_per_column), keep_dear_legs)) is None:
        raise TooLargeError(
            f"The exact model would not fit in {memory / 1e9:.3g} GB of memory. "
            "Use --solver lns, with --bound to see how far from optimal its plan can be."
        )
    return columns


def paths_in(draft: Draft, free: Indices) -> Paths:
    """The routes of these commodities, by the model's numbers."""
    return {k: path.tolist() for k, row in enumerate(free.tolist()) if len(path := draft.path(row))}


def take_on(draft: Draft, free: Indices, paths: Paths) -> None:
    """The reverse of `paths_in`."""
    draft.rip(free)
    # HiGHS allows a millionth too much, so a path may just fail to fit.
    misfits = [row for k, row in enumerate(free.tolist()) if k in paths and not draft.try_assign(row, paths[k])]
    draft.route(misfits, thrifty=True)


def _changes_left(changes: Changes, draft: Draft, free: Indices) -> Changes:
    number = {row: k for k, row in enumerate(free.tolist())}
    others = changes.paths.keys() - number.keys()
    made = sum(draft.path(row).tolist() != changes.paths[row] for row in others)
    paths = {k: changes.paths[row] for row, k in number.items() if row in changes.paths}
    return Changes(paths, changes.price, changes.most - made)

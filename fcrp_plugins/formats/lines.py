"""The capacity of a link as a resource, whose members are the relations that run over the link."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.formats.description import LINE_CAPACITIES
from fcrp_plugins.formats.limits import MAX_ROWS
from fcrp_plugins.formats.rows import Codes
from fcrp_plugins.model.links import Links, Ways
from fcrp_plugins.model.tables import Floats, Indices, Members, Resources


def lines_of(
    links: Links, tail: Indices, head: Indices, capacities: Mapping[str, Floats], source: str
) -> tuple[Links, Resources, Members]:
    """For relations in the order of their tails. A link that none runs over gives no resource."""
    limit_counts = sum((np.isfinite(values) for values in capacities.values()), np.zeros(len(links.tail)))
    if not limit_counts.any() or not len(tail):
        return links, Resources(), Members()
    link, relation = _uses(links, tail, head, limit_counts, source)
    is_used = np.bincount(link, minlength=len(links.tail)) > 0
    rows, names_by_link = list[Any](), [tuple[str, ...]()] * len(links.tail)
    resource, member = [], []
    for column, capacity in capacities.items():
        is_line, counts = is_used & np.isfinite(capacity), LINE_CAPACITIES[column]
        resource.append((len(rows) - 1 + np.cumsum(is_line, dtype=np.int32))[link[is_line[link]]])
        member.append(relation[is_line[link]])
        for line in np.flatnonzero(is_line).tolist():
            name = f"line {links.nodes[links.tail[line]]} to {links.nodes[links.head[line]]} ({counts})"
            rows.append((name, counts, capacity[line]))
            names_by_link[line] += (name,)
    _refuse_too_many(source, "resources", len(rows))
    resources: list[Any] = list(zip(*rows, strict=True))
    members: list[Any] = [
        np.concatenate(resource),
        *(end.astype(np.int32)[np.concatenate(member)] for end in (tail, head)),
    ]
    return replace(links, resources=tuple(names_by_link)), Resources(*resources), Members(*members)


def _uses(links: Links, tail: Indices, head: Indices, limit_counts: Floats, source: str) -> tuple[Codes, Codes]:
    """Each link with a capacity beside each relation that runs over it, in the order of the links."""
    found, member_count = [], 0.0
    for sources in links.batches(np.unique(tail)):
        first, end = np.searchsorted(tail, [sources[0], sources[-1] + 1]).tolist()
        ways, cells = Ways(links, sources), (np.searchsorted(sources, tail[first:end]), head[first:end])
        member_count += ways.total(limit_counts)[cells].sum()
        _refuse_too_many(source, "members", member_count)  # before they are listed
        way, link = ways.links_on(*cells, among=limit_counts > 0)
        found.append((link, first + way))
    link, relation = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(link * np.int64(len(tail)) + relation)
    return link[order], relation[order]


def _refuse_too_many(source: str, table: str, count: float) -> None:
    if count > MAX_ROWS[table]:
        raise InputError(
            f"{source}: the capacities of the links make more than the limit of {MAX_ROWS[table]:,} {table}. "
            "Give one only to the links on which it may bind, and write none for the others."
        )

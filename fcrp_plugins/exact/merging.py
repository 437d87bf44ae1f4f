"""Uniqueness in the bound: commodities with the same origin and destination take the same route, so they are one."""

from typing import NamedTuple

import numpy as np

from fcrp_plugins.exact.tables import Network
from fcrp_plugins.model.instance import Floats, Indices, Mask

MOST_COST = 0.4  # of their least penalty; a dearer group would rather pay that than travel, and weaken the bound


class Merged(NamedTuple):
    network: Network
    """Its commodities are the groups."""
    group: Indices
    """By original commodity."""
    forgone: Floats
    """By group: how far its penalty lies below the sum of its members'. That is lost if the bound leaves it out."""


def merge(network: Network, carriage: Floats, cost: Floats, apart: Mask) -> Merged:
    """A network with fewer, larger commodities, whose optimum is no higher than that of `network` under uniqueness.

    A group keeps the strictest limits of its members. A plan that leaves out a member pays that member's penalty,
    and at least the `carriage` of the others, so the least such sum is the group's penalty.
    `cost` estimates what routing each commodity costs, and only decides how large the groups grow.
    The commodities that are `apart` join no group.
    """
    commodities = network.commodities
    order = np.lexsort((*commodities["limits"].T[::-1], commodities["destination"], commodities["origin"]))
    members, carriage = commodities[order], carriage[order]
    first = _first_members(members, np.where(apart, np.inf, cost)[order])

    groups = members[first]
    for name in ("cars", "length", "weight", "amounts"):
        groups[name] = np.add.reduceat(members[name], first)
    groups["limits"] = np.minimum.reduceat(members["limits"], first)
    groups["penalty"] = np.minimum.reduceat(members["penalty"] - carriage, first) + np.add.reduceat(carriage, first)
    return Merged(
        network._replace(commodities=groups),
        group=np.searchsorted(first, np.argsort(order), side="right") - 1,
        forgone=np.add.reduceat(members["penalty"], first) - groups["penalty"],
    )


def _first_members(members: np.ndarray, cost: Floats) -> Indices:
    """Where each group begins, among commodities that are sorted by their ends."""
    new_ends = (np.diff(members["origin"], prepend=-1) != 0) | (np.diff(members["destination"], prepend=-1) != 0)
    first_alike, alike = np.flatnonzero(new_ends), np.cumsum(new_ends) - 1
    budget = MOST_COST * np.minimum.reduceat(members["penalty"], first_alike)[alike]
    # Lay the members' shares of the budget end to end. Those that begin within the same whole number are a group.
    share = np.divide(cost, budget, out=np.ones(len(cost)), where=cost < budget)
    begins = np.cumsum(share) - share
    part = np.floor(begins - begins[first_alike][alike])
    return np.flatnonzero(new_ends | (np.diff(part, prepend=-1) != 0) | (share == 1))

"""Uniqueness in the bound: commodities with the same origin and destination take the same route, so they are one."""

import numpy as np

from fcrp_plugins.model.instance import Floats
from fcrp_plugins.routing.network import Network

MOST_COST = 0.4  # of their least penalty; a dearer group would rather pay that than travel, and weaken the bound


def merged(network: Network, carriage: Floats, cost: Floats) -> Network:
    """A network with fewer, larger commodities, whose optimum is no higher than that of `network` under uniqueness.

    A group keeps the strictest limits of its members. A plan that leaves out a member pays that member's penalty,
    and at least the `carriage` of the others, so the least such sum is the group's penalty.
    `cost` estimates what routing each commodity costs, and only decides how large the groups grow.
    """
    commodities = network.commodities
    order = np.lexsort((commodities["max_time"], commodities["destination"], commodities["origin"]))
    members, carriage, cost = commodities[order], carriage[order], cost[order]
    ends = members["origin"].astype(np.int64) * len(network.stations) + members["destination"]
    _, first_alike, alike = np.unique(ends, return_index=True, return_inverse=True)
    budget = MOST_COST * np.minimum.reduceat(members["penalty"], first_alike)[alike]
    # Lay the members' shares of the budget end to end. Those that begin within the same whole number are a group.
    share = np.divide(cost, budget, out=np.ones(len(cost)), where=cost < budget)
    begins = np.cumsum(share) - share
    part = np.floor(begins - begins[first_alike][alike])
    first = np.flatnonzero((np.diff(ends, prepend=-1) != 0) | (np.diff(part, prepend=-1) != 0) | (share == 1))

    groups = members[first]
    for name in ("cars", "length", "weight", "cost_per_hour"):
        groups[name] = np.add.reduceat(members[name], first)
    for name in ("max_time", "max_hops"):
        groups[name] = np.minimum.reduceat(members[name], first)
    groups["penalty"] = np.minimum.reduceat(members["penalty"] - carriage, first) + np.add.reduceat(carriage, first)
    return Network(**{name: getattr(network, name) for name in Network.__annotations__} | {"commodities": groups})

"""The resources of a working plan: what is left of each, and what using more of it would cost.

Each has a price for every unit past its limit, which for a hard limit is infinite. A station's own five lie side by
side, and are found by its number. The others are found through the memberships of a relation or a station.
"""

from typing import Self

from fcrp_plugins.compiling.kernels import inlined, kernel
from fcrp_plugins.compiling.struct import Records, Struct
from fcrp_plugins.model.instance import Floats
from fcrp_plugins.model.terms import STATION_LIMITS
from fcrp_plugins.routing.containers import IndexSet, add, remove
from fcrp_plugins.routing.network import Network
from fcrp_plugins.routing.records import TRAINS, Commodity, Membership
from fcrp_plugins.routing.trains import Growth

OWN = len(STATION_LIMITS)
OWN_CARS = OWN - 1  # the others count tracks and trains

Counts = tuple[int, int, int, int]
"""Tracks in and out, and trains in and out, as in `STATION_LIMITS`."""


class Resources(Struct):
    items: Records
    limits: Records
    memberships: Records
    excess_cost: float = 0.0
    """What the resources with an excess cost charge. It is part of the objective."""

    is_priced: bool = False
    """Whether hard limits may be passed at a price."""
    overloaded: IndexSet
    """The hard limits that are passed."""
    overload_cost: float = 0.0
    unit: Floats
    """For each resource, the use that counts as much as one train."""

    @classmethod
    def unused(cls, network: Network) -> Self:
        return cls(
            items=network.resources.copy(),
            limits=network.limits,
            memberships=network.memberships,
            overloaded=IndexSet.empty(len(network.limits)),
            unit=network.limits["factor"].copy(),
        )


@inlined
def at_head(more: Growth) -> Counts:
    """What a relation's growth takes of the own limits of the station where it ends."""
    return more.tracks, more.return_tracks, more.trains, more.return_trains


@inlined
def at_tail(more: Growth) -> Counts:
    return more.return_tracks, more.tracks, more.return_trains, more.trains


@inlined
def counted(membership: Membership, commodity: Commodity) -> float:
    """What a commodity uses of a resource that counts an amount."""
    return membership.factor * commodity.amounts[membership.counts]


@inlined
def counted_trains(membership: Membership, trains: int, blocks: int) -> float:
    return membership.factor * (trains if membership.counts == TRAINS else blocks)


@inlined
def excess_price(price: float, spare: float, more: float) -> float:
    """What it costs to use this much more of one resource."""
    excess = more - max(spare, 0.0)
    return price * excess if excess > 0 else 0.0


@inlined
def station_price(resources: Resources, station: int, earlier: Counts, more: Counts) -> float:
    """What it costs to use more of a station's tracks and trains, after the leg into it has used some."""
    price = 0.0
    for place in range(OWN_CARS):
        resource = resources.items[OWN * station + place]
        price += excess_price(resource.price, resource.spare - earlier[place], float(more[place]))
    return price


@inlined
def use(resources: Resources, number: int, more: float) -> None:
    """Book more use of a resource, or less."""
    resource = resources.items[number]
    before = resource.spare
    resource.spare = before - more
    if min(before, resource.spare) < 0:
        book_excess(resources, number, before)


@inlined
def use_station(resources: Resources, station: int, more: Counts) -> None:
    for place in range(OWN_CARS):
        use(resources, OWN * station + place, float(more[place]))


@kernel
def book_excess(resources: Resources, number: int, spare_before: float) -> None:
    resource = resources.items[number]
    more = max(0.0, -resource.spare) - max(0.0, -spare_before)
    if not resources.limits[number].is_hard:
        resources.excess_cost += resource.price * more
    elif resources.is_priced:
        resources.overload_cost += resource.price * more
        if resource.spare < 0:
            add(resources.overloaded, number)
        elif resources.overloaded.slot[number] >= 0:
            remove(resources.overloaded, number)
            resources.overload_cost *= resources.overloaded.size > 0  # so that no rounding is left

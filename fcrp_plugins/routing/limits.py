"""The stations' limits. Each has a price for every unit by which it is passed; a hard limit's price is infinite."""

from typing import Any

from fcrp_plugins.compiling.kernels import inlined
from fcrp_plugins.compiling.struct import Records
from fcrp_plugins.routing.trains import NO_GROWTH, Growth


@inlined
def excess_price(price: float, spare: float, more: float) -> float:
    """What it costs to use this much more of one limit."""
    excess = more - spare if spare > 0 else more
    return price * excess if excess > 0 else 0.0


@inlined
def station_price(
    station: Any, earlier: Any, trains_in: int, tracks_in: int, trains_out: int, tracks_out: int
) -> float:
    """What it costs to use more of a station's trains and tracks, after a leg into it that grew by `earlier`."""
    return (
        excess_price(station.price_trains_in, float(station.spare_trains_in - earlier.trains), float(trains_in))
        + excess_price(station.price_tracks_in, float(station.spare_tracks_in - earlier.tracks), float(tracks_in))
        + excess_price(
            station.price_trains_out, float(station.spare_trains_out - earlier.return_trains), float(trains_out)
        )
        + excess_price(
            station.price_tracks_out, float(station.spare_tracks_out - earlier.return_tracks), float(tracks_out)
        )
    )


@inlined
def growth_price(stations: Records, relation: Any, earlier: Growth, more: Growth) -> float:
    """What a relation's growth costs with the limits at both its ends, when the leg before it grew by `earlier`."""
    tail, head = stations[relation.tail], stations[relation.head]
    return (
        more.cost
        + station_price(tail, earlier, more.return_trains, more.return_tracks, more.trains, more.tracks)
        + station_price(head, NO_GROWTH, more.trains, more.tracks, more.return_trains, more.return_tracks)
    )


@inlined
def is_overloaded(station: Any) -> bool:
    return (
        (station.spare_tracks_in | station.spare_tracks_out | station.spare_trains_in | station.spare_trains_out) < 0
    ) or station.spare_cars < 0


@inlined
def excess_cost(station: Any) -> float:
    """What the station's present excess costs."""
    return (
        excess_price(station.price_tracks_in, 0.0, -float(station.spare_tracks_in))
        + excess_price(station.price_tracks_out, 0.0, -float(station.spare_tracks_out))
        + excess_price(station.price_trains_in, 0.0, -float(station.spare_trains_in))
        + excess_price(station.price_trains_out, 0.0, -float(station.spare_trains_out))
        + excess_price(station.price_cars, 0.0, -station.spare_cars)
    )

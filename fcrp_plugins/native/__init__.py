"""What a part may call, whether it is compiled or plain Python.

Each function takes the move first. Commodities, stations and relations are row numbers from 0, and a wrong one raises
IndexError. A function that may find nothing returns -1. Lists are new arrays, so you may keep or change them.
Data is read from the move's own fields, such as `move.commodities.cars[k]` or `move.relations.trains[r]`.
"""

from fcrp_plugins.compiling.struct import Struct
from fcrp_plugins.native.drawing import (
    below,
    chance,
    random_commodity,
    random_leg,
    random_overloaded,
    random_station,
    random_train_at,
    random_unrouted,
    random_yard,
    sample,
    station_near,
    uniform,
)
from fcrp_plugins.native.looking import (
    count_work,
    is_taken_out,
    likely_riders,
    load,
    passing_through,
    path,
    relation_between,
    riders,
    taken_out,
    trains_at,
)
from fcrp_plugins.native.repairing import (
    added_cost,
    allow_eviction,
    cheapest_path,
    discount_trains,
    path_cost,
    raise_prices,
    route,
    take_path,
    weigh,
)
from fcrp_plugins.native.ruining import (
    close_yard,
    offer_train,
    offer_yard,
    remove_train,
    route_first,
    take_out,
    take_out_all,
    take_out_with_followers,
)
from fcrp_plugins.native.walking import can_arrive, next_legs
from fcrp_plugins.search.compiled_parts import compiled
from fcrp_plugins.search.move import Move
from fcrp_plugins.search.pools import Options
from fcrp_plugins.search.tables import CommodityTable, RelationTable, StationTable

__all__ = [
    "CommodityTable",
    "Move",
    "Options",
    "RelationTable",
    "StationTable",
    "Struct",
    "added_cost",
    "allow_eviction",
    "below",
    "can_arrive",
    "chance",
    "cheapest_path",
    "close_yard",
    "compiled",
    "count_work",
    "discount_trains",
    "is_taken_out",
    "likely_riders",
    "load",
    "next_legs",
    "offer_train",
    "offer_yard",
    "passing_through",
    "path",
    "path_cost",
    "raise_prices",
    "random_commodity",
    "random_leg",
    "random_overloaded",
    "random_station",
    "random_train_at",
    "random_unrouted",
    "random_yard",
    "relation_between",
    "remove_train",
    "riders",
    "route",
    "route_first",
    "sample",
    "station_near",
    "take_out",
    "take_out_all",
    "take_out_with_followers",
    "take_path",
    "taken_out",
    "trains_at",
    "uniform",
    "weigh",
]

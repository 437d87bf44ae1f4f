"""Likely slips that show in an instance's values: all are allowed, but hardly what their author meant."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from fcrp_plugins.model.train_counts import MAX_TRAINS
from fcrp_plugins.model.wording import some_of

if TYPE_CHECKING:
    from fcrp_plugins.model.instance import Instance

MANY_TRAINS = 50
"""If most commodities each need more trains than this, two units probably differ, such as kilograms and tonnes."""
WIDE_COST_RATIO = 1e12
"""Of one cost to the usual ones. A sum has 16 digits, so beyond this the usual costs begin to vanish in it."""
WIDE_DETOUR = 20
"""A usual `max_detour` above this is probably a percentage or a distance."""
MOST_NAMED = 3  # rows in one warning


def slips(instance: Instance) -> Iterator[str]:
    if instance.empty_commodities:
        yield f"These commodities have 0 cars, and are left out: {some_of(instance.empty_commodities.name)}."
    if not len(instance.commodities):
        yield "There is no commodity with cars, so there is nothing to plan."
    elif len(instance.relations):
        yield from _without_effect(instance)
        yield from _mixed_units(instance)
        yield from _huge_costs(instance)
        yield from _idle_additions(instance)
        yield from _closed_partners(instance)


def _without_effect(instance: Instance) -> Iterator[str]:
    relations, commodities = instance.relations, instance.commodities
    limited = {size: np.isfinite(getattr(relations, f"max_{size}")).any() for size in ("length", "weight")}
    for size, is_limited in limited.items():
        if is_limited and not getattr(commodities, size).any():
            yield f"max_{size} can never bind, since no commodity has a {size}. Give the commodities a {size} column."
    if np.isfinite(relations.trains_per_track).any() and not any(limited.values()):
        yield (
            "trains_per_track can never bind, since one train carries any load. "
            "Give the relations a max_length or a max_weight."
        )
    if not relations.time.any():
        if np.isfinite(commodities.max_time).any():
            yield "max_time can never bind, since no relation has a time. Give the relations a time column."
        if commodities.car_cost.any():
            yield "car_cost is never charged, since no relation has a time. Give the relations a time column."


def _idle_additions(instance: Instance) -> Iterator[str]:
    relations, resources, members = instance.relations, instance.resources, instance.members
    if rows := np.flatnonzero((relations.min_cars > 0) & (relations.shortfall_cost == 0)).tolist():
        yield (
            f"min_cars has no effect on {_names(instance, 'relations', rows)}, since a minimum is a cost and not a "
            "rule. Give a shortfall_cost for each missing car, and a high one if the minimum should hold."
        )
    if relations.shortfall_cost.any() and not relations.min_cars.any():
        yield "shortfall_cost is never charged, since no relation has a min_cars. Give the relations that column."
    if np.isfinite(instance.commodities.max_detour).any() and not relations.distance.any():
        yield "max_detour can never bind, since every relation has a distance of 0. Give the relations their distances."
    if rows := np.flatnonzero(np.isfinite(resources.excess_cost) & np.isinf(resources.max)).tolist():
        yield (
            f"excess_cost is never charged for {_names(instance, 'resources', rows)}, since there is no max to pass. "
            "Give a max, and 0 if every unit has that price."
        )
    count, factors = (np.bincount(members.resource, weights, len(resources)) for weights in (None, members.factor))
    if rows := np.flatnonzero((count > 0) & (factors == 0)).tolist():
        yield f"Nothing counts towards {_names(instance, 'resources', rows)}, since every factor is 0. Check them."


def _closed_partners(instance: Instance) -> Iterator[str]:
    relations, commodities = instance.relations, instance.commodities
    is_closed = relations.max_trains < 1
    if not is_closed.any():
        return
    back = instance.relation_between[relations.head, relations.tail]
    terminals = np.union1d(commodities.origin, commodities.destination)
    is_balanced = (back >= 0) & (np.isin(relations.tail, terminals) | np.isin(relations.head, terminals))
    if rows := np.flatnonzero(is_closed & is_balanced & ~is_closed[back]).tolist():
        yield (
            f"max_trains forbids {_names(instance, 'relations', rows)}. Under the balance rule that closes the "
            "opposite direction too, since no train could return. To keep that open, delete the forbidden row."
        )


def _mixed_units(instance: Instance) -> Iterator[str]:
    relations, commodities = instance.relations, instance.commodities
    for size in ("length", "weight"):
        amounts, room = getattr(commodities, size), getattr(relations, f"max_{size}")
        trains = np.median(amounts) / room.max()
        if trains > MANY_TRAINS and trains > np.median(commodities.cars):
            yield (
                f"By its {size}, a usual commodity needs {trains:,.0f} trains, which is more than it has cars. "
                f"Check that {size} and max_{size} have the same unit."
            )
        elif tight := np.flatnonzero(amounts.sum() / room > MAX_TRAINS).tolist():
            yield (
                f"By their {size}, all commodities together would need more than {MAX_TRAINS:,} trains on "
                f"{_names(instance, 'relations', tight)}, and no plan runs more. Check the largest {size}, that of "
                f"{commodities.name[amounts.argmax()]}, and max_{size}. To close a relation, delete its row."
            )
    if relations.time.any() and np.median(commodities.max_time) < relations.time.min():
        yield "Most commodities' max_time is below the time of every relation. Check that both are in hours."
    detours = commodities.max_detour[np.isfinite(commodities.max_detour)]
    if len(detours) and (usual := np.median(detours)) > WIDE_DETOUR:
        yield f"A usual max_detour is {usual:g} times the shortest distance. For 20% more than that, write 1.2."


def _huge_costs(instance: Instance) -> Iterator[str]:
    stations, relations, commodities = instance.stations, instance.relations, instance.commodities
    cars, hours = np.median(commodities.cars), np.median(relations.time)
    switch_cost, car_cost = np.median(stations.switch_cost), np.median(commodities.car_cost)
    # What each value adds to a plan, if the values that it is multiplied with are the usual ones.
    added = {
        ("stations", "track_cost"): stations.track_cost,
        ("stations", "switch_cost"): stations.switch_cost * cars,
        ("relations", "train_cost"): relations.train_cost,
        ("relations", "time"): relations.time * cars * car_cost,
        ("commodities", "car_cost"): commodities.car_cost * cars * hours,
        ("commodities", "cars"): commodities.cars * (switch_cost + car_cost * hours),
        ("stations", "transit_cost"): stations.transit_cost * cars,
        ("stations", "yard_cost"): stations.yard_cost,
        ("relations", "cost_per_car"): relations.cost_per_car * cars,
        ("relations", "block_cost"): relations.block_cost,
    }
    usual = max(float(np.median(costs)) for costs in added.values())
    added["commodities", "penalty"] = np.nan_to_num(commodities.penalty, posinf=0)
    added["relations", "shortfall_cost"] = relations.shortfall_cost * relations.min_cars
    added["resources", "excess_cost"] = np.nan_to_num(instance.resources.excess_cost, posinf=0)
    fixes = {
        "relations": " To close a relation, delete its row.",
        "resources": " To make max hard, give no excess_cost.",
        "penalty": " To force a route, give no penalty.",
        "shortfall_cost": "",
    }
    for (table, column), costs in added.items() if usual else ():
        if rows := np.flatnonzero(costs > WIDE_COST_RATIO * usual).tolist():
            yield (
                f"{column} adds over {WIDE_COST_RATIO:g} times the usual cost of {usual:.3g} for "
                f"{_names(instance, table, rows)}. A search that adds it up loses the other costs in the rounding. "
                f"Lower it.{fixes.get(column, fixes.get(table, ''))}"
            )


def _names(instance: Instance, table: str, rows: list[int]) -> str:
    name_of = instance.relation_name if table == "relations" else getattr(instance, table).name.__getitem__
    shown = ", ".join(map(name_of, rows[:MOST_NAMED]))
    return shown + (f" and {len(rows) - MOST_NAMED:,} more" if len(rows) > MOST_NAMED else "")

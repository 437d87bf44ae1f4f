"""Likely slips that show in an instance's values: all are allowed, but hardly what their author meant."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from fcrp_plugins.model.wording import some_of

if TYPE_CHECKING:
    from fcrp_plugins.model.instance import Instance

MANY_TRAINS = 50
"""If most commodities each need more trains than this, two units probably differ, such as kilograms and tonnes."""


def slips(instance: Instance) -> Iterator[str]:
    if instance.empty_commodities:
        yield f"These commodities have 0 cars, and are left out: {some_of(instance.empty_commodities.name)}."
    if not len(instance.commodities):
        yield "There is no commodity with cars, so there is nothing to plan."
    elif len(instance.relations):
        yield from _without_effect(instance)
        yield from _mixed_units(instance)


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


def _mixed_units(instance: Instance) -> Iterator[str]:
    relations, commodities = instance.relations, instance.commodities
    for size in ("length", "weight"):
        trains = np.median(getattr(commodities, size)) / getattr(relations, f"max_{size}").max()
        if trains > MANY_TRAINS and trains > np.median(commodities.cars):
            yield (
                f"By its {size}, a usual commodity needs {trains:,.0f} trains, which is more than it has cars. "
                f"Check that {size} and max_{size} have the same unit."
            )
    if relations.time.any() and np.median(commodities.max_time) < relations.time.min():
        yield "Most commodities' max_time is below the time of every relation. Check that both are in hours."

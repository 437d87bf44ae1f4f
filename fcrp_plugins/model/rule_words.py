"""A variant's rules in words, since its letter does not tell what a plan had to keep."""

import numpy as np

from fcrp_plugins.model.checker import Audit
from fcrp_plugins.model.instance import Floats, Instance
from fcrp_plugins.model.traffic import balance_partners, traffic
from fcrp_plugins.model.variant import Rule, Variant


def rules_in_words(instance: Instance, audit: Audit, variant: Variant) -> list[str]:
    """A sentence for each rule that the instance has data for, and one for all its limits."""
    is_unlimited = not np.isfinite(instance.relations.trains_per_track).any()
    sentences: dict[Rule, str] = {
        "hierarchy": "routes climb to larger yards, then descend to smaller ones." * instance.has_levels,
        "one_track": "a relation has at most one classification track." * (not is_unlimited),
        "balance": _balance(instance, audit, variant) if variant.has("balance") else "",
        "uniqueness": "all cars for one destination leave a yard on the same relation.",
    }
    rules = [f"{rule}: {text}" for rule, text in sentences.items() if text and variant.has(rule)]
    limits = _limits(instance, variant)
    for kind, is_kept in (("limits kept", True), ("limits ignored in this variant", False)):
        if names := [name for name, is_on in limits.items() if is_on == is_kept]:
            rules.append(f"{kind}: {', '.join(names)}.")
    return rules


def _balance(instance: Instance, audit: Audit, variant: Variant) -> str:
    if not (balance_partners(instance) >= 0).any():
        return ""
    without = Variant(f"{variant}-balance")
    trains, needed = audit.traffic.trains, traffic(instance, audit.paths, without).trains
    added, blocks = int((trains - needed).sum()), np.count_nonzero(trains) - np.count_nonzero(needed)
    effect = f" That adds {added:,} trains and {blocks:,} empty blocks." * bool(added)
    return f"a relation has as many tracks as its opposite.{effect} Variant {without} drops this rule."


def _limits(instance: Instance, variant: Variant) -> dict[str, bool]:
    """Those that the instance sets, and whether the variant enforces each."""
    stations, relations, commodities = instance.stations, instance.relations, instance.commodities
    limits: dict[str, tuple[Rule | None, Floats]] = {
        "a yard's tracks": ("tracks", np.minimum(stations.max_tracks_in, stations.max_tracks_out)),
        "a yard's trains": ("trains", np.minimum(stations.max_trains_in, stations.max_trains_out)),
        "a yard's cars in transit": ("cars", stations.max_cars),
        "a relation's trains": (None, relations.max_trains),
        "a route's time": ("time", commodities.max_time),
        "a route's classifications": ("classifications", commodities.max_classifications),
        "a route's detour": (None, commodities.max_detour),
        "resources": (None, instance.resources.max[np.isinf(instance.resources.excess_cost)]),
    }
    return {name: not rule or variant.has(rule) for name, (rule, most) in limits.items() if np.isfinite(most).any()}

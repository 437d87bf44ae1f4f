"""A plan's key figures and its rules, for the terminal."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from fcrp_plugins.cli.terminal import say, say_table
from fcrp_plugins.model.wording import some_of

if TYPE_CHECKING:
    from fcrp_plugins.model.checker import Audit
    from fcrp_plugins.model.instance import Instance
    from fcrp_plugins.model.variant import Variant

MOST_NAMED = 3  # of the detours, and of what is full; the page and the workbook have all
MOST_YARDS = 20
TOLD_ELSEWHERE = "commodities routed", "trains"  # by `say_counts`


def say_figures(instance: Instance, audit: Audit, variant: Variant) -> None:
    from fcrp_plugins.model import figures

    flow, names = audit.traffic, instance.commodities.name
    shown = [each for each in figures.key_figures(instance, audit) if each.name not in TOLD_ELSEWHERE]
    say_table((), [[each.name, str(each)] for each in shown])
    factors, yards = figures.detours(instance, flow), dict[str, list[str]]()
    for each in sorted(figures.station_uses(instance, flow, variant), key=lambda each: -each.use):
        if each.is_full:
            yards.setdefault(each.name, []).append(each.counts)
    resources = [each for each in figures.resource_uses(instance, flow) if each.is_full]
    longest = figures.longest_detours(factors)[:MOST_NAMED]
    lists = {
        "Longest detours": [f"{names[k]} ({factors[k]:.2f} times the shortest)" for k in longest],
        "Full resources": list(map(str, sorted(resources, key=lambda each: each.max / each.use))),
        "Full relations": list(map(str, figures.full_relations(instance, flow).values())),
        "Full yards": [f"{name} ({', '.join(counts)})" for name, counts in yards.items()],
    }
    for title, items in lists.items():
        if items:
            say(f"{title}: {some_of(items, MOST_NAMED)}.")
    if "yards" in audit.costs:  # so the plan also chooses which yards to keep
        stations, in_transit = instance.stations.name, flow.use["max_cars"]
        for title, is_used in (("Yards to keep", True), ("Yards that sort no cars in transit", False)):
            if chosen := [name for name, cars in zip(stations, in_transit, strict=True) if (cars > 0) == is_used]:
                say(f"{title}: {some_of(chosen, MOST_YARDS)}.")


def say_rules(instance: Instance, audit: Audit, variant: Variant) -> None:
    from fcrp_plugins.model.rule_words import rules_in_words

    if rules := rules_in_words(instance, audit, variant):
        say(f"The rules of variant {variant}:", *(f"  {rule}" for rule in rules))


def figures_as_json(instance: Instance, audit: Audit) -> dict[str, float]:
    from fcrp_plugins.model.figures import key_figures

    return {re.sub(r"\W", "_", each.name): each.value for each in key_figures(instance, audit)}

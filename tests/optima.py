"""Optima that the tests of the MIP and of the bound compare with, random additions and rules, and changes of unit."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from support import random_instance, simple_routes

from fcrp_plugins import Plan, check
from fcrp_plugins.exact.drafts import model_data
from fcrp_plugins.exact.highs import Solving
from fcrp_plugins.exact.model import Model
from fcrp_plugins.exact.work import Meter
from fcrp_plugins.model.variant import RULES

DE_24 = {"a": 57957.48, "b": 70958.30, "c": 70958.30}
VARIANTS = ["a", "b", "c", "c-balance", "a+uniqueness-hierarchy", "c+one_track-time", "b-hierarchy-tracks"]
UNITS = {
    "cost": {
        "stations": ["track_cost", "switch_cost", "transit_cost", "yard_cost"],
        "relations": ["train_cost", "cost_per_car", "block_cost", "shortfall_cost"],
        "resources": ["excess_cost"],
        "commodities": ["car_cost", "penalty"],
    },
    "length": {"relations": ["max_length"], "commodities": ["length"]},
    "weight": {"relations": ["max_weight"], "commodities": ["weight"]},
    "time": {"relations": ["time"], "commodities": ["max_time"]},
    "use": {"resources": ["max"], "members": ["factor"]},
    "excess_cost": {"resources": ["excess_cost"]},
    "distance": {"relations": ["distance"]},
    "car_cost": {"commodities": ["car_cost"]},
    "penalty": {"commodities": ["penalty"]},
}


def rescaled(instance, **factors):
    """The instance with the columns of each of the UNITS multiplied by its factor."""
    tables = {
        name: getattr(instance, name) for name in ("stations", "relations", "commodities", "resources", "members")
    }
    for unit, factor in factors.items():
        for name, columns in UNITS[unit].items():
            tables[name] = replace(tables[name], **{each: getattr(tables[name], each) * factor for each in columns})
    return replace(instance, **tables)


def random_variant(rng):
    return "a" + "".join(f"{rng.choice(['+', '-'])}{rule}" for rule in RULES)


def with_additions(instance, rng):
    """The instance with about half of the added columns, each with gaps, and up to four resources."""

    def filled(table, **columns):
        size = len(table)
        drawn = {
            name: np.where(rng.random(size) < share, rng.integers(low, high + 1, size) * unit, getattr(table, name))
            for name, (share, low, high, unit) in columns.items()
        }
        return replace(table, **{name: column for name, column in drawn.items() if rng.random() < 0.6})

    relations = filled(
        instance.relations, cost_per_car=(0.7, 0, 9, 1), block_cost=(0.7, 0, 200, 1), max_trains=(0.3, 0, 3, 1)
    )
    size, has_minimum = len(relations), rng.random() < 0.5
    minimum = {"min_cars": rng.integers(0, 14, size), "shortfall_cost": rng.integers(0, 150, size) * has_minimum}
    instance = replace(
        instance,
        stations=filled(instance.stations, transit_cost=(0.7, 0, 9, 1), yard_cost=(0.7, 0, 150, 1)),
        relations=replace(relations, distance=rng.integers(0, 30, size) / 3, **minimum),
        commodities=filled(instance.commodities, max_detour=(0.6, 4, 12, 0.25)),
    )
    for number in range(rng.integers(5)):
        counts = str(rng.choice(["cars", "trains", "blocks", "yards"]))
        tables = {"cars": ["relations", "stations"], "yards": ["stations"]}.get(counts, ["relations"])
        members = {table: rng.choice([0, 0, 0.5, 1, 1, 2], len(getattr(instance, table))) for table in tables}
        most = rng.integers({"cars": 60, "yards": 5}.get(counts, 14)) / 2 * (rng.random() < 0.85)
        price = rng.integers(20 if counts == "cars" else 200) if rng.random() < 0.5 else None
        instance = instance.with_resource(f"r{number}", counts, max=most, excess_cost=price, **members)
    return instance


def random_case(seed, stations=6, commodities=10):
    """An instance with random additions, and random rules."""
    rng = np.random.default_rng([seed, 1])
    return with_additions(random_instance(seed, stations, commodities), rng), random_variant(rng)


def brute_force(instance, variant):
    """The least cost of all plans, by the checker. A plan that breaks a rule does so with more routes too."""
    plans = [{}]
    for k, name in enumerate(instance.commodities.name):
        longer = [{**plan, name: route} for plan, route in itertools.product(plans, simple_routes(instance, k))]
        plans += [plan for plan in longer if not check(instance, Plan(plan), variant).violations]
    audits = (check(instance, Plan(plan), variant) for plan in plans)
    return min(audit.objective for audit in audits if not audit.faults)


def optimum(problem):
    """From the model that `mip` solves, in this process to save time. The checker confirms its plan and its cost."""
    instance = problem.instance
    model = Model(model_data(problem.draft(), np.arange(problem.size), None))
    solving = Solving(model, Meter(math.inf), {"mip_rel_gap": 0, "threads": 1})
    found = solving.run({}, model.ceiling)
    routes = dict(problem.draft().snapshot().routes)  # of those that go nowhere
    routes |= {instance.commodities.name[k]: instance.stops(path) for k, path in found.paths.items()}
    audit = check(instance, Plan(routes), problem.variant)
    assert found.is_final and not audit.faults
    assert solving.cost == pytest.approx(audit.objective, rel=1e-6, abs=0)
    return audit.objective

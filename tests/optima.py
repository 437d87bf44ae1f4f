"""Optima that the tests of the MIP and of the bound compare with, and changes of unit."""

import itertools
from dataclasses import replace

import highspy
from support import simple_routes

from fcrp_plugins import Plan, check
from fcrp_plugins.exact import highs
from fcrp_plugins.exact.mip import model_data
from fcrp_plugins.exact.model import Model
from fcrp_plugins.problem.fcrp import network_of

DE_24 = {"a": 57957.48, "b": 70958.30, "c": 70958.30}
VARIANTS = ["a", "b", "c", "c-balance", "a+uniqueness-hierarchy", "c+one_track-time", "b-hierarchy-tracks"]
UNITS = {
    "cost": {
        "stations": ["track_cost", "switch_cost"],
        "relations": ["train_cost"],
        "commodities": ["car_cost", "penalty"],
    },
    "length": {"relations": ["max_length"], "commodities": ["length"]},
    "weight": {"relations": ["max_weight"], "commodities": ["weight"]},
    "time": {"relations": ["time"], "commodities": ["max_time"]},
    "car_cost": {"commodities": ["car_cost"]},
    "penalty": {"commodities": ["penalty"]},
}


def rescaled(instance, **factors):
    """The instance with the columns of each of the UNITS multiplied by its factor."""
    tables = {name: getattr(instance, name) for name in ("stations", "relations", "commodities")}
    for unit, factor in factors.items():
        for name, columns in UNITS[unit].items():
            tables[name] = replace(tables[name], **{each: getattr(tables[name], each) * factor for each in columns})
    return replace(instance, **tables)


def brute_force(instance, variant):
    """The least cost of all plans, by the checker."""
    names = instance.commodities.name
    plans = itertools.product(*([[], *simple_routes(instance, k)] for k in range(len(names))))
    audits = (check(instance, Plan(dict(zip(names, plan, strict=True))), variant) for plan in plans)
    return min(audit.objective for audit in audits if not audit.faults)


def optimum(problem):
    """From the model that `mip` solves, in this process to save time. Every commodity must have a penalty."""
    solver, scale = highs.scaled(Model(model_data(network_of(problem))), problem.instance.commodities.penalty.sum())
    solver.setOptionValue("mip_rel_gap", 0)
    solver.setOptionValue("threads", 1)
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getObjectiveValue() / scale

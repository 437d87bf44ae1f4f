"""What stands between a commodity and a given route."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from fcrp_plugins.model.checker import Violation, check
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.model.variant import Variant


def obstacles(instance: Instance, plan: Plan, variant: Variant, k: int, path: Sequence[int]) -> list[Violation]:
    """The rules that a valid plan would break if commodity k took these relations."""
    name, relations = instance.commodities.name[k], instance.relations
    if not path or any(relations.head[one] != relations.tail[other] for one, other in pairwise(path)):
        return [Violation("route", name, "its relations do not join up")]
    routes = {**plan.routes, name: instance.stops(path)}
    return check(instance, replace(plan, routes=routes, objective=None), variant).violations

"""What changes from one plan to another."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.formats.description import home_path
from fcrp_plugins.model.checker import Audit, check, variant_for
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.model.sorting import changed_entries


@dataclass(frozen=True)
class Diff:
    """The changes from an old plan to a new one, as `diff` finds them. Each pair holds the old, then the new."""

    rerouted: dict[str, tuple[list[str], list[str]]]
    """The old and the new route by commodity; empty where it is unrouted."""
    trains: list[tuple[str, str, int, int]]
    """From, to, and the old and the new number of trains."""
    costs: dict[str, tuple[float, float]]
    """Each part of the cost, and the "total"."""
    faults: tuple[list[str], list[str]]
    """The rules that each plan breaks. A route that is no path in this instance counts for neither trains nor costs."""
    made_elsewhere: tuple[bool, bool]
    """Whether each plan is known to be made for another network. If so, `costs` do not compare the two networks."""
    sorting: list[tuple[str, str, list[str], list[str]]] = field(default_factory=list)
    """The entries of the sorting tables that change: station, destination, and the old and the new next stations."""
    error: str | None = None
    """Says which file could not be written, and where the files are instead."""


def diff(
    instance: Instance, old_plan: Plan, new_plan: Plan, variant: str | None = None, *, out: str | Path | None = None
) -> Diff:
    """Compare two plans' routes, trains and costs. Both are priced in this instance, whatever their files state.

    The variant defaults to the plans' own, then to the instance's. With `out`, a page and tables of the changes are
    written to that folder. If that fails, the exception has the comparison as its `answer`.

        change = diff(instance, read_plan("monday"), read_plan("tuesday"))
        old_cost, new_cost = change.costs["total"]
    """
    old_rules, new_rules = (variant_for(instance, plan, variant) for plan in (old_plan, new_plan))
    if old_rules != new_rules and old_plan.variant and new_plan.variant:
        raise InputError(
            f"The plans are for variants {old_rules} and {new_rules}. Name the variant to compare them in."
        )
    rules = old_rules if old_plan.variant else new_rules
    old, new = check(instance, old_plan, rules), check(instance, new_plan, rules)
    names = dict.fromkeys([*instance.commodities.name, *old_plan.routes, *new_plan.routes])
    routes = {
        name: (list(old_plan.routes.get(name, ())), list(new_plan.routes.get(name, ())))
        for name in names
        if name not in instance.empty_names
    }
    rerouted = {name: (before, after) for name, (before, after) in routes.items() if before != after}
    trains = []
    for r in np.flatnonzero(old.traffic.trains != new.traffic.trains).tolist():
        tail, head = instance.stops([r])
        trains.append((tail, head, int(old.traffic.trains[r]), int(new.traffic.trains[r])))
    costs = {part: (old.costs[part], new.costs[part]) for part in old.costs}
    costs["total"] = old.objective, new.objective
    made_elsewhere = _made_elsewhere(instance, old_plan, old), _made_elsewhere(instance, new_plan, new)
    sorting = changed_entries(*(_carried(instance, audit) for audit in (old, new)))
    change = Diff(rerouted, trains, costs, (old.broken_rules, new.broken_rules), made_elsewhere, sorting)
    if out is None:
        return change
    from fcrp_plugins.questions.diff_files import write_diff  # slow to import

    saved = write_diff(change, instance, old, new, rules, home_path(out))
    change = replace(change, error=saved.error)
    saved.raise_failure(change)
    return change


def _carried(instance: Instance, audit: Audit) -> Plan:
    """Only the routes that are paths in this instance."""
    return Plan({instance.commodities.name[k]: instance.stops(path) for k, path in audit.paths.items() if path})


def _made_elsewhere(instance: Instance, plan: Plan, audit: Audit) -> bool:
    """A plan without a digest gives itself away only by stating another cost."""
    if plan.instance_digest:
        return plan.instance_digest != instance.essence
    return any(violation.rule == "objective" for violation in audit.violations)

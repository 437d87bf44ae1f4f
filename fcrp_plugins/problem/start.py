"""Replanning: what still holds of an earlier plan, its pins, and the price and the limit of changes to it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Self

import numpy as np

from fcrp_plugins.core.errors import InputError, nearest
from fcrp_plugins.core.problem import Verdict
from fcrp_plugins.model.checker import paths_of
from fcrp_plugins.model.instance import Mask
from fcrp_plugins.model.obstacles import obstacles
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.model.wording import some_of
from fcrp_plugins.routing import edits
from fcrp_plugins.routing.containers import Routes
from fcrp_plugins.routing.draft import Draft, router_of
from fcrp_plugins.routing.records import UNLIMITED

NO_PATH = -1  # the hops of a route that cannot be taken, and so differs from any that is
CHANGE_LIMIT = "the limit on changes"  # stands among what a verdict misses
MOST_EXPLAINED = 20  # dropped routes; each explanation checks a whole plan


@dataclass(frozen=True)
class Start:
    kept: Plan
    paths: dict[int, list[int]]
    """The relations of each route that is a path at all, by commodity."""
    original: dict[str, list[str]]
    """The route of each commodity that the plan names and that has somewhere to go; empty if it is unrouted."""
    dropped: dict[str, str]
    """The commodities whose routes no longer hold, and why."""
    change_price: float
    max_changes: int | None = None

    @classmethod
    def of(cls, plan: Plan, empty: Draft, change_price: float, max_changes: int | None = None) -> Self:
        if not 0 <= change_price < math.inf:
            raise InputError(f"A change price of {change_price} makes no sense. Use a number of at least 0.")
        if max_changes is not None and (not isinstance(max_changes, Integral) or int(max_changes) < 0):
            raise InputError(f"A limit of {max_changes!r} changes makes no sense. Use a whole number of at least 0.")
        instance, names = empty.instance, empty.instance.commodities.name
        paths, flaws = paths_of(instance, plan)
        dropped = {flaw.subject: flaw.detail for flaw in flaws}
        for name in list(dropped)[:MOST_EXPLAINED]:
            stranger = next((stop for stop in plan.routes[name] if stop not in instance.station_index), None)
            if stranger and (match := nearest(stranger[:100], instance.station_index)):
                dropped[name] += f" (did you mean {match!r}?)"
        kept = {}
        for k in sorted(paths, key=lambda k: (names[k] not in plan.pinned, -instance.commodities.penalty[k])):
            if not paths[k] or empty.try_assign(k, paths[k]):
                kept[k] = paths[k]
            elif len(dropped) < MOST_EXPLAINED or names[k] in plan.pinned:
                reasons = obstacles(instance, empty.snapshot(), empty.variant, k, paths[k])
                dropped[names[k]] = "; ".join(map(str, reasons))
            else:
                dropped.setdefault(names[k], "breaks a rule")
            if names[k] in plan.pinned and k not in kept:
                break
        for name in sorted(plan.pinned):
            if name in dropped or name not in instance.commodity_index:
                reason = dropped.get(name, "is not a commodity of this instance").removeprefix(f"{name}: ")
                raise InputError(f"The pinned route of {name} cannot be kept ({name}: {reason}). Change or unpin it.")
        routes = {names[k]: list(plan.routes[names[k]]) for k in kept}
        travelling = np.flatnonzero(instance.commodities.origin != instance.commodities.destination)
        named = (names[k] for k in travelling if names[k] in plan.routes or names[k] in plan.unrouted)
        original = {name: list(plan.routes.get(name) or ()) for name in named}
        return cls(Plan(routes, pinned=plan.pinned), paths, original, dropped, change_price, max_changes)

    def lay_out(self, draft: Draft) -> None:
        """Put the kept routes and the pins into an empty draft, and have it count its changes."""
        plan, index = router_of(draft).plan, draft.instance.commodity_index
        size, longest = len(plan.pinned), plan.network.longest_route

        def mask(names: Iterable[str]) -> Mask:
            return np.isin(np.arange(size), [index[name] for name in names])

        original = Routes.empty(size, longest)
        original.hops[mask(name for name, route in self.original.items() if route)] = NO_PATH
        for k, path in self.paths.items():
            if len(path) <= longest:
                original.legs[: len(path), k], original.hops[k] = path, len(path)
        max_changes = UNLIMITED if self.max_changes is None else min(self.max_changes, UNLIMITED)
        plan.revise(original, mask(self.original), self.change_price, max_changes)
        edits.become(plan, Routes(legs=original.legs, hops=original.hops * mask(self.kept.routes)))
        plan.pinned[mask(self.kept.pinned)] = True

    def judge(self, plan: Plan, verdict: Verdict, excess_price: float = 0.0) -> Verdict:
        """Add the pins and the changes to the checker's verdict. Each change too many steers by `excess_price`."""
        changed = {name for name, route in self.original.items() if list(plan.routes.get(name) or ()) != route}
        # A pinned commodity that the start plan does not name is to stay unrouted, unless it has nowhere to go.
        gained = {name for name in self.kept.pinned - self.original.keys() if len(plan.routes.get(name, ())) > 1}
        unpinned = sorted((changed & self.kept.pinned) | gained)
        excess = 0 if self.max_changes is None else max(0, len(changed) - self.max_changes)
        return replace(
            verdict,
            counts={**verdict.counts, "changed": len(changed)},
            broken=[*verdict.broken, *(f"{name}: its route is pinned" for name in unpinned)],
            missing=[*verdict.missing, CHANGE_LIMIT] if excess else verdict.missing,
            steering=verdict.steering + self.change_price * len(changed) + excess_price * excess,
        )


def dropped_lines(reasons: Mapping[str, str], most_others: int) -> list[str]:
    """The first dropped routes with their reasons, and up to `most_others` more by name."""
    names = list(reasons)
    lines = [f"  dropped {name}: {reasons[name].removeprefix(f'{name}: ')}" for name in names[:MOST_EXPLAINED]]
    if others := names[MOST_EXPLAINED:]:
        lines.append(f"  also dropped: {some_of(others, most_others)}")
    return lines

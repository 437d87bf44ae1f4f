"""Replanning: what still holds of an earlier plan, its pins, and the price of leaving it."""

import math
from dataclasses import dataclass, replace
from typing import Self

from fcrp_plugins.core.errors import InputError, nearest
from fcrp_plugins.core.problem import Verdict
from fcrp_plugins.model.checker import paths_of
from fcrp_plugins.model.obstacles import obstacles
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.routing import moves
from fcrp_plugins.routing.containers import Routes
from fcrp_plugins.routing.draft import Draft, editor_of

MOST_EXPLAINED = 20  # dropped routes; each explanation checks a whole plan


@dataclass(frozen=True)
class Start:
    kept: Plan
    paths: dict[int, list[int]]
    """Of `kept`, by commodity."""
    dropped: dict[str, str]
    """The commodities whose routes no longer hold, and why."""
    change_price: float

    @classmethod
    def of(cls, plan: Plan, empty: Draft, change_price: float) -> Self:
        if not 0 <= change_price < math.inf:
            raise InputError(f"A change price of {change_price} makes no sense. Use a number of at least 0.")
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
        return cls(Plan(routes, pinned=plan.pinned), kept, dropped, change_price)

    def lay_out(self, draft: Draft) -> None:
        """Put the kept routes and the pins into an empty draft."""
        editor = editor_of(draft)
        state = editor.state
        state.home = home = Routes.empty(len(state.pinned), state.network.longest_route)
        for k, path in self.paths.items():
            home.legs[: len(path), k], home.hops[k] = path, len(path)
        state.change_price, state.moved = self.change_price, int((home.hops > 0).sum())
        moves.become(editor, home)
        moves.commit(editor)
        state.pinned[[draft.instance.commodity_index[name] for name in self.kept.pinned]] = True

    def judge(self, plan: Plan, verdict: Verdict) -> Verdict:
        """Add the pins and the price of changes to the checker's verdict."""
        changed = {name for name, route in self.kept.routes.items() if list(plan.routes.get(name, ())) != route}
        unpinned = [
            name for name in self.kept.pinned if name in changed or (name in plan.routes) != (name in self.kept.routes)
        ]
        return replace(
            verdict,
            counts={**verdict.counts, "changed": len(changed)},
            broken=[*verdict.broken, *(f"{name}: its route is pinned" for name in sorted(unpinned))],
            steering=verdict.steering + self.change_price * len(changed),
        )

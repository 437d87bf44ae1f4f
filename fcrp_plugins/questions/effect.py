"""The answer to a what-if: two plans in two networks, compared by the names of stations and commodities."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.model.wording import money, some_of
from fcrp_plugins.questions.inquiry import Answer
from fcrp_plugins.questions.side import Side


@dataclass(frozen=True)
class WhatIf(Answer):
    """The effect of a change of the network, as `whatif` finds it. Each pair holds before, then after."""

    before: float | None
    """The cost of the best plan for the network as it is; None if no feasible plan was found."""
    after: float | None
    """Likewise for the changed network."""
    difference: float | None
    """After less before."""
    noise: float
    """No repeat strayed further from the difference than this. A difference within it shows nothing."""
    repeats: list[float]
    """The difference that each finished repeat found."""
    costs: dict[str, tuple[float, float]]
    """Each part of the cost."""
    trains: list[tuple[str, str, int, int]] = field(repr=False)
    """From, to, and the number of trains before and after, where that changes."""
    rerouted: dict[str, tuple[list[str], list[str]]] = field(repr=False)
    """The routes that change, by commodity; empty where it is unrouted or does not exist."""
    removed: dict[str, list[str]] = field(repr=False)
    """The "stations" and the "commodities" that the changed network lacks."""
    added: dict[str, list[str]] = field(repr=False)
    """Those that only the changed network has."""
    reasons: tuple[dict[str, str], dict[str, str]] = field(repr=False)
    """For a network without a feasible plan: what is in the way, by commodity."""
    plans: tuple[Plan, Plan] = field(repr=False)
    """Both checked. Where the cost is None, the plan leaves out commodities that must be routed."""
    edits: list[str] = field(default_factory=list)
    """What was changed in the network and the rules, such as "Essen: max_cars 271 → 0"."""
    sorting: list[tuple[str, str, list[str], list[str]]] = field(default_factory=list, repr=False)
    """The entries of the sorting tables that change: station, destination, and the next stations before and after."""

    @property
    def shows_effect(self) -> bool:
        """Whether the difference is greater than the noise."""
        return self.difference is not None and abs(self.difference) > self.noise

    @property
    def conclusion(self) -> str:
        """The result in plain words."""
        traffic = {"no longer carried": self.removed["commodities"], "new": self.added["commodities"]}
        notes = [
            f" Part of that is due to commodities that are {word}: {some_of(names, 3)}."
            for word, names in traffic.items()
            if names
        ]
        return self._verdict + ("".join(notes) if self.difference else "")

    @property
    def _verdict(self) -> str:
        if self.difference is None:
            which = {(True, True): "either network", (True, False): "the network as it is"}
            where = which.get((self.before is None, self.after is None), "the changed network")
            return f"No feasible plan was found for {where}, so there is no difference to state."
        if len(self.repeats) < 2:
            return "This shows nothing: the search ended before it could be repeated. Give it more time."
        if not self.difference and not self.noise:
            return "The change shows no effect: in every repeat, the best plans for both networks cost the same."
        if not self.shows_effect:
            return (
                f"The change shows no effect: the difference of {money(self.difference, '+')} is within the search's "
                f"noise of {money(self.noise)}. More time may reveal a small effect."
            )
        amount = money(abs(self.difference))
        effect = f"costs {amount} more" if self.difference > 0 else f"saves {amount}"
        share = f" ({abs(self.difference) / self.before:.2%})" if self.before else ""
        margin = f", give or take {money(self.noise)}." if self.noise else ". Every repeat found the same."
        return f"The change {effect}{share}{margin}"

    def as_dict(self) -> dict[str, Any]:
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "plans"}
        return {"conclusion": self.conclusion, "shows_effect": self.shows_effect, **values}


def compared_costs(before: Side, after: Side) -> dict[str, tuple[float, float]]:
    """A part that only one network has costs nothing in the other."""
    old, new = before.verdict.parts, after.verdict.parts
    return {part: (old.get(part, 0.0), new.get(part, 0.0)) for part in {**old, **new}}


def changed_trains(before: Side, after: Side) -> list[tuple[str, str, int, int]]:
    """The greatest change first."""
    old, new = _trains(before), _trains(after)
    both = [(*ends, old.get(ends, 0), new.get(ends, 0)) for ends in sorted(old | new)]
    return sorted((row for row in both if row[2] != row[3]), key=lambda row: -abs(row[3] - row[2]))


def _trains(side: Side) -> dict[tuple[str, str], int]:
    trains, name, relations = side.audit().traffic.trains, side.instance.stations.name, side.instance.relations
    return {(name[relations.tail[r]], name[relations.head[r]]): int(trains[r]) for r in np.flatnonzero(trains)}


def changed_routes(before: Side, after: Side) -> dict[str, tuple[list[str], list[str]]]:
    old, new = before.plan.routes, after.plan.routes
    both = {name: (list(old.get(name, ())), list(new.get(name, ()))) for name in {**old, **new}}
    return {name: routes for name, routes in both.items() if routes[0] != routes[1]}


def unshared(one: Instance, other: Instance) -> dict[str, list[str]]:
    """The stations and commodities that the other network lacks."""
    return {
        "stations": [name for name in one.stations.name if name not in other.station_index],
        "commodities": [name for name in one.commodities.name if name not in other.commodity_index],
    }

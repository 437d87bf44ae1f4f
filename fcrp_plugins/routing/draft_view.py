"""What a solver can read off a working plan. `Draft` adds the ways to change it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fcrp_plugins.model.instance import TOLERANCE, Floats, Indices, Instance
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.model.variant import Variant
from fcrp_plugins.routing import queries
from fcrp_plugins.routing.arguments import row, rows
from fcrp_plugins.routing.packed import PackedRoutes
from fcrp_plugins.routing.plan import WorkingPlan, cost, keeps_limits, objective
from fcrp_plugins.routing.records import UNLIMITED
from fcrp_plugins.routing.resources import OWN, OWN_CARS

FREE_TRAIN_SHARE = 0.05  # where trains cost nothing, this share of a commodity's cost stands in for their price


class Room(NamedTuple):
    """A figure for each limit of some stations. Each member is an array with an entry for each of those stations."""

    tracks_in: Floats
    tracks_out: Floats
    trains_in: Floats
    trains_out: Floats
    cars: Floats


class DraftView:
    def __init__(self, instance: Instance, variant: Variant, plan: WorkingPlan) -> None:
        self.instance, self.variant = instance, variant
        self._plan = plan
        self._sizes = {
            "commodity": len(instance.commodities),
            "relation": len(instance.relations),
            "station": len(instance.stations),
        }

    @property
    def cost(self) -> float:
        """What to minimise: the objective, plus a prohibitive amount for each unrouted commodity without a penalty.

        The price of changes to a start plan is in it, with a prohibitive amount for each past their limit. So is the
        price of passing a limit.
        """
        return cost(self._plan)

    @property
    def running_cost(self) -> float:
        """The objective without penalties."""
        return self._plan.running_cost + self._plan.resources.excess_cost

    @property
    def is_valid(self) -> bool:
        """Whether no limit is passed at a price. It can be false only after `price_limits`."""
        return keeps_limits(self._plan)

    @property
    def has_priced_limits(self) -> bool:
        """Whether the limits of stations and resources may be passed at a price."""
        return self._plan.resources.is_priced

    @property
    def metrics(self) -> dict[str, float]:
        """What the run loop follows over time."""
        plan = self._plan
        is_feasible = plan.missing == 0 and plan.changes <= plan.max_changes
        return {"routed": len(plan.pinned) - plan.unrouted.size, "feasible": is_feasible, "objective": objective(plan)}

    def snapshot(self) -> Plan:
        """The routes as they stand, safe from later changes. It is cheap, and `restore` goes back to it."""
        plan, names = self._plan, self.instance.commodities.name
        unrouted = frozenset(names[k] for k in plan.unrouted.items[: plan.unrouted.size].tolist())
        return Plan(PackedRoutes(self.instance, plan.routes), str(self.variant), unrouted=unrouted)

    @property
    def routed(self) -> Indices:
        """The commodities that have a route and are not pinned."""
        return np.flatnonzero((self._plan.routes.hops > 0) & ~self._plan.pinned)

    @property
    def unrouted(self) -> Indices:
        """The commodities that have no route and are not pinned."""
        waiting = np.sort(self._plan.unrouted.items[: self._plan.unrouted.size]).astype(np.int64)
        return waiting[~self._plan.pinned[waiting]]

    @cached_property
    def least_time(self) -> Floats:
        """For each commodity, a lower bound on the hours of any route."""
        commodities = self.instance.commodities
        return self._plan.network.least_time[commodities.destination, commodities.origin]

    @property
    def legs(self) -> tuple[Indices, Indices]:
        """The commodity and the relation of every leg in the plan."""
        routes = self._plan.routes
        hop, commodity = np.nonzero(np.arange(routes.hops.max(initial=0))[:, None] < routes.hops)
        return commodity, routes.legs[hop, commodity].astype(np.int64)

    def path(self, commodity: int) -> Indices:
        """The relations of one commodity, in order; none if it is unrouted."""
        return queries.path_of(self._plan, self._row(commodity, "commodity"))

    def riders(self, relation: int) -> Indices:
        """The commodities on a relation."""
        return queries.riders_of(self._plan, self._row(relation, "relation"))

    def passing_through(self, station: int) -> Indices:
        """The commodities that change trains at a station."""
        return queries.in_transit_at(self._plan, self._row(station, "station"))

    def travelling(self, first: int, then: int) -> Indices:
        """The commodities that leave one station and later reach another. A direct train might suit them."""
        return queries.visiting_in_turn(self._plan, self._row(first, "station"), self._row(then, "station"))

    def running_at(self, station: int) -> Indices:
        """The relations out of and into a station that have a train."""
        s, sides = self._row(station, "station"), (self._plan.leaving, self._plan.arriving)
        return np.concatenate([side.items[s, : side.size[s]] for side in sides], dtype=np.int64)

    def trains(self, relations: ArrayLike | None = None) -> Indices:
        """The trains on these relations, or on each."""
        return self._plan.relations["trains"][self._rows_or_all(relations, "relation")].astype(np.int64)

    def load(self, relations: ArrayLike | None = None) -> Floats:
        """The load on these relations, or on each, in trains: 1.5 is one and a half trains' worth."""
        table, chosen = self._plan.relations, self._rows_or_all(relations, "relation")
        by_length = table["length"][chosen] * table["per_length"][chosen]
        return np.maximum(by_length, table["weight"][chosen] * table["per_weight"][chosen])

    @property
    def train_price(self) -> float:
        """What a typical train of this plan costs to open: a natural unit for temperatures and prices."""
        plan = self._plan
        opening, running = plan.relations["opening_cost"], plan.relations["trains"] > 0
        typical = (opening[running] if running.any() else opening).mean() if len(opening) else 0.0
        return float(max(typical, FREE_TRAIN_SHARE * self.running_cost / max(1, len(plan.pinned)))) or 1.0

    def room(self, stations: ArrayLike | None = None) -> Room:
        """What is left of the limits of these stations, or of each: infinite without a limit, negative past it."""
        spare = self._of_stations("spare", stations)
        counts = spare[:OWN_CARS]
        return Room._make([*np.where(counts > UNLIMITED / 2, np.inf, counts), spare[OWN_CARS] - TOLERANCE])

    def limit_prices(self, stations: ArrayLike | None = None) -> Room:
        """What it costs to pass each limit of these stations, or of each, by one. Infinite for a hard limit."""
        return Room._make(self._of_stations("price", stations))

    def _of_stations(self, field: str, stations: ArrayLike | None) -> Floats:
        """A field of the stations' own resources, at [limit, station]."""
        own = self._plan.resources.items[field][: OWN * self._sizes["station"]].reshape(-1, OWN)
        return own[self._rows_or_all(stations, "station")].T.copy()

    def _row(self, given: int, kind: str) -> int:
        return row(given, self._sizes[kind], kind)

    def _rows(self, given: ArrayLike, kind: str) -> Indices:
        return rows(given, self._sizes[kind], kind)

    def _rows_or_all(self, given: ArrayLike | None, kind: str) -> Indices | slice:
        return slice(None) if given is None else self._rows(given, kind)

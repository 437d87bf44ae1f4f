"""A plan: the stations at which each commodity changes trains."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.model.variant import Variant

Route = Sequence[str]


@dataclass(frozen=True, repr=False)
class Plan:
    """A route for each routed commodity, as in `Plan({"coal": ["Aalen", "Bonn", "Celle"]})`.

    Values of the wrong kind raise `InputError`. Whether the routes fit a network is for `check` to say.
    """

    routes: Mapping[str, Route]
    """Station names from origin to destination, by commodity name. An unrouted commodity is absent."""
    variant: str | None = None
    objective: float | None = None
    """What the plan's file claims, for the checker to confirm."""
    pinned: frozenset[str] = frozenset()
    """Commodities whose routes a search that starts from this plan must keep."""
    instance_digest: str | None = field(default=None, compare=False)
    """The `essence` of the instance that the plan was made for, if its file says so."""
    unrouted: frozenset[str] = field(default=frozenset(), compare=False)
    """Commodities that the plan names without a route. Routing one of them counts as a change to the plan."""
    stuck: Mapping[str, str] = field(default_factory=dict, compare=False)
    """For a plan that follows a sorting table: where each commodity stuck that did not arrive."""

    def __post_init__(self) -> None:
        if not isinstance(self.routes, Mapping):
            raise InputError("A plan's routes are a dict, with a list of station names for each commodity's name.")
        if isinstance(self.routes, dict):  # a search's own mapping builds its routes only when they are read
            _validate_routes(self.routes)
        if self.variant:
            object.__setattr__(self, "variant", str(Variant(self.variant)))
        if self.objective is not None and not (isinstance(self.objective, Real) and math.isfinite(self.objective)):
            raise InputError(f"A plan's objective cannot be {self.objective!r}. Give a finite number, or None.")
        for kind in ("pinned", "unrouted"):
            if not _are_names(names := getattr(self, kind)):
                raise InputError(f"A plan's {kind} commodities cannot be {names!r}. Give a set of names.")
            object.__setattr__(self, kind, frozenset(names))

    def __repr__(self) -> str:
        return f"Plan({len(self.routes):,} routes)"


def _validate_routes(routes: Mapping[str, Route]) -> None:
    for name, route in routes.items():
        if not isinstance(name, str):
            raise InputError(f"A plan's routes go by the commodity's name, and {name!r} is not text.")
        if route is not None and not (isinstance(route, Sequence) and _are_names(route)):
            raise InputError(f"The route of {name} cannot be {route!r:.80}. Give a list of station names.")


def _are_names(names: object) -> bool:
    return isinstance(names, Collection) and not isinstance(names, str) and all(isinstance(each, str) for each in names)

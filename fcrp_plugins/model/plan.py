"""A plan: the stations at which each commodity changes trains."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

Route = Sequence[str]


@dataclass(frozen=True, repr=False)
class Plan:
    routes: Mapping[str, Route]
    """Station names from origin to destination, by commodity name. An unrouted commodity is absent."""
    variant: str | None = None
    objective: float | None = None
    """What the plan's file claims, for the checker to confirm."""
    pinned: frozenset[str] = frozenset()
    """Commodities whose routes a search that starts from this plan must keep."""

    def __repr__(self) -> str:
        return f"Plan({len(self.routes):,} routes)"

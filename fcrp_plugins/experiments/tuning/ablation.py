"""The ablation: a walk from the defaults to the winner, one change at a time, which shows what each is worth."""

import math
from dataclasses import dataclass

import numpy as np

from fcrp_plugins.experiments.tuning.dimension import LARGEST, Point
from fcrp_plugins.experiments.tuning.final import Entrant, Final
from fcrp_plugins.experiments.tuning.space import Space
from fcrp_plugins.experiments.tuning.surrogate import Surrogate

MAX_STEPS = 12  # each costs a round of runs, so the changes that seem to matter least come together in the last


@dataclass(frozen=True)
class Step:
    change: str
    saving: float
    """The share of the defaults' cost that this change and all before it save."""


def ablation(space: Space, final: Final, winner: Entrant) -> list[Step]:
    """Measured on the final's cases. Raises TimeoutError if the time budget has no room for it."""
    path = _path(space, final.surrogate, winner.point)
    entrants = final.enter([(winner.trial, point) for _, point in path])
    return [Step(change, -math.expm1(entrant.score)) for (change, _), entrant in zip(path, entrants, strict=True)]


def _path(space: Space, surrogate: Surrogate | None, goal: Point) -> list[tuple[str, Point]]:
    """Each step takes the change that the surrogate expects most of. Trying them all would take far more runs."""
    point = space.start
    path = [("the study's own settings", point)] if space.allows(point) and not space.gives_defaults(point) else []
    while point != goal:
        names = [name for name in space.dimensions if _ends(point, name) != _ends(goal, name) and name in goal]
        moves = {
            name: space.completed(point | {name: goal[name], name + LARGEST: _ends(goal, name)[1]}) for name in names
        }
        possible = [name for name, moved in moves.items() if moved != point and space.allows(moved)]
        if not possible or (len(path) >= MAX_STEPS - 1 and len(names) > 1):
            return [*path, (f"{len(names)} more changes", goal)]
        name = possible[int(np.argmin(surrogate.scores([moves[name] for name in possible]))) if surrogate else 0]
        before = point.get(name, space.dimensions[name].default)
        path.append((f"{name}: {_shown(before)} → {_shown(space.setting(goal, name))}", point := moves[name]))
    return path


def _ends(point: Point, name: str) -> tuple[object, object]:
    return point.get(name, ...), point.get(name + LARGEST, point.get(name, ...))


def _shown(value: object) -> str:
    return (
        str(value).lower()
        if isinstance(value, bool | None)
        else f"{value:g}"
        if isinstance(value, float)
        else str(value)
    )

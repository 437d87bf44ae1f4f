"""The older hooks, as adapters onto parts. Subclasses that set them keep working; new code passes parts."""

import warnings
from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from fcrp_plugins import Draft, Solver, native, parts
from fcrp_plugins.parts import Move, Parts, Situation

Score = Callable[[Situation], np.ndarray]
"""One number for each commodity; the highest goes first."""


class Ruin(IntEnum):
    """The members of `Lns.ruins`. Each stands for one of the ruin operators in `fcrp_plugins.parts`."""

    CLOSE = 0
    CLOSE_SEVERAL = 1
    SHORTCUT = 2
    REDIRECT = 3
    NEIGHBOURS = 4
    SINGLE = 5


_OPERATORS = {
    Ruin.CLOSE: parts.CloseTrain,
    Ruin.CLOSE_SEVERAL: parts.CloseSeveral,
    Ruin.SHORTCUT: parts.Shortcut,
    Ruin.REDIRECT: parts.Redirect,
    Ruin.NEIGHBOURS: parts.Neighbours,
    Ruin.SINGLE: parts.SingleCommodity,
}
_DISCOUNT_SHARE, _EVICTION_SHARE, _FUNCTION_SHARE = 0.7, 0.35, 2.0  # the defaults of that release


def _may_replace(solver: Solver, kind: str, old: str) -> bool:
    """An old setting shapes the usual parts only. Parts that the user has chosen are what runs."""
    ours = next(each for each in type(solver).__mro__ if each.__module__.startswith("fcrp_plugins.solvers."))
    assert issubclass(ours, Solver)
    is_chosen = getattr(solver, kind) != ours.model_fields[kind].default
    if is_chosen:
        warnings.warn(f"The older setting {old} is ignored, since {kind} is set too. Keep only one.", stacklevel=2)
    return not is_chosen


class LnsHooks(Solver):
    discount_share: Annotated[float, Field(ge=0, le=1)] = _DISCOUNT_SHARE
    """The share of moves with a discount on new trains. Kept for old configs; prefer setting `repair`."""
    eviction_share: Annotated[float, Field(ge=0, le=1)] = _EVICTION_SHARE
    """The share of moves in which a commodity may push others. Kept for old configs too."""

    ruins: ClassVar[Sequence[Ruin | Callable[[Draft, np.random.Generator], ArrayLike]]] = tuple(Ruin)

    def _with_hooks(self, given: Parts) -> Parts:
        assert isinstance(given.ruin, Sequence)
        left_out = {kind for member, kind in _OPERATORS.items() if member not in self.ruins}
        ruin = list(given.ruin)
        if any(type(part) in left_out for part in ruin) and _may_replace(self, "ruin", "ruins"):
            ruin = [part for part in ruin if type(part) in {*_OPERATORS.values(), parts.MakeRoom} - left_out]
        ruin += [_FunctionRuin(function=each, share=_FUNCTION_SHARE) for each in self.ruins if callable(each)]
        discount, eviction = self.discount_share, self.eviction_share
        old = ["discount_share"] * (discount != _DISCOUNT_SHARE) + ["eviction_share"] * (eviction != _EVICTION_SHARE)
        if not old or not _may_replace(self, "repair", " and ".join(old)):
            return given._replace(ruin=ruin)
        shares: list[tuple[Any, float, dict[str, float]]] = [
            (parts.Cheapest, (1 - discount) * (1 - eviction), {}),
            (parts.Discounted, discount * (1 - eviction), {}),
            (parts.Evicting, eviction, {"discount_chance": discount}),
        ]
        return given._replace(ruin=ruin, repair=[kind(share=share, **more) for kind, share, more in shares if share])


def _size(now: Situation) -> np.ndarray:
    return now.noisy(now.draft.instance.commodities.cars)


def _little_slack(now: Situation) -> np.ndarray:
    commodities = now.draft.instance.commodities
    time_used = np.minimum(now.draft.least_time / np.maximum(commodities.max_time, 1e-9), 1)
    return _size(now) * (parts.LittleSlack().base + time_used + 1 / (1 + commodities.max_classifications))


def _past_failures(now: Situation) -> np.ndarray:
    return _size(now) * (1 + parts.PastFailures().weight * now.failures)


def _short_haul(now: Situation) -> np.ndarray:
    return _size(now) / (now.draft.least_time + 1e-9) ** 2


class RrHooks(Solver):
    rip_scores: ClassVar[Sequence[Score]] = tuple(
        part.scores
        for part in (parts.PoorlyFilled(), parts.Imbalance(), parts.Detour(), parts.SameYards(), parts.SameRegion())
    )
    route_scores: ClassVar[Sequence[Score]] = (_size, _little_slack, _past_failures, _short_haul)
    leg_weights: ClassVar[Callable[[Draft, int], ArrayLike] | None] = None

    def _with_hooks(self, given: Parts) -> Parts:
        kind = type(self)
        if kind.rip_scores is not RrHooks.rip_scores and _may_replace(self, "ruin", "rip_scores"):
            given = given._replace(ruin=[_ScoreRuin(function=score) for score in kind.rip_scores])
        if kind.route_scores is not RrHooks.route_scores and _may_replace(self, "order", "route_scores"):
            given = given._replace(order=[_ScoreOrder(function=score) for score in kind.route_scores])
        if kind.leg_weights and _may_replace(self, "repair", "leg_weights"):
            given = given._replace(repair=_WeightedRepair(function=kind.leg_weights))
        return given


class _Adapter(parts.MovePart):
    function: Callable[..., Any]

    @property
    def name(self) -> str:
        owner = getattr(self.function, "__self__", None)
        return owner.name if isinstance(owner, parts.MovePart) else getattr(self.function, "__name__", "function")


class _FunctionRuin(_Adapter, parts.RuinOperator):
    def ruin(self, move: Move) -> None:
        with move.draft.trial():  # whatever the function does to the draft is undone
            chosen = np.ravel(self.function(move.draft, move.rng))
            move.draft.rip(chosen)  # which checks the numbers
        native.take_out_all(move, chosen.astype(np.int64))


class _ScoreRuin(_Adapter, parts.RipByScore):
    def scores(self, now: Situation) -> np.ndarray:
        return self.function(now)


class _ScoreOrder(_Adapter, parts.Order):
    def new_memory(self, move: Move) -> dict[int, float]:
        return {}

    def priority(self, move: Move, commodity: int) -> float:
        if not self.memory:  # a new move: the score is asked once, and each commodity uses up its entry
            scores = np.asarray(self.function(Situation.of(move)), float)
            if scores.shape != move.commodities.cars.shape:
                raise ValueError(f"the score {self.name} must return one number per commodity")
            self.memory.update({k: scores[k] for k in native.taken_out(move).tolist()})
        return self.memory.pop(commodity)


class _WeightedRepair(_Adapter, parts.Repair):
    def repair(self, move: Move, commodity: int, limit: float) -> None:
        move.draft.route(commodity, weights=self.function)

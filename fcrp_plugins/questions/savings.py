"""The answer to where to invest: a ranking of limits, and how far it can be trusted."""

from dataclasses import dataclass, field, fields
from typing import Any

from fcrp_plugins.model.plan import Plan
from fcrp_plugins.model.wording import money, some_of
from fcrp_plugins.questions.inquiry import Answer
from fcrp_plugins.questions.limits import title_of

NOISE_EXPLAINED = (
    "The noise is how far independent searches disagreed about a saving, so trust only one that is well above it."
)


@dataclass(frozen=True)
class Bottleneck:
    """One limit, and what raising it alone saves."""

    station: str
    """The name of the station, or of the resource or the relation."""
    limit: str
    """A station's `tracks`, `trains` or `cars`, a `resource`, or a relation's `max_trains`."""
    saving: float
    """Before less after."""
    noise: float
    """No independent repeat strayed further from the saving than this. For a limit that dropped out early, it is at
    least the second most that the longer searches added to another."""
    before: float
    """The cost with the limit as it is. Each limit has its own, which has whatever its searches gained anyway."""
    after: float
    plans: tuple[Plan, Plan] = field(repr=False)
    """The checked plans that have these two costs."""
    change: str = ""
    """What is raised from what to what, as in "max_cars 270 → 297"."""
    repeats: tuple[float, ...] = ()
    """The saving that each independent repeat found."""


@dataclass(frozen=True)
class Bottlenecks(Answer):
    """The answer of `bottlenecks`."""

    cost: float
    """Of the plan from which the searches began: the given one, after some improvement."""
    limits: list[Bottleneck]
    """Each that was tried, the greatest saving first."""
    untried: int
    """How many less promising limits there was no time for."""
    together: tuple[str, ...] = ()
    """The limits that a cheaper plan passed when all were raised at once."""

    @property
    def is_settled(self) -> bool:
        """Whether the first place saves more than its noise, and no other limit that was tried may save more."""
        return bool(self.limits) and self.limits[0].saving > self.limits[0].noise and not self._rivals

    @property
    def _rivals(self) -> list[Bottleneck]:
        first, *others = self.limits
        return [each for each in others if each.saving + each.noise > first.saving - first.noise + 1e-9 * self.cost]

    @property
    def headline(self) -> str:
        """The answer in one sentence."""
        if not self.limits:
            return "There was no time to try a limit." if self.untried else "No station has a limit to raise."
        first = self.limits[0]
        if not first.saving:
            return "No saving was found in raising one limit alone."
        amount = money(first.saving) + (f", give or take {money(first.noise)}" if first.noise else "")
        if self.is_settled:
            return f"Raising {_called(first)} saves most: {amount}."
        return f"The ranking is not settled: raising {_called(first)} leads with a saving of {amount}."

    @property
    def details(self) -> str:
        """What follows the headline."""
        if not self.limits:
            return ""
        sentences, first = [], self.limits[0]
        if first.saving:
            sentences.append(f"That is {first.change}.")
        elif len(self.together) > 1:
            sentences.append(f"A cheaper plan was found by raising these together: {some_of(self.together, 6)}.")
        if first.saving and not self.is_settled:
            rivals = some_of([_called(each) for each in self._rivals if each.saving], 3)
            doubt = f"Raising {rivals} may save as much." if rivals else "The noise is too great to trust it."
            sentences.append(f"{doubt} Give it more time.")
        return " ".join(sentences)

    @property
    def method(self) -> str:
        """How much was tried."""
        if not self.limits:
            return ""
        tried = f"{len(self.limits):,} of {len(self.limits) + self.untried:,} limits were raised, one at a time."
        advice = " With more time, more are tried." * bool(self.untried)
        return f"{tried} {sum(each.saving > 0 for each in self.limits) or 'None'} saved money.{advice}"

    @property
    def conclusion(self) -> str:
        """The result in plain words."""
        return " ".join(filter(None, [self.headline, self.details, self.method]))

    def as_dict(self) -> dict[str, Any]:
        names = [each.name for each in fields(Bottleneck) if each.name != "plans"]
        limits = [{name: getattr(limit, name) for name in names} for limit in self.limits]
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return values | {"limits": limits, "conclusion": self.conclusion, "is_settled": self.is_settled}


def _called(each: Bottleneck) -> str:
    return title_of(each.station, each.limit)

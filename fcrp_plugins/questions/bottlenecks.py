"""Where to invest: what a little more of each limit would save."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from heapq import nlargest
from itertools import compress, product, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fcrp_plugins.core.errors import SolverError
from fcrp_plugins.core.problem import Watch
from fcrp_plugins.experiments.outcome import Outcome
from fcrp_plugins.model.checker import variant_for
from fcrp_plugins.model.instance import TOLERANCE, Indices, Instance
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.model.terms import Terms
from fcrp_plugins.problem.unservable import why_infeasible
from fcrp_plugins.questions.effort import SETUP, Effort, upkeep
from fcrp_plugins.questions.inquiry import Inquiry, asked_about
from fcrp_plugins.questions.limit_prices import sure_savings, worth_of
from fcrp_plugins.questions.limits import Cell, Limit, fullness, raisable, raised, stations_of
from fcrp_plugins.questions.pair import Pair, Search, noise_of, with_changes
from fcrp_plugins.questions.savings import Bottleneck as Bottleneck, Bottlenecks as Bottlenecks
from fcrp_plugins.questions.side import Side
from fcrp_plugins.routing.draft import Draft
from fcrp_plugins.solvers.lns import Lns

REPEATS = 4  # which share nothing but the given plan, so that they differ as two runs would
SEARCHES_PER_REPEAT = 6  # a budget for fewer has fewer repeats
SETTLING_SHARES = (0.16, 0.24)  # of the budget: ever longer searches improve the given plan, while they gain
SETTLED = 0.001  # of the cost: after a smaller gain the plan is good enough to measure savings on
PROBING_SHARE, PRICING_SHARE = 0.07, 0.04  # of the budget, to choose the candidates
WORK_PER_COMMODITY = 2e-4  # of the shortest search that finds most savings
WIDE, LONGEST = 3, 5  # times that: a search that long need not stay near the limit, and several beat one that is longer
CROWDING = 3  # the first round may take this many times its limits, to have all that are likely to save
CONTROL_SHARE = 0.5  # of a search's work, to gain the same without the raised limit
COOL = Lns(reheat=0.1, end_heat=0.02)  # a short search that starts warmer does not find its way back to a good plan


class Round(NamedTuple):
    """After each, only the limits with the greatest savings go on."""

    share: float
    """Of what is left of the budget."""
    limits: int
    """So many take part, and more if each can still have searches of this `length`."""
    length: float
    """As a multiple of the shortest search."""
    solver: Lns
    repeats: slice = slice(REPEATS)


ROUNDS = (
    Round(0.14, 4, 1, COOL, slice(1)),
    Round(0.16, 4, 1.5, Lns(), slice(1, 2)),  # a second look, which finds other savings than a cool search does
    Round(0.3, 4, 2, COOL),
    Round(0.5, 3, 6, Lns()),
    Round(1, 2, 12, Lns()),
)


def bottlenecks(
    instance: Instance,
    plan: Plan,
    variant: str | None = None,
    *,
    time_limit: float | None = None,
    work_limit: float | None = None,
    seed: int = 0,
    out: str | Path | None = None,
    track: bool = True,
    watch: Watch | None = None,
) -> Bottlenecks:
    """Rank the limits of stations, relations and resources by what a little more of each would save.

    It first improves `plan`. Searches that may pass the limits then pick the candidates, and independent repeats
    measure each saving and its noise. The leaders get most of the time. The arguments are those of `whatif`.

        for each in bottlenecks(instance, read_plan("monday")).limits[:5]:
            print(each.station, each.change, each.saving, each.noise)
    """
    inquiry = _Bottlenecks(plan, Side(instance, variant_for(instance, plan, variant), plan))
    return inquiry.ask(time_limit, work_limit, seed, out, track, watch)


@dataclass
class _Candidate:
    limit: Limit
    raised: Side
    near: Indices
    """The stations at which moves begin, since there the two plans should differ."""
    repeats: list[Pair] = field(default_factory=list)
    savings: list[float] = field(default_factory=list)
    """After each round that it took part in."""

    def best(self) -> Pair:
        """The cheapest plan before and the cheapest after. So a repeat with a poor plan before books no saving."""
        before = min((pair.before for pair in self.repeats), key=_cost)
        after = min((pair.after for pair in self.repeats), key=_cost)
        best = Pair(before.copy(), after.copy())
        for pair in self.repeats:
            best.after.offer(with_changes(before.plan, pair.before.plan, pair.after.plan))
        best.exchange()
        return best

    @property
    def saving(self) -> float:
        return _saving(self.best())


def _cost(side: Side) -> float:
    return side.verdict.objective


def _saving(pair: Pair) -> float:
    return abs(pair.difference or 0.0)


class _Bottlenecks(Inquiry[Bottlenecks]):
    name, solves, solver = "bottlenecks", 3.0, Lns()

    def __init__(self, plan: Plan, base: Side) -> None:
        self.problem, self._base = asked_about(base, plan), base
        self._terms = Terms(base.instance, base.problem.variant)
        self._limits: list[Limit] = []
        self._tried: list[_Candidate] = []
        self._together: tuple[str, ...] = ()
        self._ranked: list[tuple[_Candidate, Pair]] = []

    def search(self, effort: Effort) -> None:
        repeats = self._settled(effort)
        if not repeats or not self.problem.size:
            return
        self._limits, passed = self._by_promise(repeats, effort)
        first, *later = ROUNDS
        room = self._room_in(first, 1, effort)
        wanted = len(self._limits) if len(self._limits) <= CROWDING * room else min(passed, CROWDING * room)
        chosen = self._limits[: max(first.limits, room, wanted)]
        for done, limit in enumerate(chosen):
            if effort.must_stop:
                return
            candidate = _Candidate(limit, self._with_more(limit.cells, effort), stations_of(self._terms, limit))
            self._measure(candidate, 0, repeats[0], first, effort, _next_share(first, done, len(chosen)))
            candidate.savings.append(candidate.saving)
            self._tried.append(candidate)
        self._admit_sure(self._limits[len(chosen) :], len(chosen), repeats[0], effort)
        racing = self._tried
        for each_round in later[: 1 + effort.affords(self.problem) // (2 * len(repeats))]:
            numbers = range(len(repeats))[each_round.repeats] or range(1)
            room = self._room_in(each_round, len(numbers), effort)
            racing = _leaders(racing, each_round.limits, room, len(repeats))
            turns = list(product(racing, numbers))
            for done, (candidate, number) in enumerate(turns):
                if effort.must_stop:
                    return
                share = _next_share(each_round, done, len(turns))
                self._measure(candidate, number, repeats[number], each_round, effort, share)
            for candidate in racing:
                candidate.savings.append(candidate.saving)

    def _admit_sure(self, limits: list[Limit], most: int, base: Side, effort: Effort) -> None:
        """A limit that the plan passes at a price saves money without any search, so it joins the race."""
        sure = zip(limits, sure_savings(limits, base, self._terms), strict=True)
        for limit, saving in nlargest(most, sure, key=lambda each: each[1]):
            if not saving or effort.must_stop:
                return
            more = self._with_more(limit.cells, effort)
            pair = Pair(base.copy(), more.restarted(base.plan))
            self._tried.append(_Candidate(limit, more, stations_of(self._terms, limit), [pair], [_saving(pair)]))

    def _settled(self, effort: Effort) -> list[Side]:
        """The feasible plan that each repeat begins with, the cheapest first.

        A poor plan is improved first, or the luck of each search would drown what a limit is worth.
        """
        count = min(REPEATS, max(1, effort.affords(self.problem) // SEARCHES_PER_REPEAT))
        repeats, budget = [self._base.copy() for _ in range(count)], effort.portion(1) / count
        for side in repeats:
            draft = side.carried(side.plan, effort)
            for share in SETTLING_SHARES:
                cost = draft.cost
                draft.improve(self.solver, work_limit=share * budget)
                side.offer_found(draft)
                self._base.offer(side.plan)
                if effort.must_stop or (draft.cost > (1 - SETTLED) * cost and side.cost is not None):
                    break
            if effort.must_stop:
                break
        return sorted((side for side in repeats if side.cost is not None), key=_cost)

    def _by_promise(self, repeats: list[Side], effort: Effort) -> tuple[list[Limit], int]:
        """The limits, and how many of them get passed when all are raised at once.

        Those come first. After that, the order is by their price, and then the tightest first.
        """
        flows = [side.audit().traffic for side in repeats]
        limits = raisable(self._terms, flows)
        if not limits or effort.must_stop:
            return limits, 0
        loose = self._with_more([cell for limit in limits for cell in limit.cells], effort)
        work, is_passed = effort.portion(PROBING_SHARE) / len(repeats), np.zeros(len(limits), bool)
        for base in takewhile(lambda _: not effort.must_stop, repeats):
            pair = Pair(base.copy(), loose.restarted(base.plan))
            pair.search_after(*_searches(COOL, work, None), effort)
            base.offer(pair.before.plan)
            passes = (fullness(limits, pair.after.audit().traffic) > TOLERANCE) & bool(pair.difference)
            self._together = self._together or tuple(limit.title for limit in compress(limits, passes))
            is_passed |= passes
        worth = worth_of(limits, self._base, self._terms, effort, effort.portion(PRICING_SHARE))
        is_idle = np.array([not any(cell.now for cell in limit.cells) for limit in limits])  # a forbidden relation
        order = np.lexsort((-fullness(limits, flows[0]), is_idle, -np.array(worth), ~is_passed))
        return [limits[at] for at in order], int(is_passed.sum())

    def _room_in(self, this: Round, repeats: int, effort: Effort) -> int:
        """For how many limits a round has time."""
        searches = this.share * effort.affords(self.problem, this.length * WORK_PER_COMMODITY * self.problem.size)
        return int(searches / repeats)

    def _with_more(self, cells: Sequence[Cell], effort: Effort) -> Side:
        effort.add_work(upkeep(self.problem))
        return Side(raised(self._base.instance, cells), self.problem.variant, self._base.start)

    def _measure(
        self, candidate: _Candidate, number: int, base: Side, this: Round, effort: Effort, share: float
    ) -> None:
        """One more round in one repeat. `base` gathers what that repeat gains without any raised limit."""
        if number == len(candidate.repeats):
            candidate.repeats.append(Pair(base.copy(), candidate.raised.restarted(base.plan)))
        pair = candidate.repeats[number]
        pair.catch_up(base.plan)
        work, shortest = effort.portion(share), WORK_PER_COMMODITY * self.problem.size
        count = max(1, round(work / max(LONGEST * shortest, LONGEST * SETUP)))
        searches = _searches(this.solver, work / count, candidate.near if work < WIDE * shortest else None)
        for _ in takewhile(lambda _: not effort.must_stop, range(count)):
            pair.search_after(*searches, effort)
        base.offer(pair.before.plan)

    def answer(self) -> Bottlenecks:
        if self._base.cost is None:
            reasons = why_infeasible(self._base.problem, self._base.plan)
            lines = "".join(f"\n  {name}: {reason}" for name, reason in reasons.items())
            raise SolverError(f"No feasible plan was found, so there is no cost to save on. In the way are:{lines}")
        self._ranked = sorted(((each, each.best()) for each in self._tried), key=lambda each: -_saving(each[1]))
        limits = [self._described(*each) for each in self._ranked]
        return Bottlenecks(self._base.cost, limits, len(self._limits) - len(self._tried), self._together)

    def _described(self, candidate: _Candidate, best: Pair) -> Bottleneck:
        saving, repeats, rounds = _saving(best), tuple(map(_saving, candidate.repeats)), len(candidate.savings)
        # Longer searches find greater savings, and a limit that dropped out did not have them. The greatest gain is
        # left aside, since it is mostly the first place's own.
        missed = [abs(each.savings[-1] - each.savings[rounds - 1]) for each in self._tried if each.savings[rounds:]]
        return Bottleneck(
            station=candidate.limit.subject,
            limit=candidate.limit.kind,
            saving=saving,
            noise=max(noise_of(saving, repeats), min(nlargest(2, missed), default=0.0)),
            before=_cost(best.before),
            after=_cost(best.after),
            plans=(best.before.plan, best.after.plan),
            change=candidate.limit.change,
            repeats=repeats,
        )

    def outcome(self, answer: Bottlenecks) -> Outcome:
        documents = {}
        for rank, (_, pair) in enumerate(self._ranked, 1):
            if pair.difference:
                documents[f"limit-{rank:02}-before.json"] = pair.before.document()
                documents[f"limit-{rank:02}-after.json"] = pair.after.document()
        greatest = answer.limits[0].saving if answer.limits else 0.0
        metrics = {"greatest_saving": greatest, "limits_tried": len(answer.limits)}
        return Outcome("ok", objective=answer.cost, metrics=metrics, documents=documents)

    def write_files(self, answer: Bottlenecks, folder: Path) -> list[Path]:
        from fcrp_plugins.questions.bottleneck_files import write_bottlenecks  # slow to import

        return write_bottlenecks(answer, self._base, [pair for _, pair in self._ranked], folder)


def _leaders(racing: list[_Candidate], wanted: int, room: int, repeats: int) -> list[_Candidate]:
    """A limit that has saved nothing in any repeat takes no time from those that have."""
    ranked = sorted(racing, key=lambda each: -each.savings[-1])
    hopeful = sum(each.savings[-1] > 0 or len(each.repeats) < repeats for each in ranked)
    return ranked[: max(room, min(wanted, hopeful or wanted))]


def _searches(solver: Lns, work: float, near: Indices | None) -> tuple[Search, Search]:
    """A search and its control, which is needed about every other time."""
    work /= 1 + CONTROL_SHARE / 2
    search = partial(Draft.improve, solver=solver, work_limit=work, near=near)
    return search, partial(Draft.improve, solver=COOL, work_limit=CONTROL_SHARE * work, near=near)


def _next_share(this: Round, done: int, searches: int) -> float:
    """Of what is left of the budget, so that all the searches of a round get the same."""
    each = this.share / searches
    return each / (1 - done * each)

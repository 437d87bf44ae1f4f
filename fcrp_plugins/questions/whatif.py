"""What a change of the network costs or saves, and how sure that is."""

from functools import partial
from pathlib import Path
from typing import Any

from fcrp_plugins.core.problem import Watch
from fcrp_plugins.experiments.outcome import Outcome
from fcrp_plugins.model.checker import variant_for
from fcrp_plugins.model.edits import edits
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.model.sorting import changed_entries
from fcrp_plugins.problem.unservable import why_infeasible
from fcrp_plugins.questions.effect import WhatIf, changed_routes, changed_trains, compared_costs, unshared
from fcrp_plugins.questions.effort import Effort
from fcrp_plugins.questions.inquiry import Inquiry, asked_about
from fcrp_plugins.questions.pair import Pair, noise_of
from fcrp_plugins.questions.side import Side
from fcrp_plugins.routing.draft import Draft
from fcrp_plugins.solvers.lns import Lns

REPEATS = 4  # more would judge the noise better, but leave each search too short to settle
ROUNDS = 2  # of a repeat: in the second, each side sees what the other found in the first
CLOSING_ROUNDS = 2  # that the best repeat gets on top


def whatif(
    instance: Instance,
    plan: Plan,
    against: Instance,
    variant: str | None = None,
    *,
    against_variant: str | None = None,
    time_limit: float | None = None,
    work_limit: float | None = None,
    seed: int = 0,
    out: str | Path | None = None,
    track: bool = True,
    watch: Watch | None = None,
) -> WhatIf:
    """Find what it costs to go from `instance`, for which `plan` was made, to the changed network `against`.

    Both networks get the same effort, and each starts from the other's best plan. That is repeated to find the
    noise. Stations and commodities are matched by name, and either network may lack some.

    The variant defaults to the plan's own, and holds in both networks unless `against_variant` is given. The limits
    cover all searches together; the other arguments are those of `solve`. Ctrl-C returns what is known by then.

        effect = whatif(read_instance("today.xlsx"), read_plan("monday"), read_instance("more.xlsx"))
        print(effect.conclusion)
    """
    rules = variant_for(instance, plan, variant)
    other_rules = variant_for(against, plan, against_variant or rules)
    inquiry = _WhatIf(plan, Side(instance, rules, plan), Side(against, other_rules, plan))
    return inquiry.ask(time_limit, work_limit, seed, out, track, watch)


class _WhatIf(Inquiry[WhatIf]):
    name, solves, solver = "whatif", 4.0, Lns()

    def __init__(self, plan: Plan, before: Side, after: Side) -> None:
        self.problem = asked_about(before, plan)
        self._edits = edits(before.instance, after.instance, before.problem.variant, after.problem.variant)
        self._first = Pair(before, after)
        self._pairs = [self._first]
        self._differences: list[float | None] = []
        self._rounds_left = REPEATS * ROUNDS + CLOSING_ROUNDS

    def search(self, effort: Effort) -> None:
        for _ in range(REPEATS):
            self._pairs.append(pair := self._first.copy())
            self._search_rounds(pair, ROUNDS, effort)
            if effort.must_stop:
                return
            self._differences.append(pair.difference)
        self._search_rounds(self._best_pair(), CLOSING_ROUNDS, effort)

    def _search_rounds(self, pair: Pair, rounds: int, effort: Effort) -> None:
        for _ in range(rounds):
            work = effort.portion(1 / (2 * self._rounds_left))
            pair.search_both(partial(Draft.improve, solver=self.solver, work_limit=work), effort)
            self._rounds_left -= 1

    def _best_pair(self) -> Pair:
        """The plans of one pair stem from each other. Those from different pairs would differ by luck."""

        def badness(pair: Pair) -> tuple[int, float]:
            verdicts = pair.before.verdict, pair.after.verdict
            return sum(len(each.missing) for each in verdicts), sum(each.objective for each in verdicts)

        return min(self._pairs, key=badness)

    def answer(self) -> WhatIf:
        self._best = pair = self._best_pair()
        pair.exchange()  # Ctrl-C may have come between a search and its exchange
        before, after = pair.before, pair.after
        repeats = [each for each in self._differences if each is not None]
        return WhatIf(
            before=before.cost,
            after=after.cost,
            difference=pair.difference,
            noise=0.0 if pair.difference is None else noise_of(pair.difference, repeats),
            repeats=repeats,
            costs=compared_costs(before, after),
            trains=changed_trains(before, after),
            rerouted=changed_routes(before, after),
            removed=unshared(before.instance, after.instance),
            added=unshared(after.instance, before.instance),
            reasons=(_reasons(before), _reasons(after)),
            plans=(before.plan, after.plan),
            edits=list(map(str, self._edits)),
            sorting=changed_entries(before.plan, after.plan),
        )

    def parameters(self) -> dict[str, Any]:
        other = self._first.after.problem
        return {"against": other.name, "against_digest": other.digest, "against_variant": str(other.variant)}

    def outcome(self, answer: WhatIf) -> Outcome:
        sides = {"before.json": self._best.before, "after.json": self._best.after}
        documents = {name: side.document() for name, side in sides.items() if side.cost is not None}
        figures = {name: getattr(answer, name) for name in ("before", "after", "difference", "noise")}
        metrics = {name: value for name, value in figures.items() if value is not None}
        return Outcome("infeasible" if answer.difference is None else "ok", metrics=metrics, documents=documents)

    def write_files(self, answer: WhatIf, folder: Path) -> list[Path]:
        from fcrp_plugins.questions.pages import write_effect  # slow to import

        if answer.difference is None:
            return []
        return write_effect(answer, self._edits, self._best.before, self._best.after, folder)


def _reasons(side: Side) -> dict[str, str]:
    return {} if side.verdict.feasible else why_infeasible(side.problem, side.plan)

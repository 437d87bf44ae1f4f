"""Whole plans as pymoo individuals, with a crossover and a mutation that keep them valid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem

from fcrp_plugins.compiling.struct import Ints
from fcrp_plugins.core.run import Run
from fcrp_plugins.model.checker import paths_of
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.problem.fcrp import Fcrp
from fcrp_plugins.routing.containers import Routes
from fcrp_plugins.routing.draft import Draft, router_of
from fcrp_plugins.routing.edits import become

MOST_MOVED = 30  # commodities, by one crossover or mutation
TRIES = 4  # for one mutation
GRAFT_SHARE = 0.3  # of the children; the others copy one parent, and are only mutated
DIGITS = 9  # that count in a cost, so that rounding errors do not tell equal plans apart


@dataclass(frozen=True, eq=False)
class Genome:
    legs: Ints
    hops: Ints
    costs: tuple[float, float]
    """Operating cost, and the cost of car hours."""

    def __deepcopy__(self, memo: Any) -> Self:
        return self


class Breeder:
    """Edits genomes in drafts that weigh car hours differently. The first weighs them as `instance` does."""

    def __init__(self, variations: Sequence[Fcrp], instance: Instance, run: Run) -> None:
        self._run = run
        self.drafts, self.instance = [variation.draft() for variation in variations], instance

    def genome(self, plan: Plan) -> Genome:
        draft, paths = self.drafts[0], paths_of(self.instance, plan)[0]
        draft.rip(draft.routed)
        for k in draft.unrouted.tolist():
            draft.assign(k, paths[k])
        return self._read(draft)

    def plan(self, genome: Genome) -> Plan:
        return self._lay_out(genome, self.drafts[0]).snapshot()

    def graft(self, one: Genome, other: Genome, rng: np.random.Generator) -> Genome:
        """`one`, with the routes that `other` has for the commodities of a random yard."""
        if self._run.must_stop:
            return one
        draft, commodities = self._lay_out(one, self.drafts[0]), self.instance.commodities
        yard = rng.integers(len(self.instance.stations))
        at_yard = np.flatnonzero((commodities.origin == yard) | (commodities.destination == yard))
        moved = rng.permutation(np.intersect1d(at_yard, draft.routed))[:MOST_MOVED]
        draft.rip(moved)
        draft.route([k for k in moved.tolist() if not draft.try_assign(k, other.legs[: other.hops[k], k])])
        return one if len(draft.unrouted) else self._read(draft)

    def reroute(self, genome: Genome, rng: np.random.Generator) -> Genome:
        """Reroute the riders of some trains under a random weight, where that pays."""
        if self._run.must_stop:
            return genome
        draft = self._lay_out(genome, self.drafts[rng.integers(len(self.drafts))])
        for _ in range(TRIES if len(draft.legs[0]) else 0):
            commodity, relation = draft.legs
            riders = commodity[relation == rng.choice(relation)]
            moved = rng.permutation(np.intersect1d(riders, draft.routed))[:MOST_MOVED]  # not the pinned ones
            before = draft.cost
            with draft.trial() as trial:
                draft.rip(moved)
                draft.route(moved)
                if draft.cost < before and not len(draft.unrouted):
                    trial.keep()
        return self._read(draft)

    def _lay_out(self, genome: Genome, draft: Draft) -> Draft:
        become(router_of(draft).plan, Routes(legs=genome.legs, hops=genome.hops))
        return draft

    def _read(self, draft: Draft) -> Genome:
        routes, (commodity, relation) = router_of(draft).plan.routes, draft.legs
        car_hours = self.instance.commodities.cars[commodity] * self.instance.relations.time[relation]
        weighted, true = (car_hours @ each.commodities.car_cost[commodity] for each in (draft.instance, self.instance))
        costs = _rounded(float(draft.running_cost - weighted)), _rounded(float(true))
        return Genome(routes.legs[: routes.hops.max(initial=1)].copy(), routes.hops.copy(), costs)


def _rounded(cost: float) -> float:
    """To significant digits, since costs come in any unit."""
    return float(f"{cost:.{DIGITS}g}")


class PlanProblem(Problem):
    def __init__(self) -> None:
        super().__init__(n_var=1, n_obj=2, vtype=object)

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = np.array([genome.costs for genome in x[:, 0]])


class Graft(Crossover):
    def __init__(self, breeder: Breeder) -> None:
        super().__init__(n_parents=2, n_offsprings=1, prob=1.0)
        self.breeder = breeder

    def _do(self, problem: Any, x: np.ndarray, *args: Any, random_state: Any = None, **kwargs: Any) -> np.ndarray:
        pairs = zip(x[0, :, 0], x[1, :, 0], strict=True)
        children = [
            self.breeder.graft(*pair, random_state) if random_state.random() < GRAFT_SHARE else pair[0]
            for pair in pairs
        ]
        return np.array(children, object).reshape(1, -1, 1)


class Reroute(Mutation):
    def __init__(self, breeder: Breeder) -> None:
        super().__init__()
        self.breeder = breeder

    def _do(self, problem: Any, x: np.ndarray, *args: Any, random_state: Any = None, **kwargs: Any) -> np.ndarray:
        return np.array([[self.breeder.reroute(genome, random_state)] for genome in x[:, 0]], object)

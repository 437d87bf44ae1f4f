"""Operating cost against car hours, by pymoo's NSGA-II on whole plans."""

from dataclasses import dataclass, replace

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.termination import NoTermination

from fcrp_plugins.bridge.plan_operators import Breeder, Genome, Graft, PlanProblem, Reroute
from fcrp_plugins.core.errors import SolverError
from fcrp_plugins.core.loop import Watch, run_search
from fcrp_plugins.core.problem import Verdict
from fcrp_plugins.core.run import Limits, Run
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.model.checker import check
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.problem.fcrp import Fcrp

HOUR_WEIGHTS = (0.1, 3.0, 8.0, 25.0, 150.0)  # factors on the cost of car hours, one for each further seed plan
FIRST_SHARE, SEEDS_SHARE = 0.45, 0.35  # of the budget; NSGA-II has the rest


@dataclass(frozen=True)
class TradeOff:
    plan: Plan
    verdict: Verdict
    car_hours: float

    @property
    def operating_cost(self) -> float:
        return sum(self.verdict.parts[part] for part in ("trains", "tracks", "switching"))

    @property
    def car_hours_cost(self) -> float:
        return self.verdict.parts["car_hours"]


def pareto_front(
    problem: Fcrp,
    solver: Solver,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    points: int = 20,
    seed: int = 0,
    watch: Watch = lambda progress, objective: None,
) -> list[TradeOff]:
    """Checked plans that route the same commodities, by rising operating cost. `solver` makes the seed plans."""
    limits = Limits(time_limit=time_limit, iterations=iterations) or Limits(time_limit=2 * problem.default_time_limit)
    problem.prepare()
    solver.prepare(problem)
    run = Run(limits, seed)

    def search(variation: Fcrp, share: float) -> Plan:
        part = Limits(
            time_limit=limits.time_limit and share * limits.time_limit,
            iterations=iterations and max(1, round(share * iterations)),
        )
        result = run_search(
            variation, solver, part, int(run.rng.integers(2**31)), watch=lambda *_: watch(run.progress, None)
        )
        if result.interrupted:
            raise KeyboardInterrupt
        if not result.feasible:
            left = ", ".join(result.verdict.missing[:20]) if result.verdict else "all"
            raise SolverError(f"No feasible plan was found, so there is no front. Left over: {left}.")
        run.iterations += result.iterations
        return result.solution

    first = search(problem, FIRST_SHARE)
    variations = [_weighted(problem, first, weight) for weight in (1.0, *HOUR_WEIGHTS)]
    seeds = [first, *(search(each, SEEDS_SHARE / len(HOUR_WEIGHTS)) for each in variations[1:])]

    breeder = Breeder(variations, problem.instance)
    sampling = np.array([[breeder.genome(plan)] for plan in seeds], object)
    algorithm = NSGA2(
        max(points, 2 * len(seeds)),
        sampling,
        crossover=Graft(breeder),
        mutation=Reroute(breeder),
        eliminate_duplicates=False,
    )
    algorithm.setup(PlanProblem(), termination=NoTermination(), seed=seed)
    cheapest = sampling[0, 0]
    while not algorithm.is_initialized or run.progress < 1:
        algorithm.next()
        cheapest = min(cheapest, *algorithm.pop.get("X")[:, 0], key=lambda genome: sum(genome.costs))
        run.iterations += 1
        watch(run.progress, None)
    return [
        _checked(problem, breeder.plan(genome)) for genome in _front(cheapest, algorithm.opt.get("X")[:, 0], points)
    ]


def _weighted(problem: Fcrp, first: Plan, weight: float) -> Fcrp:
    """The problem with dearer or cheaper hours, in which exactly the commodities of `first` are routed."""
    commodities = problem.instance.commodities
    routed = np.array([name in first.routes for name in commodities.name], bool)
    demand = replace(commodities, car_cost=weight * commodities.car_cost, penalty=np.where(routed, np.inf, 0.0))
    pinned = frozenset(commodities.name) - set(first.routes)
    return Fcrp(replace(problem.instance, commodities=demand), problem.variant).starting_from(
        replace(first, pinned=pinned)
    )


def _front(cheapest: Genome, others: np.ndarray, points: int) -> list[Genome]:
    """Distinct, undominated, and evenly thinned. Crowding may have dropped the least total cost, so it is added."""
    front: list[Genome] = []
    for genome in sorted([cheapest, *others], key=lambda genome: genome.costs):
        if not front or genome.costs[1] < front[-1].costs[1]:
            front.append(genome)
    kept = set(np.linspace(0, len(front) - 1, points - (len(front) > points)).round().astype(int).tolist())
    return [genome for rank, genome in enumerate(front) if rank in kept or genome.costs == cheapest.costs]


def _checked(problem: Fcrp, plan: Plan) -> TradeOff:
    audit = check(problem.instance, plan, problem.variant)
    if audit.faults:
        raise SolverError(f"A point of the front is not valid: {audit.faults[0]}")
    return TradeOff(plan, audit.verdict, float(audit.traffic.cars @ problem.instance.relations.time))

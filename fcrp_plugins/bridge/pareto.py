"""Operating cost against car hours, by pymoo's NSGA-II on whole plans."""

from dataclasses import dataclass, replace

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.termination import NoTermination

from fcrp_plugins.bridge.plan_operators import Breeder, Genome, Graft, PlanProblem, Reroute
from fcrp_plugins.core.errors import InputError, SolverError
from fcrp_plugins.core.interrupts import stopping_gently
from fcrp_plugins.core.loop import run_search
from fcrp_plugins.core.problem import Verdict, Watch
from fcrp_plugins.core.result import Result
from fcrp_plugins.core.run import Limits, Run
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.model.checker import check
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.problem.fcrp import Fcrp, has_own_check

HOUR_WEIGHTS = (0.1, 3.0, 8.0, 25.0, 150.0)  # factors on the cost of car hours, one for each further seed plan
FIRST_SHARE, SEEDS_SHARE = 0.45, 0.35  # of the budget; NSGA-II has the rest


@dataclass(frozen=True)
class TradeOff:
    """One point of a front: a checked plan, and the hours that its cars travel."""

    plan: Plan
    verdict: Verdict
    car_hours: float

    @property
    def operating_cost(self) -> float:
        return sum(self.verdict.parts[part] for part in self.verdict.parts if part not in ("car_hours", "penalties"))

    @property
    def car_hours_cost(self) -> float:
        return self.verdict.parts["car_hours"]


class FrontInterrupted(KeyboardInterrupt):
    """Ctrl-C during `pareto_front`."""

    def __init__(self, front: list[TradeOff]) -> None:
        super().__init__()
        self.front = front
        """The checked points found so far."""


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
    """Checked plans that route the same commodities, by rising operating cost.

    `solver` makes the seed plans. Every point keeps the problem's pinned routes. Ctrl-C raises a KeyboardInterrupt
    whose `front` holds the points so far.
    """
    if problem.start and problem.start.change_price:
        raise InputError("A change price is neither an operating cost nor one of car hours. Leave it out for a front.")
    if has_own_check(problem):
        raise InputError(f"{type(problem).__name__} has its own check, which a front would ignore. Use a plain Fcrp.")
    if points < 1:
        raise InputError(f"points = {points}: a front needs at least one.")
    limits = Limits(time_limit=time_limit, iterations=iterations) or Limits(time_limit=2 * problem.default_time_limit)
    problem.prepare()
    solver.prepare(problem)
    run = Run(limits, seed)

    first = _search(problem, solver, FIRST_SHARE, run, watch)
    if not first.feasible:
        if first.interrupted:
            raise FrontInterrupted([])
        left = ", ".join(first.verdict.missing[:20]) if first.verdict else "all"
        raise SolverError(f"No feasible plan was found, so there is no front. Left over: {left}.")
    variations = [_weighted(problem, first.solution, weight) for weight in (1.0, *HOUR_WEIGHTS)]
    breeder = Breeder(variations, problem.instance, run)
    genomes = [breeder.genome(first.solution)]
    with stopping_gently(run):
        for variation in variations[1:]:
            if run.must_stop:
                break
            try:
                result = _search(variation, solver, SEEDS_SHARE / len(HOUR_WEIGHTS), run, watch)
            except SolverError as error:
                raise SolverError(str(error), result=first) from error  # its own result has other prices
            genomes.append(breeder.genome(result.solution))
        if not run.must_stop:
            genomes = _evolve(genomes, breeder, points, seed, run, watch)
    front = [_checked(problem, breeder.plan(genome)) for genome in _front(genomes, points)]
    if run.interrupted:
        raise FrontInterrupted(front)
    return front


def _search(problem: Fcrp, solver: Solver, share: float, run: Run, watch: Watch) -> Result:
    """Run the solver for a share of the budget of `run`."""
    time_limit, iterations = run.limits.time_limit, run.limits.iterations
    limits = Limits(
        time_limit=time_limit and share * time_limit, iterations=iterations and max(1, round(share * iterations))
    )
    result = run_search(
        problem, solver, limits, int(run.rng.integers(2**31)), watch=lambda *_: watch(run.progress, None)
    )
    run.iterations += result.iterations
    run.interrupted |= result.interrupted
    return result


def _evolve(seeds: list[Genome], breeder: Breeder, points: int, seed: int, run: Run, watch: Watch) -> list[Genome]:
    """NSGA-II's undominated genomes, and the one of least total cost, which crowding may have dropped."""
    algorithm = NSGA2(
        max(points, 2 * len(seeds)),
        np.array([[genome] for genome in seeds], object),
        crossover=Graft(breeder),
        mutation=Reroute(breeder),
        eliminate_duplicates=False,
    )
    algorithm.setup(PlanProblem(), termination=NoTermination(), seed=seed)
    cheapest = seeds[0]
    while not algorithm.is_initialized or (run.progress < 1 and not run.interrupted):
        algorithm.next()
        cheapest = min(cheapest, *algorithm.pop.get("X")[:, 0], key=_total_cost)
        run.iterations += 1
        watch(run.progress, None)
    return [cheapest, *algorithm.opt.get("X")[:, 0]]


def _total_cost(genome: Genome) -> float:
    return sum(genome.costs)


def _weighted(problem: Fcrp, first: Plan, weight: float) -> Fcrp:
    """The problem with dearer or cheaper hours, in which exactly the commodities of `first` are routed."""
    commodities = problem.instance.commodities
    routed = np.array([name in first.routes for name in commodities.name], bool)
    demand = replace(commodities, car_cost=weight * commodities.car_cost, penalty=np.where(routed, np.inf, 0.0))
    pinned = frozenset(commodities.name) - set(first.routes)
    if problem.start:
        pinned |= problem.start.kept.pinned
    return Fcrp(replace(problem.instance, commodities=demand), problem.variant).starting_from(
        replace(first, pinned=pinned)
    )


def _front(genomes: list[Genome], points: int) -> list[Genome]:
    """Distinct, undominated, and evenly thinned. The least total cost always stays."""
    cheapest = min(genomes, key=_total_cost)
    front: list[Genome] = []
    for genome in sorted(genomes, key=lambda genome: genome.costs):
        if not front or genome.costs[1] < front[-1].costs[1]:
            front.append(genome)
    kept = set(np.linspace(0, len(front) - 1, points - (len(front) > points)).round().astype(int).tolist())
    return [genome for rank, genome in enumerate(front) if rank in kept or genome.costs == cheapest.costs]


def _checked(problem: Fcrp, plan: Plan) -> TradeOff:
    verdict = problem.check(plan)
    if not verdict.feasible:
        raise SolverError(f"A point of the front is not valid: {[*verdict.broken, *verdict.missing][0]}")
    cars = check(problem.instance, plan, problem.variant).traffic.cars
    return TradeOff(plan, verdict, float(cars @ problem.instance.relations.time))

"""Several workers for a solver that knows of only one: independent searches, of which the best wins."""

from dataclasses import replace
from math import inf

import numpy as np

from fcrp_plugins.core.errors import SolverError
from fcrp_plugins.core.loop import Watch, run_search
from fcrp_plugins.core.problem import Problem
from fcrp_plugins.core.process import Child, ChildError
from fcrp_plugins.core.result import Result
from fcrp_plugins.core.run import Limits
from fcrp_plugins.core.solver import Solver


def run_on_workers(
    problem: Problem,
    solver: Solver,
    limits: Limits,
    seed: int,
    workers: int,
    watch: Watch | None = None,
) -> Result:
    if workers == 1 or solver.parallel:
        return run_search(problem, solver, limits, seed, workers, watch)
    helpers = [Child() for _ in range(workers - 1)]
    try:
        for helper, own_seed in zip(helpers, np.random.SeedSequence(seed).generate_state(len(helpers)), strict=True):
            helper.begin(run_search, problem, solver, limits, int(own_seed))
        first = run_search(problem, solver, limits, seed, 1, watch)
        try:
            return first if first.interrupted else min([first, *(helper.receive() for helper in helpers)], key=_cost)
        except KeyboardInterrupt:
            return replace(first, interrupted=True)
        except ChildError as error:
            raise SolverError(str(error)) from None
    finally:
        for helper in helpers:
            helper.kill()


def _cost(result: Result) -> float:
    return result.verdict.objective + result.verdict.steering if result.verdict else inf

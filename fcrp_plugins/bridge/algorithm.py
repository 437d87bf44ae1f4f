"""Any Solver as a pymoo Algorithm."""

from copy import deepcopy
from typing import Any, Self

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination
from pymoo.util.display.single import SingleObjectiveOutput

from fcrp_plugins.core.loop import Search
from fcrp_plugins.core.run import Limits
from fcrp_plugins.core.solver import Solver


class SolverAlgorithm(Algorithm):
    """A generation is one iteration of the solver, and counts as one evaluation.

    The population is the best solution so far: X holds the solution itself, and F its cost.
    """

    termination: Any

    def __init__(self, solver: Solver) -> None:
        super().__init__(output=SingleObjectiveOutput())
        self.solver = solver
        self._search: Search | None = None

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        problem.problem.prepare()  # before pymoo's clock starts
        self.solver.prepare(problem.problem)
        if self.termination is None:
            limits = self.solver.default_limits(problem.problem)
            by_count = limits.iterations and MaximumGenerationTermination(limits.iterations)
            self.termination = by_count or TimeBasedTermination(limits.time_limit)

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        seed = self.seed if self.seed is not None else int(self.random_state.integers(2**63))
        self._search = Search(self.problem.problem, self.solver, _limits(self.termination), seed)
        self._advance()

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        search = self._search
        assert search
        search.run.outside_progress = min(self.termination.perc, 0.999) if not search.run.limits else 0.0
        if not search.step():
            self.termination.terminate()
        self.evaluator.n_eval += 1
        if search.best:
            x = np.empty((1, 1), object)
            x[0, 0] = search.best.solution
            self.pop = Population.new(X=x, F=np.array([[search.best.cost]]))

    def _finalize(self) -> None:
        assert self._search
        self._search.finish()  # the checker has the last word here too

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """A running search cannot be copied, so an entry of a history has none. Solutions are shared."""
        copy = memo[id(self)] = object.__new__(type(self))
        if self._search and self._search.best:
            memo[id(self._search.best.solution)] = self._search.best.solution
        copy.__dict__.update(deepcopy({**vars(self), "_search": None}, memo))
        return copy


def _limits(termination: Any) -> Limits:
    """Known limits give the solver the schedule that `solve` would. Otherwise it follows pymoo's progress."""
    if isinstance(termination, TimeBasedTermination):
        return Limits(time_limit=termination.max_time)
    if isinstance(termination, MaximumGenerationTermination) and np.isfinite(termination.n_max_gen):
        return Limits(iterations=termination.n_max_gen)
    if isinstance(termination, MaximumFunctionCallTermination) and np.isfinite(termination.n_max_evals):
        return Limits(iterations=termination.n_max_evals)
    return Limits()

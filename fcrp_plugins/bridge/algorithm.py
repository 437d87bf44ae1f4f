"""Any Solver as a pymoo Algorithm."""

from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Self

import cloudpickle
import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.termination import NoTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination
from pymoo.util.display.single import SingleObjectiveOutput

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.loop import Search
from fcrp_plugins.core.problem import Found
from fcrp_plugins.core.run import Limits
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.problem.fcrp import Fcrp

NEARLY_DONE = 0.999  # pymoo's progress is passed on up to this, since at 1 the solver would stop before pymoo does


@dataclass(frozen=True)
class _Checkpoint:
    """What is kept of a running search, which is a generator and can be neither copied nor pickled."""

    best: Found | None = None
    iterations: int = 0
    work: float = 0.0


class SolverAlgorithm(Algorithm):
    """A generation is one iteration of the solver, and counts as one evaluation.

    The population is the best solution so far: X holds the solution itself, and F its cost.

    It can be pickled or copied between generations. The copy starts the solver anew from the best plan, with the
    budget that is left. So it loses no plan, but does not repeat what the original would have done next.
    """

    termination: Any

    def __init__(self, solver: Solver) -> None:
        super().__init__(output=SingleObjectiveOutput())
        if not isinstance(solver, Solver):
            raise InputError(f"{solver!r} is not a solver. Give a Solver object such as Lns().")
        self.solver = solver
        self._limits = Limits()
        self._search: Search | None = None
        self._checkpoint = _Checkpoint()

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        problem.problem.prepare()  # before pymoo's clock starts
        self.solver.prepare(problem.problem)
        if self.termination is None:
            self._limits = self.solver.default_limits(problem.problem)
            self.termination = _termination_for(self._limits)

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        self._advance()

    def _advance(self, infills: Any = None, **kwargs: Any) -> None:
        search = self._search = self._search or self._new_search()
        if not search.run.limits or self._checkpoint.iterations:
            search.run.outside_progress = min(self.termination.perc, NEARLY_DONE)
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

    def _new_search(self) -> Search:
        """The first search, or the one that goes on from a checkpoint."""
        problem: Fcrp = self.problem.problem
        past = self._checkpoint
        seed = self.seed if self.seed is not None else int(self.random_state.integers(2**63))
        if past.best and not problem.start:  # a start plan must stay, since changes are counted from it
            problem = problem.starting_from(past.best.solution)
        search = Search(problem, self.solver, self._limits or _limits_of(self.termination), seed + past.iterations)
        search.run.iterations, search.run.work = past.iterations, past.work
        if past.best:
            search.offer(past.best)
        return search

    def _without_search(self) -> dict[str, Any]:
        search = self._search
        checkpoint = _Checkpoint(search.best, search.run.iterations, search.run.work) if search else self._checkpoint
        return {**vars(self), "_search": None, "_checkpoint": checkpoint}

    def __getstate__(self) -> dict[str, Any]:
        """Plain pickle could not store a solver from a plugin file so that another process finds it."""
        return self._without_search() | {"solver": cloudpickle.dumps(self.solver)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, solver=cloudpickle.loads(state["solver"]))

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """pymoo copies the algorithm for each entry of a history. The entries share their solutions."""
        copy = memo[id(self)] = object.__new__(type(self))
        state = self._without_search()
        if best := state["_checkpoint"].best:
            memo[id(best.solution)] = best.solution
        copy.__dict__.update(deepcopy(state, memo))
        return copy


def _termination_for(limits: Limits) -> Any:
    """The search ends the run itself; this is for pymoo's display of progress."""
    if limits.iterations:
        return MaximumGenerationTermination(limits.iterations)
    return TimeBasedTermination(limits.time_limit) if limits.time_limit else NoTermination()


def _limits_of(termination: Any) -> Limits:
    """Known limits give the solver the schedule that `solve` would. Otherwise it follows pymoo's progress."""
    if isinstance(termination, TimeBasedTermination):
        return Limits(time_limit=termination.max_time)
    if isinstance(termination, MaximumGenerationTermination) and np.isfinite(termination.n_max_gen):
        return Limits(iterations=termination.n_max_gen)
    if isinstance(termination, MaximumFunctionCallTermination) and np.isfinite(termination.n_max_evals):
        return Limits(iterations=termination.n_max_evals)
    return Limits()

"""The exact model in HiGHS, started from a heuristic plan."""

import logging
import math
from collections.abc import Iterator
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from fcrp_plugins.core.errors import SolverError
from fcrp_plugins.core.loop import Search
from fcrp_plugins.core.messages import Checkpoint, Done, Message, Proven
from fcrp_plugins.core.process import Child, ChildError
from fcrp_plugins.core.run import Limits, Run
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.exact import highs
from fcrp_plugins.exact.drafts import model_data, paths_in, take_on
from fcrp_plugins.exact.model import Data
from fcrp_plugins.model.instance import Indices
from fcrp_plugins.problem.changes import changes_of
from fcrp_plugins.problem.fcrp import Fcrp
from fcrp_plugins.routing.draft import Draft, barred_in
from fcrp_plugins.solvers.lns import Lns

START_SHARE = 0.2  # of the time or the work, at most
START_ITERATIONS = 100  # where neither is limited
WORK_PER_ITERATION = 10  # an iteration is a better plan, which may never come
POLL_SECONDS = 0.05  # between looks at the clock while HiGHS is silent


class Mip(Solver):
    """The paper's mixed-integer program in HiGHS. It proves optima on small networks."""

    gap: Annotated[float, Field(ge=0, lt=1)] = 0.001
    """Stop once the plan is proven to be within this share of the optimum."""
    warm_start: bool = True
    """Start from a plan by lns."""
    memory: Annotated[float | None, Field(gt=0)] = None
    """Gigabytes that the model may need. By default, all that is free."""

    parallel: ClassVar[bool] = True

    def search(self, problem: Fcrp, run: Run) -> Iterator[Draft]:
        draft = problem.draft(run)
        free, data = self._model_data(problem, draft)
        if self.warm_start:
            _warm_up(draft, problem, run)
        if self.warm_start or draft.metrics["feasible"]:
            yield draft
        if len(data.columns.cost):
            yield from self._solve(problem, data, draft, free, run)
        elif draft.metrics["feasible"] and not _is_restricted(problem, draft):
            run.bound = draft.metrics["objective"]
        if not draft.metrics["feasible"] and not run.must_stop:
            yield problem.greedy_draft(run)  # this one shows what does not fit

    def _solve(self, problem: Fcrp, data: Data, draft: Draft, free: Indices, run: Run) -> Iterator[Draft]:
        """Run HiGHS from `draft`, and yield its plans."""
        is_restricted = _is_restricted(problem, draft)
        options = {"mip_rel_gap": self.gap, "threads": run.workers, "random_seed": int(run.rng.integers(2**31 - 1))}
        work_left = min(
            (run.limits.work_limit or math.inf) - run.work, WORK_PER_ITERATION * (run.limits.iterations or math.inf)
        )
        counted = 0.0
        with Child() as child:
            child.begin(highs.solve, data, paths_in(draft, free), work_left, options)
            for message in _messages(child, run):
                match message:
                    case Proven(bound) if not is_restricted:
                        run.bound = min(bound, draft.cost)
                    case Done(found) if not found.work and not found.is_final:
                        logging.getLogger(__name__).warning(
                            "HiGHS did not begin, since its first step would pass the limit. Raise it, or use lns."
                        )
                    case Checkpoint(found) | Done(found):
                        run.add_work(found.work - counted)
                        counted = found.work
                        if found.paths is not None and found.paths != paths_in(draft, free):
                            take_on(draft, free, found.paths)
                            run.bound = run.bound and min(run.bound, draft.cost)  # tolerances can lift it too high
                            yield draft

    def _model_data(self, problem: Fcrp, draft: Draft) -> tuple[Indices, Data]:
        """The commodities that are not pinned, and their model."""
        free = np.union1d(draft.routed, draft.unrouted)
        return free, model_data(draft, free, changes_of(problem), self.memory).without(barred_in(draft))

    def default_limits(self, problem: Fcrp) -> Limits:
        return Limits(time_limit=600)

    def prepare(self, problem: Fcrp) -> None:
        self._model_data(problem, problem.draft())
        if self.warm_start:
            Lns().prepare(problem)


def _is_restricted(problem: Fcrp, draft: Draft) -> bool:
    """If so, the model's bound holds only for another problem."""
    return bool((problem.start and problem.start.kept.pinned) or changes_of(problem) or barred_in(draft).any())


def _messages(child: Child, run: Run) -> Iterator[Message]:
    """All that HiGHS says, until it is done or the run must stop."""
    message = None
    while not isinstance(message, Done) and not run.must_stop:
        try:
            message = child.listen(timeout=POLL_SECONDS)
        except TimeoutError:
            continue
        except ChildError as error:
            raise SolverError(f"HiGHS failed: {error}. If memory ran out, use --solver lns.") from None
        yield message


def _warm_up(draft: Draft, problem: Fcrp, run: Run) -> None:
    def share(limit: float | None) -> float | None:
        return limit and min(START_SHARE * limit, 3 * problem.default_time_limit)

    limits = Limits(time_limit=share(run.limits.time_limit), work_limit=share(run.limits.work_limit))
    search = Search(problem, Lns(), limits or Limits(iterations=START_ITERATIONS), int(run.rng.integers(2**31)))
    while search.step() and not run.must_stop:
        pass
    result = search.finish()
    run.count("routings", result.counters.get("routings", 0))
    run.add_work(result.work)
    draft.restore(result.solution)

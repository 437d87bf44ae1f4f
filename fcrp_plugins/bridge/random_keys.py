"""An instance as a pymoo Problem."""

import threading
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem

from fcrp_plugins.core.errors import InputError, SolverError
from fcrp_plugins.core.problem import Candidate, Found
from fcrp_plugins.core.run import Run
from fcrp_plugins.model.instance import Floats
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.problem.fcrp import Fcrp, has_own_check
from fcrp_plugins.routing.decoder import decode
from fcrp_plugins.routing.draft import Draft, count_work


class RandomKeyProblem(Problem):
    """Two keys in [0, 1] per commodity: the first half orders them, the second discounts the trains that they open.

    F is the cost. It is prohibitive if a commodity without a penalty stays unrouted. If a subclass of `Fcrp` has
    its own `check`, F is that objective, and infinite for a plan that breaks its rules. Several threads may
    evaluate at once, and it can be pickled.
    """

    def __init__(self, problem: Fcrp, run: Run | None = None) -> None:
        super().__init__(n_var=max(2, 2 * problem.size), n_obj=1, xl=0.0, xu=1.0)
        self.problem, self._run = problem, run or Run()
        self._per_thread, self._lock = threading.local(), threading.Lock()
        self.best: Found | None = None
        """The best plan of all that were evaluated."""

    def plan(self, x: Any) -> Plan:
        """The checked plan behind a result's X. Raises SolverError if it is not feasible."""
        x = np.asarray(x)
        plan = x.item() if x.dtype == object else self.decode(x).snapshot()
        verdict = self.problem.check(plan)
        if not verdict.feasible:
            raise SolverError(f"The plan is not feasible: {'; '.join([*verdict.broken, *verdict.missing][:5])}")
        return Plan(plan.routes, plan.variant, verdict.objective)

    def decode(self, x: ArrayLike) -> Draft:
        """The working plan for a vector of keys. The next call from the same thread reuses it."""
        keys, size = np.asarray(x, float), self.problem.size
        if keys.shape != (self.n_var,) or not np.isfinite(keys).all():
            raise InputError(f"These keys cannot be decoded. Give one vector of {self.n_var} finite keys.")
        draft = self._draft
        draft.rip(draft.routed)
        waiting, discounts = draft.unrouted, np.clip(keys[size:], 0, 1)
        # Large commodities tend to go first, so that random keys give fair plans.
        order = waiting[np.argsort(keys[waiting] / self.problem.instance.commodities.cars[waiting], kind="stable")]
        decode(draft, order, discounts, self._run)
        with self._lock:
            count_work(draft)
        return draft

    @property
    def _draft(self) -> Draft:
        """Each thread decodes into a draft of its own."""
        if not hasattr(self._per_thread, "draft"):
            with self._lock:
                self._per_thread.draft = self.problem.draft(self._run)
        return self._per_thread.draft

    def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = costs = np.full((len(x), 1), np.inf)
        for row, keys in enumerate(x):
            found = self._judged(self.decode(keys))
            costs[row] = found.cost
            with self._lock:
                if self.best is None or found.cost < self.best.cost:
                    self.best = Found(found.snapshot(), found.cost, found.metrics)
            if self._run.must_stop:
                break

    def _judged(self, draft: Draft) -> Candidate:
        if not has_own_check(self.problem):
            return draft
        verdict = self.problem.check(plan := draft.snapshot())
        metrics = {**draft.metrics, "feasible": verdict.feasible, "objective": verdict.objective}
        return Found(plan, np.inf if verdict.broken else verdict.objective + verdict.steering, metrics)

    def __deepcopy__(self, memo: Any) -> Self:
        return self  # pymoo copies the algorithm, and with it the problem, for each entry of a history

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name not in ("_per_thread", "_lock")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _per_thread=threading.local(), _lock=threading.Lock())

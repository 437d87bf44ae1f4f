"""A run as it is recorded: what was asked, and what came of it."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version
from typing import Any, Self

from fcrp_plugins.core.problem import Problem
from fcrp_plugins.core.registry import solver_name, source_digest
from fcrp_plugins.core.result import Point, Result
from fcrp_plugins.core.run import Limits
from fcrp_plugins.core.solver import Solver

VERSION = version("fcrp-plugins")


@dataclass(frozen=True)
class Task:
    problem: Problem
    solver: Solver
    limits: Limits
    seed: int
    label: str = ""
    workers: int = 1

    @property
    def title(self) -> str:
        return (
            f"{self.label or solver_name(self.solver)} · {self.problem.name} {self.problem.variant} · seed {self.seed}"
        )

    @property
    def params(self) -> dict[str, Any]:
        """All that decides the result."""
        problem = self.problem
        fixed = {
            "instance": problem.name,
            "instance_digest": problem.digest,
            "variant": str(problem.variant),
            "solver": solver_name(self.solver),
            "solver_digest": source_digest(type(self.solver)),
            "seed": self.seed,
            "workers": self.workers,
            "version": VERSION,
            **self.limits.model_dump(),
        }
        own = self.solver.model_dump(mode="json")
        return fixed | {f"solver.{name}" if name in fixed else name: value for name, value in own.items()}

    @cached_property
    def key(self) -> str:
        """The same for two tasks only if one's result can stand for the other's."""
        return fingerprint([self.label, self.params])


def fingerprint(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:20]


@dataclass(frozen=True)
class Outcome:
    status: str
    """ok, infeasible, interrupted, failed or timeout."""
    reason: str = ""
    objective: float | None = None
    metrics: dict[str, float] = field(default_factory=dict)
    curve: list[Point] = field(default_factory=list)
    documents: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, problem: Problem, result: Result) -> Self:
        verdict = result.verdict
        metrics = {"iterations": result.iterations, "search_seconds": result.seconds, **result.counters}
        metrics |= {name: value for name in ("bound", "gap") if (value := getattr(result, name)) is not None}
        documents, reason = {}, "no solution was found"
        if verdict and verdict.feasible:
            metrics |= {**verdict.counts, **{f"cost_{part}": cost for part, cost in verdict.parts.items()}}
            documents, reason = problem.documents(result.solution, verdict), ""
        elif verdict:
            reason = f"left over: {', '.join(verdict.missing[:20])}"
        status = "interrupted" if result.interrupted else "ok" if result.feasible else "infeasible"
        return cls(status, reason, result.objective, metrics, list(result.curve), documents)

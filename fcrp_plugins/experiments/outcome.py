"""A run as it is recorded: what was asked, and what came of it."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version
from importlib.util import decode_source
from typing import Any, Self

from fcrp_plugins.core.digest import package_digest, source_digest, user_sources
from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.part_fields import split_names
from fcrp_plugins.core.problem import Problem
from fcrp_plugins.core.registry import solver_name
from fcrp_plugins.core.result import PartStatistics, Point, Result
from fcrp_plugins.core.run import Limits
from fcrp_plugins.core.settings import Settings
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.core.version import VERSION

LIBRARIES = ", ".join(f"{name} {version(name)}" for name in ("highspy", "numba", "numpy", "pymoo", "scipy"))
"""Those whose upgrade can change a run's result."""
PROBLEM_STATE = "problem_state"
"""The attribute in which a batch's copy of a Problem object has the hash of all that the object held."""
RESCUED = "rescued_objective"
"""The metric for the best solution of a run that failed. Such a run has no objective, and counts in no average."""
RESERVED = {"instance", "variant", "solver", "seed", "status", "objective", "reason", "key"}
RESERVED |= {"iterations", "seconds", "search_seconds", "work", "bound", "gap", "excess"}
"""Names that mean something in every record. A user's count of such a name gets a prefix."""


@dataclass(frozen=True)
class Header:
    """What a record says of a run before it has begun, in plain values."""

    name: str
    params: Mapping[str, Any]
    tags: Mapping[str, str] = field(default_factory=dict)
    documents: Mapping[str, str] = field(default_factory=dict)
    datasets: Mapping[str, str] = field(default_factory=dict)
    """The digest of each instance, by its name."""


@dataclass(frozen=True)
class Task:
    """One run that is asked for."""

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

    @cached_property
    def params(self) -> dict[str, Any]:
        """All that decides the result."""
        problem = self.problem
        fixed = {
            "instance": problem.name,
            "instance_digest": problem.digest,
            "variant": str(problem.variant),
            "solver": solver_name(self.solver),
            "solver_digest": source_digest(self.solver),
            "seed": self.seed,
            "workers": self.workers,
            "problem_digest": source_digest(problem),
            "version": VERSION,
            "package_digest": package_digest(),
            "libraries": LIBRARIES,
            **self.limits.model_dump(),
            **problem.record_parameters(),
        }
        if state := getattr(problem, PROBLEM_STATE, None):
            fixed[PROBLEM_STATE] = state
        own = type(self.solver).flat(self.solver)
        return fixed | {f"solver.{name}" if name in fixed else name: value for name, value in own.items()}

    @cached_property
    def key(self) -> str:
        """The same for two tasks only if one's result can stand for the other's."""
        return fingerprint([self.label, without_folders(self.params)])

    @property
    def classes(self) -> list[type]:
        """Those of the problem, the solver and its parts."""
        return [type(self.problem), *_classes(self.solver)]

    def header(self, **tags: str) -> Header:
        """All that is needed to repeat the run: its parameters, the problem's documents, and the user's code."""
        problem = self.problem
        code = {
            f"code/{name}": decode_source(text)
            for each in (problem, self.solver)
            for name, text in user_sources(each).items()
        }
        return Header(self.title, self.params, tags, problem.record_documents() | code, {problem.name: problem.digest})

    def require_same_code(self) -> None:
        """A worker that starts after an edit would run the new code under the key of the old."""
        known = self.params["solver_digest"], self.params["problem_digest"]
        if known != (source_digest(self.solver), source_digest(self.problem)):
            raise InputError(
                f"The code of {solver_name(self.solver)} was edited while its runs were being made. "
                "Give the same command again, to make them all with the new code."
            )


def without_folders(value: Any) -> Any:
    """A part's file counts by its content, which the digest covers, and not by the folder that it is in."""
    if isinstance(value, dict):
        return {name: without_folders(each) for name, each in value.items()}
    if isinstance(value, list):
        return list(map(without_folders, value))
    if isinstance(value, str) and ".py:" in value:
        return ",".join(re.split(r"[/\\]", name)[-1] if ".py:" in name else name for name in split_names(value))
    return value


def _classes(value: Any) -> Iterator[type]:
    """Those of a solver and of all its parts."""
    if isinstance(value, Settings):
        yield type(value)
        value = list(dict(value).values())
    if isinstance(value, tuple | list):
        for each in value:
            yield from _classes(each)


def fingerprint(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:20]


@dataclass(frozen=True)
class Outcome:
    """What came of a run, in plain values."""

    status: str
    """ok, infeasible, interrupted, failed or timeout."""
    reason: str = ""
    objective: float | None = None
    metrics: dict[str, float] = field(default_factory=dict)
    curve: list[Point] = field(default_factory=list)
    documents: dict[str, str] = field(default_factory=dict)
    """The best solution's files. A run that failed has them too, if it had found one by then."""
    refused: bool = False
    """Whether it failed because the solver declined the problem, and did not crash."""
    parts: dict[str, PartStatistics] = field(default_factory=dict)

    @property
    def crashed(self) -> bool:
        return self.status == "failed" and not self.refused

    @classmethod
    def of(cls, problem: Problem, result: Result) -> Self:
        verdict = result.verdict
        metrics = {"iterations": result.iterations, "search_seconds": result.seconds, **_unreserved(result.counters)}
        metrics["work"] = result.work
        metrics |= {name: value for name in ("bound", "gap") if (value := getattr(result, name)) is not None}
        documents, reason = {}, "no solution was found"
        if verdict and verdict.feasible:
            metrics |= {**_unreserved(verdict.counts), **{f"cost_{part}": cost for part, cost in verdict.parts.items()}}
            documents, reason = problem.documents(result.solution, verdict), ""
        elif verdict:
            reason = f"left over: {', '.join(verdict.missing[:20])}"
        status = "interrupted" if result.interrupted else "ok" if result.feasible else "infeasible"
        return cls(status, reason, result.objective, metrics, list(result.curve), documents, parts=dict(result.parts))


def _unreserved(counts: Mapping[str, float]) -> dict[str, float]:
    return {f"count_{name}" if name in RESERVED else name: value for name, value in counts.items()}

"""What all questions share: the budget, Ctrl-C, the routes that they drop, the files and the record in MLflow."""

import json
import logging
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import starmap
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

from fcrp_plugins.api import RunOptions
from fcrp_plugins.core.errors import InputError, SolverError
from fcrp_plugins.core.files import writable_folder
from fcrp_plugins.core.interrupts import stopping_gently
from fcrp_plugins.core.problem import Watch
from fcrp_plugins.core.run import Limits
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.experiments.outcome import Outcome, Task
from fcrp_plugins.experiments.tracker import Tracker
from fcrp_plugins.formats.description import home_path
from fcrp_plugins.formats.folder import write_result_text
from fcrp_plugins.formats.saving import Saved, Writer, save
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.model.wording import some_of
from fcrp_plugins.problem.fcrp import Fcrp
from fcrp_plugins.problem.start import dropped_lines
from fcrp_plugins.questions.effort import Effort
from fcrp_plugins.questions.side import Side

DEFAULT_SECONDS = 3.0, 120.0  # the least and the most
ANSWER_FILES = "before.json", "after.json", "limit-*.json", "change*.*", "bottlenecks.csv", "report.html"
"""What any of the questions may leave in a folder."""


@dataclass(frozen=True, kw_only=True)
class Answer(ABC):
    """What the answers to all questions have."""

    search_seconds: float = 0.0
    work: float = 0.0
    """The work of all searches together, in the unit of the work limit."""
    interrupted: bool = False
    """Whether Ctrl-C ended the searches early."""
    run_id: str | None = None
    """Of the run in MLflow."""
    dropped: Mapping[str, str] = field(default_factory=dict, repr=False)
    """The routes of the given plan that do not hold in its network: the reason, by commodity."""
    error: str | None = None
    """Says which file could not be written, and where the files are instead. The question then raises, and this
    answer, which is whole, is the exception's `answer`."""

    @abstractmethod
    def as_dict(self) -> dict[str, Any]:
        """All but the plans, in plain values: what the command prints with `--json`."""


A = TypeVar("A", bound=Answer)


class Inquiry(ABC, Generic[A]):
    """The searches for one question. Whenever they are stopped, `answer` tells what is known by then."""

    name: ClassVar[str]
    solves: ClassVar[float]
    """The default time limit, as a multiple of that of one solve."""
    solver: Solver
    problem: Fcrp
    """The network and the plan that are asked about."""

    @abstractmethod
    def search(self, effort: Effort) -> None: ...

    @abstractmethod
    def answer(self) -> A: ...

    @abstractmethod
    def outcome(self, answer: A) -> Outcome:
        """The figures for MLflow, and the plans as documents."""

    @abstractmethod
    def write_files(self, answer: A, folder: Path) -> list[Path]:
        """Write the page and the tables."""

    def parameters(self) -> dict[str, Any]:
        """What decides the answer besides `problem`, the limits and the seed."""
        return {}

    def ask(
        self,
        time_limit: float | None,
        work_limit: float | None,
        seed: int,
        out: str | Path | None,
        track: bool,
        watch: Watch | None,
    ) -> A:
        """Search, write the answer to the folder `out` if one is given, and record it in MLflow."""
        options = RunOptions(time_limit=time_limit, work_limit=work_limit, seed=seed)
        least, most = DEFAULT_SECONDS
        default_seconds = round(min(most, max(least, self.solves * self.problem.default_time_limit)))
        limits = Limits.of(options) or Limits(time_limit=default_seconds)
        folder = None if out is None else writable_folder(home_path(out))
        if folder and (folder / "plan.json").exists():
            raise InputError(f"{folder} holds a plan, whose files would mix with the answer. Choose another folder.")
        dropped = self.problem.start.dropped if self.problem.start else {}
        if dropped:
            logging.getLogger(__name__).warning("%s", _told(dropped, self.problem))
        asked = {"question": self.name, **self.parameters()}
        with Tracker(track) as tracker:
            run = tracker.start(_Question(self.problem, self.solver, limits, options.seed, self.name, asked=asked))
            effort = Effort(limits, options.seed, watch)
            try:
                with stopping_gently(effort) as stop:
                    self.search(effort)
                spent = {"search_seconds": effort.seconds, "work": effort.work}
                answer = replace(self.answer(), **spent, interrupted=effort.interrupted, dropped=dropped)  # type: ignore[arg-type]
                outcome = self.outcome(answer)
                saved = save(folder, self._writers(answer, outcome), ANSWER_FILES) if folder else Saved([])
            except Exception as error:
                tracker.finish(run.result(), Outcome("failed", str(error)))
                if folder:
                    save(folder, [], ANSWER_FILES)
                raise
            stopped = stop.complaint and stop.complaint + (f" What was found by then is in {folder}." if folder else "")
            answer = replace(answer, error=" ".join(filter(None, [stopped, saved.error])) or None)
            summary = {f"{self.name}.json": json.dumps(answer.as_dict(), ensure_ascii=False, indent=1)}
            outcome = replace(outcome, metrics=outcome.metrics | spent, documents=outcome.documents | summary)
            if answer.error or effort.interrupted:
                outcome = replace(
                    outcome, status="failed" if answer.error else "interrupted", reason=answer.error or ""
                )
            shown = [file for file in saved.files if file.name not in outcome.documents]
            answer = replace(answer, run_id=tracker.finish(run.result(), outcome, shown))
        if stopped:
            raise Stopped(answer)
        saved.raise_failure(answer)
        return answer

    def _writers(self, answer: A, outcome: Outcome) -> list[Writer]:
        def plan_writer(name: str, text: str) -> Writer:
            return lambda folder: [write_result_text(folder / name, text)]

        return [*starmap(plan_writer, outcome.documents.items()), partial(self.write_files, answer)]


class Stopped(SolverError):
    """The system ended the searches. That must end the program too, but the command still prints the answer."""

    def __init__(self, answer: Answer) -> None:
        super().__init__(answer.error)
        self.answer = answer


def asked_about(side: Side, plan: Plan) -> Fcrp:
    """A side's problem with the whole plan that the user gave, and with what does not hold of that."""
    problem = Fcrp(side.instance, side.problem.variant, side.problem.start, start_plan=plan)
    is_whole = all(side.plan.routes.get(name) == list(route) for name, route in plan.routes.items() if route)
    return problem if is_whole else problem.starting_from(plan)


def _told(dropped: Mapping[str, str], problem: Fcrp) -> str:
    known = {name: reason for name, reason in dropped.items() if name in problem.instance.commodity_index}
    strangers = [name for name in dropped if name not in problem.instance.commodity_index]
    lines = [f"{problem.name} lacks these commodities of the plan: {some_of(strangers)}."] * bool(strangers)
    if known:
        lines.append(f"These routes of the plan do not hold in {problem.name}, variant {problem.variant}:")
    return "\n".join(lines + dropped_lines(known, 100))


@dataclass(frozen=True)
class _Question(Task):
    asked: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def params(self) -> dict[str, Any]:
        return {**super().params, **self.asked}

"""A task runs in a child process that can be killed, and whose best solution outlives it."""

import pickle
import queue
import sys
import threading
import time
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

import cloudpickle

from fcrp_plugins.core import clock, process
from fcrp_plugins.core.digest import editions, installed_code, package_digest
from fcrp_plugins.core.errors import InputError, SolverError
from fcrp_plugins.core.loop import Search
from fcrp_plugins.core.messages import Checkpoint, Compiling, Done, Heartbeat
from fcrp_plugins.core.portfolio import run_on_workers
from fcrp_plugins.core.problem import Problem
from fcrp_plugins.core.process import Child, ChildError
from fcrp_plugins.core.result import Result
from fcrp_plugins.core.run import Limits
from fcrp_plugins.core.version import VERSION
from fcrp_plugins.experiments.outcome import LIBRARIES, RESCUED, Outcome, Task

SILENCE = 600.0  # seconds without an iteration after which a run counts as hung; also allowed for getting ready
OVERTIME, OVERTIME_FACTOR = 10.0, 1.5  # a run is killed after these seconds plus so many times its time limit
# Under a work limit, only silence ends a run: a slow machine must give the same result as a fast one.
WORK_SILENCE, WORK_SILENCE_FACTOR = 60.0, 10.0  # these seconds, plus so many for each unit of work
MOST_COMPILING = 3600.0  # seconds; compiling counts against no timeout, but a compiler can hang too
GLANCE = 0.1  # seconds between two looks at whether the run is compiling, or has a new best solution
CHECKPOINT_SHARE = 0.005  # of a run's time, at most, goes into sending its best solution to the parent


def pack(task: Task) -> bytes:
    """Bytes, so that only the child ever loads a user's code, and only if it has what the run's record names."""
    modules = installed_code(task.problem) | installed_code(task.solver)
    try:
        return cloudpickle.dumps((_environment(), modules, cloudpickle.dumps(task)))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"{task.title} cannot be sent to a worker ({error}). "
            "Open files, connections and the like inside search, and not in a field or a global."
        ) from None


def _environment() -> list[str]:
    python = f"Python {sys.version_info.major}.{sys.version_info.minor}"
    return [python, *LIBRARIES.split(", "), f"fcrp-plugins {VERSION} ({package_digest()})"]


class _Deadline:
    """When a run that has just begun is killed."""

    def __init__(self, limits: Limits, timeout: float | None) -> None:
        in_all = timeout or (limits.time_limit and OVERTIME + OVERTIME_FACTOR * limits.time_limit)
        silence = WORK_SILENCE + WORK_SILENCE_FACTOR * limits.work_limit if limits.work_limit else SILENCE
        self._silence = None if in_all else silence
        self._end, self._compiling = time.monotonic() + (in_all or silence), 0.0

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._end - time.monotonic())

    def note_iteration(self) -> None:
        if self._silence:
            self._end = time.monotonic() + self._silence

    def note_compiling(self, seconds: float) -> None:
        self._compiling += seconds
        if self._compiling < MOST_COMPILING:
            self._end += seconds


class Children:
    """Children are kept between tasks, since a new one must first load the compiled code."""

    def __init__(self) -> None:
        self._idle: queue.SimpleQueue[Child] = queue.SimpleQueue()
        self._all: list[Child] = []
        self._closed = False

    def run(self, packed: bytes, limits: Limits, timeout: float | None) -> Outcome:
        """Run a packed task. Whatever goes wrong, there is an outcome."""
        child, checkpoint = self._take(), None
        try:
            child.begin(_perform, packed)
            message = child.listen(SILENCE)
            deadline = _Deadline(limits, timeout)
            while not isinstance(message, Done):
                match message:
                    case Compiling(seconds):
                        deadline.note_compiling(seconds)
                    case Heartbeat():
                        deadline.note_iteration()
                    case Checkpoint(pickled):
                        checkpoint = pickled
                message = child.listen(deadline.seconds_left)
            outcome = message.value
        except ChildError as error:
            outcome = Outcome("failed", str(error))
        except TimeoutError:
            child.kill()
            outcome = Outcome("timeout", "the run hung, or went on past its limit, and was killed")
        if self._closed:
            raise CancelledError  # we killed it ourselves, which says nothing of the run
        self._idle.put(child)
        if checkpoint and outcome.status in ("failed", "timeout") and not outcome.documents:
            return self._rescue(outcome, packed, checkpoint)
        return outcome

    def close(self) -> None:
        self._closed = True
        for child in self._all:
            child.kill()

    def end_idle(self) -> None:
        with suppress(queue.Empty):
            while True:
                self._idle.get_nowait().kill()

    def _rescue(self, outcome: Outcome, packed: bytes, checkpoint: bytes) -> Outcome:
        child = self._take()
        try:
            outcome = child.call(_with_checkpoint, outcome, packed, checkpoint, timeout=SILENCE)
        except (ChildError, TimeoutError):  # the solution breaks the checker too, so there is nothing to keep
            child.kill()
        self._idle.put(child)
        return outcome

    def _take(self) -> Child:
        with suppress(queue.Empty):
            while not (child := self._idle.get_nowait()).alive:
                child.kill()
            return child
        self._all.append(child := Child())
        if self._closed:
            child.kill()
        return child


# What follows runs in the child.


def _unpack(packed: bytes) -> Task:
    environment, modules, pickled = cloudpickle.loads(packed)
    faults = [f"{own}, not {sent}" for own, sent in zip(_environment(), environment, strict=False) if own != sent]
    # A missing module is no fault: what a task needs of it may travel along, and otherwise the import says so.
    faults += [f"another version of {name}" for name, sent in modules.items() if sent not in (editions(name) or [sent])]
    if faults:
        raise InputError(
            f"the worker has other libraries or code: {'; '.join(faults[:3])}. "
            "Install the same everywhere, or after an upgrade start Python again."
        )
    return cloudpickle.loads(pickled)


def _perform(packed: bytes) -> Outcome:
    task = _unpack(packed)
    try:
        return Outcome.of(task.problem, _search(task))
    except InputError as error:
        return Outcome("failed", str(error), refused=True)
    except SolverError as error:
        failure = Outcome("failed", str(error))
        return (
            _with_solution(failure, task.problem, error.result.solution)
            if error.result and error.result.feasible
            else failure
        )


def _search(task: Task) -> Result:
    if task.workers > 1 and not task.solver.parallel:
        # The run's deadline begins with the first message, so none is sent while the workers start and compile.
        return run_on_workers(task.problem, task.solver, task.limits, task.seed, task.workers, process.heartbeat)
    search = Search(task.problem, task.solver, task.limits, task.seed, task.workers)
    process.heartbeat()
    with _Checkpoints(search) as checkpoints:
        while search.step():
            checkpoints.after_iteration()
        return search.finish()


class _Checkpoints:
    """Sends the parent the best solution so far, also during a long iteration, and the time spent on compiling."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._sent: object = None
        self._next_solution = 0.0
        self._sending, self._ended = threading.Lock(), threading.Event()
        self._timer = threading.Thread(target=self._during_iterations, daemon=True)

    def __enter__(self) -> Self:
        self._timer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._timer.join()

    def after_iteration(self) -> None:
        if time.monotonic() >= self._next_solution and self._search.best is not self._sent:
            self._send()
        process.heartbeat()

    def _during_iterations(self) -> None:
        reported = clock.seconds_stopped()
        while not self._ended.wait(GLANCE):
            if (stopped := clock.seconds_stopped()) > reported:
                process.send(Compiling(stopped - reported))
                reported = stopped
            if time.monotonic() >= self._next_solution:
                self._send()

    def _send(self) -> None:
        with self._sending, suppress(Exception):  # a solution that does not pickle must not fail a sound run
            best, began = self._search.best, time.thread_time()
            if best is not None and best is not self._sent:
                self._sent = best
                process.send(Checkpoint(cloudpickle.dumps(best.solution)))
                self._next_solution = time.monotonic() + (time.thread_time() - began) / CHECKPOINT_SHARE


def _with_checkpoint(outcome: Outcome, packed: bytes, checkpoint: bytes) -> Outcome:
    return _with_solution(outcome, _unpack(packed).problem, cloudpickle.loads(checkpoint))


def _with_solution(outcome: Outcome, problem: Problem, solution: Any) -> Outcome:
    """The outcome of a failed run, with this solution if the checker accepts it."""
    verdict = problem.check(solution)
    if not verdict.feasible:
        return outcome
    return replace(outcome, metrics={RESCUED: verdict.objective}, documents=problem.documents(solution, verdict))

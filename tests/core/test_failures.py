"""Whatever fails, the best valid solution so far is checked, saved and carried by the error."""

import asyncio
import json
import math
import os
import signal
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from fcrp_plugins import Found, InputError, Problem, Run, Solver, SolverError, Verdict, load, solve
from fcrp_plugins.cli.bound import rounded_down
from fcrp_plugins.core.best import MOST_UNCHECKED
from fcrp_plugins.core.interrupts import stopping_gently


class Least(Problem):
    """A solution is a number, and costs itself. Those below 10 units are invalid."""

    name = digest = "least"

    def __init__(self, unit=1.0):
        self.unit = unit

    @classmethod
    def load(cls, source, variant=None, folder=None):
        return cls()

    def check(self, solution):
        return Verdict(solution * self.unit, broken=["too small"] if solution < 10 else [])


def scripted(script):
    class Scripted(Solver):
        def search(self, problem, run):
            yield Found(50, 50 * problem.unit)
            yield Found(40, 40 * problem.unit)
            yield from script()

    return Scripted()


class BadSnapshot:
    cost = 20

    def snapshot(self):
        raise ValueError("no snapshot")


def bad_cleanup():
    try:
        while True:
            yield Found(45, 45)
    finally:
        raise ValueError("no cleanup")


def terminated():
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(30)


def cancelled():
    raise asyncio.CancelledError


def bad_setting():
    raise InputError("no such setting")


@pytest.mark.parametrize(
    ("script", "words", "best"),
    [
        (lambda: [1 / 0], r"Scripted failed at test_failures.py, line \d+: ZeroDivisionError", 40),
        (lambda: [json.loads("{")], r"at test_failures.py, line \d+: JSONDecodeError", 40),
        (lambda: sys.exit(0), "SystemExit", 40),
        (cancelled, "CancelledError", 40),
        (bad_setting, "no such setting", 40),
        (lambda: [BadSnapshot()], "no snapshot", 40),
        (bad_cleanup, "no cleanup", 40),
        (lambda: [Found(30, math.nan)], "a cost of nan", 40),
        (lambda: [Found("text", 1)], "TypeError", 40),
        (lambda: [Found(30, 30), Found(5, 5)], "invalid solution: too small", 30),
        (lambda: [Found(45, 20)], "the checker finds 45", 40),
        (lambda: [Found(n, n) for n in range(39, -3 * MOST_UNCHECKED, -1)], "invalid solution", 10),
        (terminated, "stopped by SIGTERM", 40),
    ],
)
def test_the_best_valid_solution_survives(script, words, best):
    with pytest.raises(SolverError, match=words) as raised:
        solve(Least(), scripted(script), iterations=500, out="out", track=False)
    assert raised.value.result.objective == best == min(point.objective for point in raised.value.result.curve)
    assert Path("out/solution.txt").read_text() == f"{best}\n"


def test_a_wrong_cost_is_noticed_in_a_tiny_unit():
    with pytest.raises(SolverError, match="the checker finds"):
        solve(Least(unit=1e-12), scripted(lambda: [Found(30, 20e-12)]), track=False)
    assert solve(Least(unit=1e-12), scripted(lambda: [Found(30, 30e-12)]), track=False).solution == 30


@pytest.mark.parametrize("name", ["watch", "stop"])
def test_the_callers_exception_keeps_its_type_and_the_solution_is_saved(name):
    with pytest.raises(ZeroDivisionError):
        solve(Least(), scripted(list), **{name: lambda *_: 1 / 0}, out="out", track=False)
    assert Path("out/solution.txt").read_text() == "50\n"


def test_a_folder_that_refuses_the_solution(monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(Path.cwd()))
    Path("out/solution.txt").mkdir(parents=True)
    with pytest.raises(SolverError, match=r"solution\.txt cannot be written.*instead"):
        solve(Least(), scripted(list), out="out", track=False)
    assert [path.read_text() for path in Path().glob("fcrp-*/solution.txt")] == ["40\n"]


PLUGIN = """
import os
from types import SimpleNamespace
from fcrp_plugins import Found, Problem, Solver, Verdict

HOME = os.getpid()

class Bounded(Problem):
    name = digest = "bounded"
    load = None
    def __init__(self, dies=False): self.dies = dies
    def check(self, solution): return Verdict(solution)
    def prove_bound(self, time_limit, watch=None):
        if self.dies:
            os._exit(9) if os.getpid() != HOME else 1 / 0
        return SimpleNamespace(value=1 if os.getpid() == HOME else 2, interrupted=False)

class CountsWorkers(Solver):
    parallel = True
    def search(self, problem, run):
        yield Found(10 * run.workers, 10 * run.workers)

class FailsAbroad(Solver):
    dies: bool
    def search(self, problem, run):
        yield Found(50, 50)
        if os.getpid() != HOME:
            yield Found(40, 40)
            os._exit(9) if self.dies else 1 / 0
"""


@pytest.fixture
def plugin():
    from fcrp_plugins.core.plugin_files import import_file

    Path("plugin.py").write_text(PLUGIN)
    return import_file(Path("plugin.py"))


@pytest.mark.parametrize(("dies", "words", "best"), [(True, "died with exit status 9", 50), (False, "plugin.py", 40)])
def test_a_worker_that_fails(plugin, dies, words, best):
    with pytest.raises(SolverError, match=words) as raised:
        solve(plugin.Bounded(), plugin.FailsAbroad(dies=dies), workers=2, track=False)
    assert raised.value.result.objective == best


@pytest.mark.parametrize(("workers", "objective", "bound"), [(1, 10, 1), (3, 20, 2)])
def test_the_bound_takes_a_spare_worker_and_may_fail(plugin, workers, objective, bound):
    result = solve(plugin.Bounded(), plugin.CountsWorkers(), workers=workers, bound=1, track=False)
    assert (result.objective, result.bound) == (objective, bound)
    with pytest.raises(SolverError, match="The lower bound failed") as raised:
        solve(plugin.Bounded(dies=True), plugin.CountsWorkers(), workers=workers, bound=1, out="out", track=False)
    assert raised.value.result.objective == float(Path("out/solution.txt").read_text()) == objective


def test_the_command_shows_the_error_and_saves_the_plan(command):
    Path("mine.py").write_text(
        "from fcrp_plugins import Solver\n"
        "class Mine(Solver):\n"
        "    def search(self, problem, run):\n"
        "        yield problem.greedy_draft(run)\n"
        "        raise SystemExit(0)\n"
    )
    printed = command("solve", "de-24", "--solver", "mine.py:Mine", "--out", "out", "--no-track", "--json", status=1)
    assert "mine.py, line 5" in json.loads(printed.out)["error"] and "is in out/plan.json" in printed.err
    command("check", "de-24", "out/plan.json")


@pytest.mark.parametrize("routed", [0, 5])
def test_a_draft_that_was_never_yielded_is_saved_if_it_holds_any_work(routed):
    class Early(Solver):
        def search(self, problem, run):
            draft = problem.draft(run)
            draft.route(draft.unrouted[:routed])
            yield 1 / 0

    with pytest.raises(SolverError) as raised:
        solve(load("de-24"), Early(), track=False)
    result = raised.value.result
    assert len(result.solution.routes) == routed if routed else result is None


@pytest.mark.parametrize(("stated", "kept"), [(39, 39), (40, 40), (41, None), (math.nan, None)])
def test_a_bound_that_the_solvers_own_solution_disproves_is_left_out(stated, kept):
    class Proves(Solver):
        def search(self, problem, run):
            run.bound = stated
            yield Found(40, 40)

    assert solve(Least(), Proves(), track=False).bound == kept


def test_an_edited_plan_is_not_overwritten(command):
    line = "solve", "de-24", "--solver", "greedy", "--out", "out", "--no-track"
    command(*line)
    command(*line, "--variant", "a")
    assert not list(Path("out").glob("*edited*"))
    Path("out/plan.json").write_text("my edit")
    command(*line)
    assert Path("out/plan-edited-1.json").read_text() == "my edit"


@pytest.mark.parametrize(("bound", "shown"), [(1234.569, "1,234.56"), (7.09589e-8, "7.095e-08"), (0, "0.00")])
def test_a_bound_is_never_shown_higher_than_it_is(bound, shown):
    assert rounded_down(bound) == shown


@pytest.mark.slow
def test_ctrl_c_keeps_a_bound_that_is_being_proved_beside_the_search():
    class Proving(Problem):
        name = digest = "proving"
        load = None

        def check(self, solution):
            return Verdict(solution)

        def prove_bound(self, time_limit, watch=None):
            with stopping_gently(run := Run()):
                while not run.interrupted:
                    watch(0.5, None)
                    Path("begun").touch()
            return SimpleNamespace(value=7.0, interrupted=True)

    class Interrupted(Solver):
        def search(self, problem, run):
            yield Found(50, 50)
            while not Path("begun").exists():
                time.sleep(0.05)
            time.sleep(0.5)
            raise KeyboardInterrupt

    result = solve(Proving(), Interrupted(), time_limit=600, bound=600, workers=2, track=False)
    assert (result.interrupted, result.objective, result.bound) == (True, 50, 7)

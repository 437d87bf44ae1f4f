import os
import signal
import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import pytest
from pydantic import Field
from support import search, triangle

from fcrp_plugins import (
    AcoD,
    Fcrp,
    Found,
    InputError,
    Limits,
    Plan,
    RipUpReroute,
    Solver,
    SolverError,
    Tune,
    load,
    read_plan,
)
from fcrp_plugins.core.config import read_config
from fcrp_plugins.core.files import atomic
from fcrp_plugins.core.portfolio import run_on_workers
from fcrp_plugins.core.registry import solver_class

DIRECT, VIA_HUB = Found(Plan({"k": ["A", "B"]}), 838), Found(Plan({"k": ["A", "H", "B"]}), 963)


def scripted(script):
    class Scripted(Solver):
        def search(self, problem, run):
            yield from script()

    return search(Fcrp(triangle(), "a"), Scripted(), iterations=3)


def test_it_keeps_the_best_and_stops_at_the_limit():
    result = scripted(lambda: [VIA_HUB, DIRECT, VIA_HUB, Found(None, 0)])
    assert (result.objective, result.iterations, result.solution) == (838, 3, DIRECT.solution)
    assert [(point.iteration, point.objective) for point in result.curve] == [(1, 963), (2, 838), (3, 838)]


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (lambda: [Found(Plan({"k": ["A", "H"]}), 1)], "Scripted gave an invalid solution: k: runs from A to H"),
        (lambda: [Found(DIRECT.solution, 800)], "Scripted states a cost of 800, but the checker finds 838"),
        (lambda: [Found(DIRECT.solution, float("nan"))], "Scripted states a cost of nan"),
        (lambda: [1 / 0], r"Scripted failed at test_loop.py, line \d+: ZeroDivisionError"),
        (lambda: ["a plan"], "Scripted failed"),
    ],
)
def test_a_faulty_solver_is_named(script, words):
    with pytest.raises(SolverError, match=words):
        scripted(script)


@pytest.mark.parametrize(
    ("own", "stated", "words"),
    [
        ({"objective": 900}, 838, "^Own has its own check.*valid solution at 838.*a cost of 900"),
        ({"broken": ["too loud"]}, 838, "^Own has its own check.*too loud"),
        ({"objective": 900}, 800, "Stating states a cost of 800"),
    ],
)
def test_a_solver_is_not_blamed_for_a_problems_own_check(own, stated, words):
    class Own(Fcrp):
        def check(self, solution):
            return replace(super().check(solution), **own)

    class Stating(Solver):
        def search(self, problem, run):
            yield Found(DIRECT.solution, stated)

    with pytest.raises(SolverError, match=words):
        search(Own(triangle(), "a"), Stating(), iterations=1)


def test_natural_mistakes_in_a_solver_are_explained():
    class Returns(Solver):
        def search(self, problem, run):
            return problem.draft()

    class Remembers(Solver):
        def search(self, problem, run):
            self.best = None

    for solver, words in ((Returns(), "must yield"), (Remembers(), "keep best in a local variable")):
        with pytest.raises(SolverError, match=words):
            search(Fcrp(triangle()), solver)


def test_ctrl_c_stops_even_a_solver_that_never_yields_again():
    def script():
        yield DIRECT
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(30)

    result = scripted(script)
    assert (result.interrupted, result.objective) == (True, 838)
    assert result.seconds < 5


@pytest.mark.slow
def test_several_workers_for_any_solver_are_repeatable_and_no_worse():
    one, two, again = (
        run_on_workers(load("de-60"), RipUpReroute(), Limits(iterations=5), 1, count) for count in (1, 3, 3)
    )
    assert again.solution == two.solution
    assert two.objective <= one.objective


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"rip_ration": 0.5}, "Did you mean 'rip_ratio'"),
        ({"rip_ratio": 2}, "> 0 and <= 1"),
        ({"alpha": "nan"}, "alpha = 'nan'"),
    ],
)
def test_a_wrong_parameter_suggests_the_right_one(values, words):
    with pytest.raises(InputError, match=words):
        AcoD(**values)


def test_a_parameter_stands_once():
    class Own(Solver):
        share: Annotated[float, Field(gt=0, le=1), Tune(0.1, 0.5)] = 0.2
        """How much."""

    assert list(vars(Own.parameters()[0]).values()) == [
        "share",
        float,
        0.2,
        "> 0 and <= 1",
        Tune(0.1, 0.5),
        "How much.",
    ]


@pytest.mark.parametrize("name", ["aco-d", "aco-p", "rr"])
def test_the_bundled_configs_are_the_defaults(name):
    values = read_config(name)
    kind = solver_class(values.pop("solver"))
    assert kind(**values) == kind()


def test_a_failed_write_leaves_the_old_file():
    Path("file").write_text("old")
    with pytest.raises(ZeroDivisionError), atomic(Path("file")) as temporary:
        temporary.write_text(str(1 / 0))
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


@pytest.mark.parametrize(("units", "iterations"), [(0.25, 4), (0, 1000)])
def test_a_work_limit_ends_a_solver_whether_it_counts_or_not(units, iterations):
    class Working(Solver):
        def search(self, problem, run):
            while True:
                run.add_work(units)
                yield DIRECT

    result = run_on_workers(Fcrp(triangle(), "a"), Working(), Limits(work_limit=1), 0, 1)
    assert result.iterations == pytest.approx(iterations, rel=0.002) and result.work == pytest.approx(1, rel=0.002)


@pytest.mark.parametrize(
    ("name", "words"),
    [("a/b", "'/' cannot stand there. Write, say, 'ab'"), ("abcdef", "at most 4 characters"), ("", "it is empty")],
)
def test_a_pattern_is_explained_in_words(name, words):
    class Named(Limits):
        name: Annotated[str, Field(pattern=r"^\w[\w ]{0,3}$")]

    with pytest.raises(InputError, match=words):
        Named(name=name)


def test_the_record_holds_the_start_plan_as_given():
    given = Plan({"k": ["A", "B"], "gone": ["A", "H"]}, pinned=frozenset("k"))
    problem = Fcrp(triangle(), "a").starting_from(given, change_price=2.5)
    Path("start.json").write_text(problem.record_documents()["start.json"])
    assert read_plan("start.json").routes == given.routes
    assert problem.record_parameters().items() >= {"pins": "k", "change_price": 2.5}.items()
    other = problem.starting_from(Plan({"k": ["A", "H", "B"]}, pinned=frozenset("k")), change_price=2.5)
    assert other.record_parameters() != problem.record_parameters()

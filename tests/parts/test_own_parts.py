"""A user's parts: cached, checked, counted, and never able to get a wrong plan out."""

import json
import os
from pathlib import Path

import pytest
from support import ROOT, fcrp, search

from fcrp_plugins import Limits, Lns, RipUpReroute, load
from fcrp_plugins.core.loop import run_search
from fcrp_plugins.core.registry import solver_class

MINE = """from fcrp_plugins import native
from fcrp_plugins.parts import RuinOperator, compiled
class EmptyYard(RuinOperator):
    most: int = 6
    {decorator}
    def ruin(self, move):
        yard = native.random_yard(move)
        for commodity in native.sample(move, native.passing_through(move, yard), self.most):
            native.take_out(move, commodity)
        {line}
"""
SOLVE = "solve", "de-24", "--iterations", 3, "--no-track", "--set", "ruin=CloseTrain,mine.py:EmptyYard"


def write(decorator="@compiled", line=""):
    Path("mine.py").write_text(MINE.format(decorator=decorator, line=line))


def test_the_checked_mode_gives_the_same_plan_and_statistics(command):
    answers = []
    for decorator, flags in (("", ()), ("@compiled", ()), ("@compiled", ("--checked",))):
        write(decorator)
        answer = json.loads(command(*SOLVE, *flags, "--json").out)
        answers.append((answer["objective"], answer["parts"]))
    plain, compiled, checked = answers
    assert compiled == checked
    assert 0 < plain[1]["EmptyYard"]["calls"] < compiled[1]["EmptyYard"]["calls"]  # plain Python counts as more work


@pytest.mark.parametrize(("row", "flags"), [("len(move.commodities.cars)", ()), ("-1", ("--checked",))])
def test_a_wrong_index_is_caught_and_the_plan_is_saved(command, row, flags):
    write(line=f"native.count_work(move, int(move.commodities.cars[{row}]))")
    message = command(*SOLVE, *flags, "--out", "plan", status=1).err
    assert "IndexError" in message and ("mine.py, line 10" if flags else "EmptyYard") in message
    assert command("check", "de-24", "plan/plan.json")


def test_a_part_that_tampers_with_the_plan_gets_nothing_past_the_checker(command):
    write("", 'move._state.plan.resources.items["spare"] = 1000')
    assert "invalid solution" in command(*SOLVE, "--out", "plan", status=1).err
    assert command("check", "de-24", "plan/plan.json")


@pytest.mark.slow
def test_a_new_part_is_compiled_alone_and_once(tmp_path):
    cache = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def files_after(*arguments):
        fcrp(*arguments, env=cache)
        return {path: path.stat().st_mtime_ns for path in (tmp_path / "cache").rglob("*") if path.is_file()}

    write()
    engine, with_part = files_after(*SOLVE[:-2]), files_after(*SOLVE)
    assert engine.items() < with_part.items() and len(with_part) - len(engine) < 6
    assert files_after(*SOLVE) == with_part


@pytest.mark.parametrize(("example", "most"), [("own_parts.py:OwnParts", 1.03), ("tabu.py:Tabu", 1.06)])
def test_the_examples_are_short_and_keep_up_with_lns(example, most):

    text = (ROOT / "examples" / example.split(":")[0]).read_text("utf-8")
    assert len([line for line in text.splitlines() if line.strip()]) <= 100 and "._" not in text
    solvers = solver_class(f"{ROOT / 'examples' / example}")(), Lns()
    problem = load("de-338")
    theirs, ours = (run_search(problem, each, Limits(work_limit=1.5), 0, 1).objective for each in solvers)
    assert theirs <= most * ours
    assert search(problem, RipUpReroute(), iterations=30).objective > most * ours  # so the margin tells solvers apart

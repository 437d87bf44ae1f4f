"""A part that does not compile gets a short message with the user's line."""

from pathlib import Path

import pytest

HEAD = """import numpy as np
from fcrp_plugins import native
from fcrp_plugins.parts import Order, compiled
def plain(x):
    return x
@compiled
def endless(x):
    return endless(x - 1) if x else 0
@compiled
def faulty(x):
    return x.upper()
class Mine(Order):
    text: str = "a"
    def new_memory(self, move):
        return {memory}
    @compiled
    def priority({arguments}):
        size = move.commodities.cars[0]
        {line}
"""


def complaint(command, line="return size", memory=None, arguments="self, move, commodity"):
    Path("mine.py").write_text(HEAD.format(line=line, memory=memory, arguments=arguments))
    choice = "--solver", "greedy", "--set", "order=mine.py:Mine"
    message = command("solve", "de-24", *choice, "--no-track", status=2).err
    assert len(message) < 700 and "Traceback" not in message
    return message


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("return move.commodities.car[commodity]", "car"),
        ("return plain(size)", "Put @compiled on plain too"),
        ("return len(self.text)", "text"),
        ("return move.draft.cost", "draft"),
        ("return native.load(move, 0.5)", "load cannot take"),
        ("return native.load(move)", "load cannot take (Move)"),
        ("return native.lode(move, 0)", "lode"),
        ("move.commodities.cars[0] = 1; return size", "array is read-only"),
        ("return 'first'", "must return float"),
        ("import math; return size", "IMPORT"),
    ],
)
def test_the_message_has_the_line_and_the_reason(command, line, words):
    place, source, advice = complaint(command, line).strip().splitlines()[-3:]
    assert "mine.py, line 19: Mine.priority does not compile" in place and words in place
    assert source.strip() == line and "remove @compiled" in advice


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"line": "return faulty(size)"}, "mine.py, line 11: faulty does not compile"),
        ({"line": "return endless(3)"}, "endless does not compile. It calls itself"),
        ({"arguments": "self, move"}, "must take 3 arguments"),
        ({"memory": "{}"}, "Mine cannot be compiled: for compiled code, memory must be an array"),
        ({"memory": "np.zeros((2, 2, 2))"}, "one or two dimensions"),
    ],
)
def test_faults_beside_the_method(command, change, words):
    assert words in complaint(command, **change)


def test_a_part_that_was_sent_to_a_worker_still_names_its_file(command):
    Path("mine.py").write_text(HEAD.format(line="return plain(size)", memory=None, arguments="self, move, commodity"))
    Path("e.toml").write_text('instances = ["de-24"]\nseeds = 1\n[solvers.greedy]\norder = "mine.py:Mine"')
    command("experiment", "e.toml", "--no-track", status=1)
    assert "mine.py, line 19: Mine.priority does not compile" in Path("results/e/runs.csv").read_text("utf-8")

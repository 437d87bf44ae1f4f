"""What all questions share."""

import json
import re
import signal
from pathlib import Path

import pytest
from support import triangle

from fcrp_plugins import Plan, bottlenecks, change_curve, diff, load, read_plan, whatif, write_instance
from fcrp_plugins.formats.folder import write_result_text

BRIEFLY = "--variant", "b-balance", "--work-limit", 0.02, "--no-track", "--out", "out"
QUESTIONS = [["changes"], ["bottlenecks"], ["whatif", "--against-variant", "a"]]
each_question = pytest.mark.parametrize("question", QUESTIONS, ids=lambda words: words[0])


@pytest.fixture
def ask(command):
    write_instance(triangle({"H": {"max_cars": 4.6}}, {("A", "B"): {"train_cost": 5000}}), Path("net"))

    def run(question, routes, *more, status=0):
        Path("given.json").write_text(json.dumps({"routes": routes}))
        return command(*question, "net", "given.json", *BRIEFLY, *more, status=status)

    return run


@each_question
def test_dropped_routes_are_mentioned(ask, question, caplog):
    misspelt = json.loads(ask(question, {"k": ["A", "h", "B"], "gone": ["A", "B"]}, "--json").out)
    assert misspelt["dropped"].keys() == {"k", "gone"}
    assert "dropped k: h is not a station (did you mean 'H'?)" in caplog.text and "plan: gone." in caplog.text
    ask(question, {"k": ["A", "H", "B"], "m": ["A", "H", "B"]})
    assert "dropped m: H: needs 5, but its max_cars is 4.6" in caplog.text


@each_question
def test_the_answer_outlives_files_that_cannot_be_written(ask, question, caplog, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    for name in ("before.json", "limit-01-before.json", "changes-0.json"):
        Path("out", name).mkdir(parents=True)
    assert re.search(r"963|492", ask(question, {"k": ["A", "H", "B"]}, status=1).out)
    spare = Path(re.search(r"cannot be written .* are in (\S+) instead", caplog.text)[1])
    assert [read_plan(file) for file in spare.glob("[blc]*.json")]


@pytest.mark.parametrize("question", [whatif, bottlenecks, change_curve, diff])
def test_python_raises_for_a_file_that_cannot_be_written_and_attaches_the_answer(question, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    for name in ("report.html", "changes.csv"):
        Path("out", name).mkdir(parents=True)
    plan = Plan({"k": ["A", "H", "B"], "m": ["A", "H", "B"]})
    other = {whatif: [triangle()], diff: [plan]}.get(question, [])
    limits = {} if question is diff else {"work_limit": 0.02, "track": False}
    with pytest.raises(IsADirectoryError) as raised:
        question(triangle(), plan, *other, out="out", **limits)
    assert f"All files are in {tmp_path}" in raised.value.answer.error


@pytest.mark.parametrize("fault", [ValueError, KeyboardInterrupt])
def test_the_answer_outlives_a_plot_that_fails(ask, fault, monkeypatch):
    def fail(*_, **__):
        raise fault

    monkeypatch.setattr("fcrp_plugins.experiments.canvas.figure", fail)
    assert "963.00" in ask(["changes"], {"k": ["A", "H", "B"]}, status=1).out
    assert Path("out/changes.csv").exists() and Path("out/changes-0.json").exists()


def test_a_question_without_an_answer_leaves_no_earlier_one(ask, command):
    ask(["bottlenecks"], {})
    write_instance(triangle({"A": {"max_tracks_out": 0}}, commodities={"k": {"penalty": ""}}), Path("closed"))
    command("bottlenecks", "closed", "given.json", *BRIEFLY, status=1)
    assert not list(Path("out").glob("[!.]*.*"))


def test_an_earlier_answer_moves_aside_and_the_users_own_files_stay(ask):
    ask(["bottlenecks"], {})
    Path("out/changes-of-mine.txt").write_text("mine")
    ask(["changes"], {"k": ["A", "H", "B"]})
    assert {file.name for file in Path("out").glob("[!.]*.*")} == {
        *("changes-0.json", "changes.csv", "changes.png", "changes-of-mine.txt")
    }
    assert Path("out/earlier-1/limit-01-after.json").exists()


def test_a_front_leaves_no_earlier_plan_and_is_printed_though_a_file_is_refused(command, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    write_instance(triangle(), Path("net"))
    write_result_text(Path("out/plan-09.json"), "{}")
    Path("out/front.csv").mkdir()
    assert "plan-01.json" in command("pareto", "net", "--iterations", 2, "--out", "out", status=1).out
    assert Path("out/plan-01.json").exists() and not Path("out/plan-09.json").exists()


def test_after_sigterm_the_answer_is_still_printed(ask, monkeypatch):
    def answer_then_stop(self, effort):
        search(self, effort)
        signal.raise_signal(signal.SIGTERM)

    from fcrp_plugins.questions.changes import _ChangeCurve

    search = _ChangeCurve.search
    monkeypatch.setattr(_ChangeCurve, "search", answer_then_stop)
    printed = ask(["changes"], {"k": ["A", "H", "B"]}, status=1)
    assert "963.00" in printed.out and "SIGTERM" in printed.err


@pytest.mark.parametrize("question", [bottlenecks, change_curve, whatif])
def test_a_tiny_work_limit_allows_few_searches(question, monkeypatch):
    instance, searches = load("de-338").instance, []
    monkeypatch.setattr("fcrp_plugins.Draft.improve", lambda *_, **limits: searches.append(limits))
    question(instance, Plan({}), *[instance] * (question is whatif), work_limit=0.02, track=False)
    assert 1 <= len(searches) <= 3

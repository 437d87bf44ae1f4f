import json
import os
import signal
import socket
import subprocess
from pathlib import Path

import pytest
from support import FCRP, fcrp, fcrp_json, tracked, wait_until

from fcrp_plugins import check, load, read_instance, read_plan, solve

SOLVERS = """
from pathlib import Path
from fcrp_plugins import Lns

class Telling(Lns):
    def search(self, problem, run):
        for candidate in super().search(problem, run):
            yield candidate
            Path("searching").touch()

class Crashing(Lns):
    def search(self, problem, run):
        yield 1 / 0
"""


def test_solves_started_at_once_are_all_recorded_and_shown_even_after_a_move(browser_page, monkeypatch):
    Path("old").mkdir()
    line = [*FCRP, "solve", "de-24", "--solver", "aco-d", "--iterations", "30", "--json", "--seed"]
    processes = [subprocess.Popen([*line, str(seed)], cwd="old", stdout=subprocess.PIPE) for seed in range(3)]
    answers = [json.loads(process.communicate()[0]) for process in processes]
    assert len({answer["out"] for answer in answers}) == 3
    monkeypatch.chdir(Path("old").rename("new"))

    server = subprocess.Popen([*FCRP, "ui", "--no-browser"], stdout=subprocess.PIPE, text=True)
    try:
        address = server.stdout.readline().split()[-1]
        assert address.startswith("http://127.0.0.1:")
        browser_page.route(lambda url: not url.startswith("http://127.0.0.1:"), lambda route: route.abort())
        browser_page.goto(address)
        browser_page.wait_for_selector("text=aco-d · de-24 c · seed 2", timeout=90_000)
    finally:
        server.terminate()
        server.wait()

    client, runs = tracked()
    assert {run.info.run_id: run.info.status for run in runs} == {answer["run_id"]: "FINISHED" for answer in answers}
    run_id, data = answers[1]["run_id"], client.get_run(answers[1]["run_id"]).data
    expected = {
        "solver": "aco-d",
        "seed": "1",
        "variant": "c",
        "rip_ratio": "0.7",
        "instance_digest": read_instance("de-24").digest,
    }
    assert expected.items() <= data.params.items() and "version" in data.params
    assert (
        data.metrics["objective"]
        == answers[1]["objective"]
        == pytest.approx(sum(value for name, value in data.metrics.items() if name.startswith("cost_")))
    )
    assert len(client.get_metric_history(run_id, "objective")) == len(client.get_metric_history(run_id, "routed")) == 30
    assert {"plan.json", "convergence.png", "report.html"} <= {file.path for file in client.list_artifacts(run_id)}


def test_interrupted_crashed_and_killed_runs_are_marked():
    Path("solvers.py").write_text(SOLVERS)
    fcrp("solve", "de-24", "--solver", "solvers.py:Crashing", status=1)
    for count, stop in enumerate((signal.SIGINT, signal.SIGKILL), 2):
        Path("searching").unlink(missing_ok=True)
        process = subprocess.Popen(
            [*FCRP, "solve", "de-338", "--solver", "solvers.py:Telling", "--time-limit", "200", "--out", stop.name]
        )
        wait_until(
            lambda count=count: (
                Path("searching").exists() and len([run for run in tracked()[1] if run.data.params]) == count
            )
        )
        process.send_signal(stop)
        assert process.wait(15) == (130 if stop == signal.SIGINT else -stop)
    assert not check(read_instance("de-338"), read_plan("SIGINT")).faults
    wait_until(lambda: [run.info.status for run in tracked()[1]] == ["KILLED", "KILLED", "FAILED"], 30)


def test_a_dead_server_never_costs_the_plan():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        uri = f"http://user:secret@127.0.0.1:{closed.getsockname()[1]}"
        done = fcrp(
            "solve",
            "de-24",
            "--solver",
            "greedy",
            "--out",
            "out",
            "--json",
            env={**os.environ, "MLFLOW_TRACKING_URI": uri},
        )
    assert "Not tracked" in done.stderr and "secret" not in done.stderr
    assert json.loads(done.stdout)["run_id"] is None and Path("out/plan.json").exists()


def test_an_unwritable_store_never_costs_the_plan(caplog):
    Path("mlruns").write_text("a file in the way")
    result = solve(load("de-24"), "greedy")
    assert result.feasible and result.run_id is None and "Not tracked" in caplog.text


def test_no_track_leaves_no_store():
    assert fcrp_json("solve", "de-24", "--solver", "greedy", "--no-track")["run_id"] is None
    assert not Path("mlruns").exists()

import json
import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect
from support import FCRP, fcrp, fcrp_json, tracked, wait_until

from fcrp_plugins import Lns, Point, check, load, read_instance, read_plan, run_experiment, solve
from fcrp_plugins.experiments.outcome import Header, Outcome
from fcrp_plugins.experiments.tracking import database
from fcrp_plugins.experiments.tracking.destination import Destination, sqlite_uri
from fcrp_plugins.experiments.tracking.names import legal_names
from fcrp_plugins.experiments.tracking.store import Store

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


@pytest.mark.slow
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
        expect(browser_page.get_by_text(str(answers[2]["objective"])[:5]).first).to_be_in_viewport()
        expect(browser_page.get_by_text("de-24 (").first).to_be_in_viewport()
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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    file = tmp_path_factory.mktemp("store") / "mlflow.db"
    database.create(file)
    return file


@pytest.fixture
def open_store(empty_store, monkeypatch):
    """Connect to the store in a folder, in this process. Returns it, and what it has to tell the user."""
    monkeypatch.setattr(os, "environ", os.environ.copy())

    def connect(folder="mlruns", **choices):
        file = Path(folder, "mlflow.db")
        if not file.exists():
            file.parent.mkdir(parents=True)
            shutil.copy(empty_store, file)
        store = Store(Destination(sqlite_uri(file), **choices))
        return store, store.connect()

    return connect


def record(store, params=None, **metrics):
    run_id = store.start(Header("run", params or {}))
    store.finish(run_id, Outcome("ok", metrics=metrics, documents={"plan.txt": "a plan"}))
    return run_id


def artifact(store, run_id, name="plan.txt"):
    return Path(store.client.download_artifacts(run_id, name)).read_text()


def test_any_name_is_recorded_and_no_value_is_cut(open_store):
    store, _ = open_store()
    names = ["accepted (%)", "accepted [%]", "accepted ___", "", "../up", "a//b/", "/", ".", "x" * 300, "größe/1"]
    values = {"long": "x" * 5000, "longer": "y" * 7000}
    run_id = record(store, values, **{name: number for number, name in enumerate(names)})
    data = store.client.get_run(run_id).data
    assert [data.metrics[name] for name in legal_names(names).values()] == list(range(len(names)))
    assert (data.metrics["accepted ___"], data.metrics["größe/1"]) == (2, 9)
    assert data.params["long"] == values["long"] and json.loads(artifact(store, run_id, "params.json")) == values


def test_artifacts_follow_a_move_but_only_ours(open_store):
    store, _ = open_store("50%25 off?")
    theirs = store.client.create_experiment("theirs", Path("50%25 off?/artifacts/theirs").resolve().as_uri())
    place, run_id = store.client.get_experiment(theirs).artifact_location, record(store)
    assert [path.name for path in Path().iterdir()] == ["50%25 off?"]

    Path("50%25 off?").rename("moved")
    store, _ = open_store("moved")
    assert artifact(store, run_id) == "a plan" and store.client.get_experiment(theirs).artifact_location == place

    Path("alone").mkdir()
    Path("moved/mlflow.db").rename("alone/mlflow.db")
    assert artifact(open_store("alone")[0], run_id) == "a plan"


def test_tracking_goes_on_if_mlflows_tables_do_not_allow_following_a_move(open_store):
    record(open_store("old")[0])
    with sqlite3.connect("old/mlflow.db") as tables:
        tables.execute("CREATE TRIGGER t BEFORE UPDATE OF artifact_uri ON runs BEGIN SELECT RAISE(ABORT, 'no'); END")
    Path("old").rename("new")
    store, (note,) = open_store("new")
    assert "still keeps its artifacts" in note and artifact(store, record(store)) == "a plan"


def test_a_child_has_its_dataset_its_tags_and_the_ends_of_its_curve(open_store):
    store, _ = open_store()
    parent, _ = store.resume(Header("batch", {}, {"paper": "one"}), "batch", None)
    curve = [Point(step, step / 100, 1000 - step, {"current": step % 7}, step / 50) for step in range(1, 201)]
    header = Header("run", {}, {"paper": "one"}, datasets={"net": "f" * 64})
    store.add_child(parent, "key", header, Outcome("ok", objective=800, curve=curve))
    assert store.resume(Header("batch", {}, {"paper": "two"}), "batch", None) == (parent, {"key"})
    child, batch = sorted(tracked()[1], key=lambda run: run.info.run_id == parent)
    assert child.inputs.dataset_inputs[0].dataset.name == "net"
    assert child.data.tags["paper"] == batch.data.tags["paper"] == "two"
    assert child.data.metrics == {"objective": 800, "seconds": 2, "work": 4, "current": 4}
    history = store.client.get_metric_history(child.info.run_id, "objective")
    assert (len(history), history[0].value, history[-1].value) == (20, 999, 800)


def test_a_store_that_takes_no_artifacts_gets_the_figures_and_one_warning(open_store):
    store, _ = open_store()
    Path("mlruns/artifacts").write_text("a file in the way")
    runs = [store.client.get_run(record(store, {"long": "y" * 7000}, cost=5)) for _ in range(2)]
    assert [(run.info.status, run.data.metrics) for run in runs] == [("FINISHED", {"cost": 5})] * 2
    assert len(store.take_notes()) == 1


def test_a_run_whose_process_was_killed_is_marked_by_the_next_command(open_store):
    store, _ = open_store()
    alive, killed, elsewhere = (store.start(Header("run", {})) for _ in range(3))
    host, pid, _ = store.client.get_run(alive).data.tags["fcrp.process"].rsplit(" ", 2)
    store.client.set_tag(killed, "fcrp.process", f"{host} {pid} earlier")
    store.client.set_tag(elsewhere, "fcrp.process", f"other-{host} {pid} earlier")
    open_store()
    statuses = [store.client.get_run(run).info.status for run in (alive, killed, elsewhere)]
    assert statuses == ["RUNNING", "KILLED", "RUNNING"]


def test_a_deleted_experiment_stays_deleted(open_store):
    first, _ = open_store()
    first.client.delete_experiment(first.experiment)
    second, (note,) = open_store()
    assert "fcrp-2" in note and second.client.get_experiment(first.experiment).lifecycle_stage == "deleted"
    assert open_store()[0].experiment == second.experiment != first.experiment
    with pytest.raises(ValueError, match="was deleted"):
        open_store(experiment_name="fcrp")


@pytest.mark.slow
def test_a_script_chooses_the_store_the_experiment_and_the_parent(bowl):
    bowl.experiment("")
    script = """
import mlflow, fcrp_plugins as fcrp
thesis = mlflow.set_experiment("thesis")  # in MLflow's own default store
with mlflow.start_run() as mine:
    run = mlflow.get_run(fcrp.run_experiment("e.toml").run_id)
assert (run.info.experiment_id, run.data.tags["mlflow.parentRunId"]) == (thesis.experiment_id, mine.info.run_id)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.slow
def test_a_refused_record_costs_no_other_and_a_resume_fills_it_in(bowl, open_store, caplog):
    def labels():
        return {run.data.tags.get("label") for run in tracked()[1] if run.info.status == "FINISHED"} - {None}

    open_store()
    refusal = "CREATE TRIGGER t BEFORE INSERT ON tags WHEN new.value = 's0' BEGIN SELECT RAISE(ABORT, 'no'); END"
    for statement, expected in ((refusal, {"s1"}), ("DROP TRIGGER t", {"s0", "s1"})):
        with sqlite3.connect("mlruns/mlflow.db") as tables:
            tables.execute(statement)
        assert run_experiment(bowl.experiment("", "")).run_id and labels() == expected
    assert caplog.text.count("Not tracked") == 1


def test_the_ui_creates_nothing_in_a_folder_without_runs(command):
    assert "no tracked runs here" in command("ui", "--no-browser", status=2).err
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_parts_reach_the_record_with_their_code_and_statistics(bowl, open_store):
    open_store()
    table = 'solver = "bowl.py:Designed"\nsteps = ["Helpful", "Harmful"]\n"steps.Helpful.amount" = 0.5'
    file = bowl.experiment("")
    file.write_text(file.read_text().replace('solver = "bowl.py:Guess"', table))
    run_experiment(file)
    client, runs = tracked()
    (run,) = [run for run in runs if "label" in run.data.tags]
    assert (run.data.params["steps.Helpful.amount"], run.data.metrics["parts/Harmful/work_share"]) == ("0.5", 0.5)
    assert {"solution.txt", "code"} == {file.path for file in client.list_artifacts(run.info.run_id)}
    assert Path(client.download_artifacts(run.info.run_id, "code/bowl.py")).read_text() == Path("bowl.py").read_text()


@pytest.mark.slow
def test_a_resumed_batch_shows_its_latest_figures(bowl, open_store):
    run_experiment(bowl.experiment("", 'fault = "raise"'))
    parent = tracked()[0].get_run(run_experiment(bowl.experiment("")).run_id)
    means = {"mean_objective/s0": 6.25, "mean_excess/s0": 0, "mean_rank/s0": 1}
    assert parent.info.status == "FINISHED"
    assert parent.data.metrics.items() >= {"runs": 1, "failed_runs": 0, **means}.items()


@pytest.mark.slow
def test_a_finished_batch_shows_under_each_active_run_that_asks_for_it(bowl, open_store, monkeypatch):
    store, _ = open_store()
    for _ in range(2):
        own = store.client.create_run(store.experiment).info.run_id
        monkeypatch.setenv("MLFLOW_RUN_ID", own)
        monkeypatch.setenv("MLFLOW_TRACKING_URI", store.destination.uri)
        batch = store.client.get_run(run_experiment(bowl.experiment("")).run_id)
        assert batch.data.tags["mlflow.parentRunId"] == own


@pytest.mark.slow
def test_solve_records_the_parts_of_lns_and_what_they_did_on_all_workers(open_store):
    store, _ = open_store()
    result = solve(load("de-60"), Lns(accept="LateAcceptance"), work_limit=0.1, workers=2)
    run = store.client.get_run(result.run_id).data
    assert (run.params["accept"], run.params["accept.history"]) == ("LateAcceptance", "500")
    assert "numpy" in run.params["libraries"]
    assert run.metrics["parts/Shortcut/calls"] == result.parts["Shortcut"].calls > 0
    assert sum(run.metrics[f"parts/{part.name}/work_share"] for part in Lns().ruin) == pytest.approx(1)
    assert "parts.png" in {file.path for file in store.client.list_artifacts(result.run_id)}

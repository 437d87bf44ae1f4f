import csv
import socket
import subprocess
import sys
import threading
from collections import Counter, deque
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from support import FCRP, ROOT, fcrp, search, tracked, wait_until

from fcrp_plugins import (
    AcoD,
    Fcrp,
    InputError,
    Lns,
    check,
    generate,
    load,
    read_instance,
    read_plan,
    run_experiment,
    solve,
    write_instance,
)
from fcrp_plugins.experiments import children, experiment
from fcrp_plugins.experiments.experiment_file import Experiment

# It notes each run that it begins, so that a test can count them.
SOLVERS = """
import os, time
from fcrp_plugins import AcoD, Solver

class Slow(AcoD):
    def search(self, problem, run):
        with open(os.environ.get("BEGUN", "begun"), "a") as log:
            print(os.getppid(), file=log)
        time.sleep(0.3)
        yield from super().search(problem, run)

class Faulty(Solver):
    fault: str

    def search(self, problem, run):
        yield problem.greedy_draft(run)
        yield {"raise": lambda: 1 / 0, "hang": lambda: time.sleep(999), "die": lambda: os._exit(9)}[self.fault]()
"""
COMPILED_PART = """
from fcrp_plugins import native
from fcrp_plugins.parts import RuinOperator, compiled

class Few(RuinOperator):
    most: int = 2

    @compiled
    def ruin(self, move):
        for _ in range(self.most):
            native.take_out(move, native.random_commodity(move))
"""
INSTALLED = """
from fcrp_plugins import Solver

class Mine(Solver):
    def search(self, problem, run):
        yield problem.found({})
"""
SLOW = 'instances = ["de-24"]\nseeds = {}\niterations = 5\n[solvers.slow]\nsolver = "solvers.py:Slow"\n'


@pytest.fixture(autouse=True)
def solvers_file():
    Path("solvers.py").write_text(SOLVERS)


def write(text):
    Path("e.toml").write_text(text)
    return Path("e.toml")


def rows():
    with Path("results/e/runs.csv").open() as file:
        return list(csv.DictReader(file))


def begun():
    return Path("begun").read_text().split() if Path("begun").exists() else []


def undisturbed(seeds):
    return pytest.approx([search(load("de-24"), AcoD(), 5, seed).objective for seed in range(seeds)])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('instances = ["de-24"]\nseed = 3\n[solvers.rr]', "Did you mean 'seeds'"),
        ('instances = ["de-24", "nowhere"]\n[solvers.rr]', "nowhere: no such file"),
        ('instances = ["de-24"]\nvariants = ["d"]\n[solvers.rr]', "not a variant"),
        ('instances = ["de-24"]\n[solvers.rr]\n[solvers.aco-d]\nrip_ratio = 7', r"\[solvers.aco-d\]: rip_ratio = 7"),
        ('instances = ["de-24"]\n[solvers.gentle]', "no solver 'gentle'"),
        ('instances = ["de-24"]\nreference = "r"\n[solvers.rr]', "Did you mean 'rr'"),
        ('instances = ["de-24"]\n[solvers.rr]\ntime-limit = 5', "Did you mean 'time_limit'"),
        ('instances = ["de-24"]\n[solvers.rr]\nseedz = 5\ncoling = 0.1', "'seeds'.\n'coling'.*'cooling'"),
        ('solver = "rr"\ntrain = ["de-24"]\ntest = ["de-60"]', "a file for `fcrp tune`"),
        ('name = "a/b"\ninstances = ["de-24"]\n[solvers.rr]', "it names a folder"),
        ("instances = [de-24]", "not valid TOML.*line 1"),
    ],
)
def test_the_whole_file_is_validated_before_anything_runs(text, words):
    with pytest.raises(InputError, match=f"e.toml.*{words}"):
        run_experiment(write(text))
    assert not Path("results").exists()


def test_the_papers_protocol():
    tasks = Experiment.read(ROOT / "configs" / "paper.toml").tasks
    counts = Counter((task.label, task.limits.iterations) for task in tasks)
    assert counts == {("aco-d", 1000): 240, ("rr", 1000): 240, ("aco-p", 1000): 240, ("mip", None): 12}


@pytest.mark.slow
def test_a_run_that_fails_hangs_or_dies_is_a_row_and_the_others_go_on(command):
    faults = "".join(
        f'[solvers.{fault}]\nsolver = "solvers.py:Faulty"\nfault = "{fault}"\n' for fault in ("raise", "hang", "die")
    )
    command(
        "experiment",
        write(f'instances = ["de-24"]\ntimeout = 2\n{faults}[solvers.greedy]'),
        "--workers",
        2,
        "--no-track",
        status=1,
    )
    assert [row["status"] for row in rows()] == ["failed", "timeout", "failed", "ok"]
    assert "ZeroDivisionError" in rows()[0]["reason"] and "exit status 9" in rows()[2]["reason"]
    *faulty, greedy = rows()
    for row in faulty:
        plan = read_plan(Path("results/e/rescued", row["key"]))
        assert check(read_instance("de-24"), plan).objective == pytest.approx(float(greedy["objective"]))
        assert (row["objective"], row["rescued_objective"]) == ("", greedy["objective"])


@pytest.mark.slow
@pytest.mark.parametrize("limit", ["time_limit", "work_limit"])
def test_a_run_is_killed_for_hanging_and_not_for_compiling(bowl, monkeypatch, limit):
    monkeypatch.setattr(children, "OVERTIME", 1.0)
    monkeypatch.setattr(children, "WORK_SILENCE", 1.0)
    file = bowl.experiment(f"{limit} = 0.01\ncompiling = 2.5", f"{limit} = 0.01\ncompiling = 0.3\nsilent = 100")
    file.write_text(file.read_text().replace("Guess", "Compiling"))
    assert [outcome.status for _, outcome in run_experiment(file, track=False).runs] == ["ok", "timeout"]


def test_a_solver_may_find_nothing_but_may_not_crash(bowl):
    def failures(*tables):
        return [task.label for task, _ in run_experiment(bowl.experiment(*tables), track=False).failures]

    faults = [f'fault = "{fault}"' for fault in ("nothing", "refuse", "raise")]
    assert failures(*faults) == ["s0", "s1", "s2"]
    assert failures(*(f"{fault}\nmay_find_nothing = true" for fault in faults)) == ["s2"]


def test_an_edited_table_and_the_tables_of_other_code_are_kept(bowl, caplog):
    file = bowl.experiment("")
    run_experiment(file, track=False)
    run_experiment(file, track=False)
    assert not Path("results/e/earlier").exists() and not caplog.text

    Path("results/e/table.md").write_text("my notes")
    run_experiment(file, track=False)
    assert Path("results/e/earlier/1/table.md").read_text() == "my notes"

    table = Path("results/e/runs.csv").read_bytes()
    Path("bowl.py").write_text(Path("bowl.py").read_text().replace("0.7", "0.6"))
    assert run_experiment(file, track=False).reused == 0
    assert "the solver's code" in caplog.text and Path("results/e/earlier/2/runs.csv").read_bytes() == table
    assert "0.7" in Path("results/e/earlier/2/definition/bowl.py").read_text()
    assert "0.6" in Path("results/e/definition/bowl.py").read_text()


def test_an_upgrade_of_a_library_that_decides_results_makes_the_runs_again(bowl, caplog, monkeypatch):
    run_experiment(bowl.experiment(""), track=False)
    monkeypatch.setattr("fcrp_plugins.experiments.outcome.LIBRARIES", "numpy 99")
    assert run_experiment("e.toml", track=False).reused == 0 and "the version of a library" in caplog.text


def test_a_damaged_record_is_made_again_and_a_count_never_takes_a_columns_name(bowl):
    file = bowl.experiment('count = "status"')
    run_experiment(file, track=False)
    for record in Path("results/e/runs").glob("*.json"):
        record.write_text('{"outcome": {}}')
    assert run_experiment(file, track=False).reused == 0
    assert (rows()[0]["status"], rows()[0]["count_status"]) == ("ok", "1")


def test_a_run_that_cannot_be_saved_is_not_called_done(bowl, command):
    file = bowl.experiment("")
    Path("results/e/runs", f"{Experiment.read(file).tasks[0].key}.json").mkdir(parents=True)
    assert "runs," not in command("experiment", file, "--no-track", status=2).out


@pytest.mark.slow
def test_it_resumes_after_a_kill_and_never_mixes_old_with_new():
    process = subprocess.Popen([*FCRP, "experiment", write(SLOW.format(12)), "--workers", "2"])
    wait_until(lambda: len(list(Path().glob("results/e/runs/*.json"))) >= 4)
    workers = psutil.Process(process.pid).children()
    process.kill()
    process.wait()
    wait_until(lambda: not any(child.is_running() and child.status() != "zombie" for child in workers))
    finished, before = len(list(Path().glob("results/e/runs/[!.]*.json"))), len(begun())

    assert "slow" in fcrp("experiment", write(SLOW.format(13)), "--workers", 2).stdout
    assert len(begun()) == before + 13 - finished
    assert [float(row["objective"]) for row in rows()] == undisturbed(13)
    client, runs = tracked()
    (parent,) = [run for run in runs if run.info.run_name == "e"]
    assert Counter(run.info.status for run in runs) == {"FINISHED": 14}
    files = {"e.toml", "runs.csv", "table.md", "table.tex", "objective_over_time.png", "routed_over_time.png"}
    assert {file.path for file in client.list_artifacts(parent.info.run_id)} >= files

    run_experiment(write(SLOW.format(2) + "rip_ratio = 0.2"))
    nested = [run for run in tracked()[1] if run.data.tags.get("mlflow.parentRunId") == parent.info.run_id]
    assert [run.data.params["rip_ratio"] for run in nested] == ["0.2", "0.2"] and len(rows()) == 2
    assert {file.path for file in client.list_artifacts(nested[0].info.run_id)} == {"plan.json", "code"}


def test_a_changed_instance_or_solver_is_another_run():
    def key():
        return Experiment.read(write(SLOW.format(1).replace("de-24", "mine"))).tasks[0].key

    write_instance(generate(5, 5, seed=0), Path("mine"))
    keys = [key(), key()]
    write_instance(generate(5, 5, seed=1), Path("mine"))
    keys.append(key())
    Path("solvers.py").write_text(SOLVERS.replace("0.3", "0.2"))
    assert keys[0] == keys[1] and len({*keys, key()}) == 3


@pytest.mark.slow
def test_a_sweep_of_problem_objects_with_workers_leaves_plans_that_check_reads(command):
    problems = {"as is": load("de-24"), "small": Fcrp(generate(6, 12, seed=1), "a")}
    solvers = {"lns": {"workers": 2}, "ants": {"solver": AcoD(), "workers": 2}}
    definition = {"instances": problems, "seeds": [4], "work_limit": 0.02, "solvers": solvers}
    for task, outcome in run_experiment(definition, out="sweep", workers=2, track=False).runs:
        assert (
            outcome.objective
            == solve(task.problem, task.solver, work_limit=0.02, seed=4, workers=2, track=False).objective
        )
    for name in ("as-is-c", "small-a"):
        assert "is valid" in command("check", f"sweep/definition/instances/{name}", f"sweep/best/{name}").out
    assert run_experiment(definition, out="sweep", track=False).reused == 4
    archived = Experiment.read("sweep/definition/sweep.toml").tasks
    assert {task.problem.digest for task in archived} == {problem.digest for problem in problems.values()}


def test_a_worker_with_other_libraries_or_helpers_makes_no_run(bowl, monkeypatch):
    Path("site").mkdir()
    Path("site/my_helper.py").write_text("COST = 1")
    monkeypatch.syspath_prepend("site")
    Path("bowl.py").write_text(Path("bowl.py").read_text() + "\ndef later():\n    import my_helper")
    packed = children.pack(Experiment.read(bowl.experiment("")).tasks[0])
    Path("site/my_helper.py").write_text("COST = 2")
    monkeypatch.setattr(children, "LIBRARIES", "highspy 0.1")
    with pytest.raises(InputError, match=r"highspy 0\.1, not highspy .*another version of my_helper"):
        children._unpack(packed)


def test_workers_that_join_late_get_runs_before_any_run_ends(monkeypatch):
    class Growing:
        """Its runs end only once three have begun, and it has room for the third only after the second."""

        slots, begun = 1, ()

        def submit(self, task, timeout):
            self.begun += (Future(),)
            self.slots = len(self.begun)
            for future in self.begun if len(self.begun) == 3 else ():
                future.set_result("done")
            return self.begun[-1]

    monkeypatch.setattr(experiment, "LOOK_AGAIN", 0.01)
    assert dict(experiment._as_finished(Growing(), "abc", None)) == dict.fromkeys("abc", "done")


def test_a_solver_that_cannot_travel_gets_a_message():
    lock = threading.Lock()

    class Locking(AcoD):
        def prepare(self, problem):
            lock.acquire()

    with pytest.raises(InputError, match="cannot be sent to a worker"):
        run_experiment({"instances": ["de-24"], "solvers": {"mine": Locking()}}, track=False)


@pytest.mark.slow
def test_no_run_stays_running_when_every_process_is_told_to_end():
    def statuses():
        return {run.info.status for run in tracked()[1]} if Path("mlruns/mlflow.db").exists() else set()

    process = psutil.Popen([*FCRP, "experiment", write(SLOW.format(500))])
    try:
        wait_until(lambda: statuses() == {"FINISHED", "RUNNING"})
    finally:
        for each in [*process.children(recursive=True), process]:
            with suppress(psutil.NoSuchProcess):
                each.terminate()
    process.wait(30)
    wait_until(lambda: statuses() == {"FINISHED", "KILLED"}, 30)


@contextmanager
def dask_cluster(workers):
    """Gives the scheduler's address and the workers. They work in the folder `elsewhere`, and import from it."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    Path("elsewhere").mkdir(exist_ok=True)
    address, quiet = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    commands = [
        ["dask_scheduler", "--port", str(port)],
        *[["dask_worker", address, "--nthreads", "1", "--no-nanny"]] * workers,
    ]
    cluster = [
        subprocess.Popen([sys.executable, "-m", f"distributed.cli.{name}", *rest, *quiet], cwd="elsewhere")
        for name, *rest in commands
    ]
    try:
        yield address, cluster[1:]
    finally:
        for member in cluster:
            member.kill()
            member.wait()


@pytest.mark.slow
def test_on_a_dask_cluster_that_loses_a_worker_and_shares_no_disk(tmp_path, monkeypatch):
    monkeypatch.setenv("BEGUN", str(tmp_path / "begun"))
    with dask_cluster(2) as (address, workers):
        process = subprocess.Popen([*FCRP, "experiment", write(SLOW.format(10)), "--scheduler", address, "--no-track"])
        wait_until(lambda: str(workers[0].pid) in begun())
        workers[0].kill()
        assert process.wait(120) == 0
    assert [float(row["objective"]) for row in rows()] == undisturbed(10)
    assert set(begun()) == {str(worker.pid) for worker in workers}


@pytest.mark.slow
def test_a_compiled_part_in_a_file_travels_to_a_dask_worker():
    Path("mine.py").write_text(COMPILED_PART)
    file = write('instances = ["de-60"]\nwork_limit = 0.05\n[solvers.lns]\nruin = "mine.py:Few"\n"ruin.most" = 4')
    ((_, here),) = run_experiment(file, out="here", track=False).runs

    def remove_the_file(share):
        Path("mine.py").unlink(missing_ok=True)

    with dask_cluster(1) as (address, _):
        ((_, there),) = run_experiment(file, scheduler=address, track=False, progress=remove_the_file).runs
    assert there.status == "ok", there.reason
    assert (there.objective, there.parts) == (here.objective, here.parts) and there.parts["Few"].new_bests


@pytest.mark.slow
def test_a_dask_worker_never_runs_another_edition_of_an_installed_plugin(bowl, monkeypatch):
    def install(folder, cost):
        Path(folder).mkdir(exist_ok=True)
        Path(folder, "installed.py").write_text(INSTALLED.format(cost))

    def outcome():
        monkeypatch.delitem(sys.modules, "installed", raising=False)
        return run_experiment(file, scheduler=address, track=False).runs[0][1]

    file = bowl.experiment("")
    file.write_text(file.read_text().replace("bowl.py:Guess", "installed:Mine"))
    install("site", 1)
    install("elsewhere", 1)
    monkeypatch.syspath_prepend("site")
    with dask_cluster(1) as (address, _):
        assert outcome().objective == 5
        install("site", 20)
        assert "another version of installed" in outcome().reason
        install("elsewhere", 20)
        assert outcome().objective == 100


@pytest.mark.slow
def test_a_scheduler_without_workers_and_one_that_goes_away(bowl):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    serve = f"-m dask scheduler --host 127.0.0.1 --port {port} --no-dashboard --dashboard-address 127.0.0.1:0"
    line = [*FCRP, "experiment", bowl.experiment(""), "--scheduler", f"tcp://127.0.0.1:{port}", "--no-track"]
    with subprocess.Popen([sys.executable, *serve.split()], stderr=subprocess.PIPE, text=True) as scheduler:
        try:
            assert any("Scheduler at" in said for said in scheduler.stderr)
            process = subprocess.Popen(line, stderr=subprocess.PIPE, text=True)
            assert "no workers" in process.stderr.readline()
        finally:
            scheduler.kill()
    said = process.communicate(timeout=120)[1]
    assert process.returncode == 2 and "has gone away" in said and "Traceback" not in said


@pytest.mark.parametrize(
    "elsewhere", [{"grid": {"rip_ratio": [0.2, 0.4]}}, {"config": "c.toml"}, {"rip_ratio": 0.2}], ids=str
)
def test_the_archived_definition_of_a_solver_object_asks_for_the_same_runs(elsewhere):
    Path("c.toml").write_text("rip_ratio = 0.4")
    definition = {"instances": ["de-24"], "iterations": 1, "solvers": {"ants": {"solver": AcoD(), **elsewhere}}}
    made = [task for task, _ in run_experiment(definition, out="first", track=False).runs]
    assert [task.key for task in Experiment.read("first/definition/first.toml").tasks] == [task.key for task in made]


class OnlyIterable:
    def __init__(self, values):
        self.values = values

    def __iter__(self):
        return iter(self.values)


@pytest.mark.parametrize("solver", [AcoD(), "aco-d"], ids=["object", "name"])
@pytest.mark.parametrize("holding", [iter, deque, OnlyIterable, lambda values: dict.fromkeys(values).keys()])
def test_a_grid_may_be_any_iterable_and_is_archived_as_its_values(solver, holding):
    solvers = {"ants": {"solver": solver, "grid": {"rip_ratio": holding([0.2, 0.4])}}}
    made = run_experiment({"instances": ["de-24"], "iterations": 1, "solvers": solvers}, out="first", track=False)
    assert [task.solver.rip_ratio for task, _ in made.runs] == [0.2, 0.4]
    assert [task.solver.rip_ratio for task in Experiment.read("first/definition/first.toml").tasks] == [0.2, 0.4]


def test_an_archived_grid_over_a_parts_setting_asks_for_the_same_runs():
    table = {"solver": Lns(accept="LateAcceptance"), "grid": {"accept": {"history": [5, 50]}}}
    definition = {"instances": ["de-24"], "iterations": 1, "solvers": {"late": table}}
    made = [task for task, _ in run_experiment(definition, out="first", track=False).runs]
    again = Experiment.read("first/definition/first.toml").tasks
    assert [task.solver.accept.history for task in again] == [5, 50]
    assert [task.key for task in again] == [task.key for task in made]


@pytest.mark.parametrize("call", ["run_experiment", "tune"])
def test_a_script_that_is_imported_for_its_solver_starts_no_batch(command, call):
    Path("script.py").write_text(f"import fcrp_plugins{INSTALLED}fcrp_plugins.{call}('e.toml', out='own')\n")
    Path("e.toml").write_text('instances = ["de-24"]\n[solvers.mine]\nsolver = "script.py:Mine"\n')
    message = command("experiment", "e.toml", "--no-track", status=2).err
    assert "script.py, line 7: importing" in message and "__main__" in message and not Path("own").exists()

import shutil
import subprocess
import time
from collections import Counter
from pathlib import Path

import optuna
import pytest
from support import FCRP, ROOT, tracked, wait_until

from fcrp_plugins import InputError, read_instance, solve, tune, write_instance
from fcrp_plugins.core.config import read_config
from fcrp_plugins.core.registry import solver_class
from fcrp_plugins.experiments.tuning.study_file import Study

# A problem whose best setting is known: the cost is size × (1 + (x − 0.7)²), and x below 0.1 crashes.
BOWL = """
import time
from typing import Annotated
from fcrp_plugins import Found, Problem, Solver, Tune, Verdict

class Bowl(Problem):
    def __init__(self, name): self.name = name
    @classmethod
    def load(cls, source, variant=None, folder=None): return cls(source)
    @property
    def digest(self): return self.name
    def check(self, x): return Verdict(float(self.name) * (1 + (x - 0.7) ** 2))

class Guess(Solver):
    x: Annotated[float, Tune(0, 1)] = DEFAULT
    y: Annotated[int, Tune(1, 9)] = 1
    def search(self, problem, run):
        time.sleep(0.01)
        assert self.x >= 0.1
        yield Found(self.x, problem.check(self.x).objective)
"""
STUDY = """
problem = "bowl.py:Bowl"
solver = "bowl.py:Guess"
train = ["1", "1000"]
test = ["5"]
iterations = 1
test_seeds = 3
"""


def write(rest, default=0.2):
    Path("bowl.py").write_text(BOWL.replace("DEFAULT", str(default)))
    Path("s.toml").write_text(STUDY + rest)
    return Path("s.toml")


def trials(folder="results/s"):
    return optuna.load_study(study_name=None, storage=f"sqlite:///{Path(folder).resolve()}/study.db").trials


def test_it_finds_the_known_best_and_resumes_after_a_kill():
    result = tune(write("trials = 20\n[fixed]\ny = 3"), out="calm", workers=2, track=False)
    assert (result.best.x, result.best.y) == (pytest.approx(0.7, abs=0.1), 3)
    assert result.gain.mean == pytest.approx(1 - (1 + (result.best.x - 0.7) ** 2) / 1.25)
    assert "times as long" in result.report
    calm = trials("calm")
    assert (len(calm), calm[0].params, calm[0].value) == (20, {"x": 0.2}, 1)
    assert {trial.state.name for trial in calm} == {"COMPLETE", "PRUNED", "FAIL"}
    assert all(len(trial.intermediate_values) == 8 for trial in calm if trial.state.name == "COMPLETE")
    config = read_config("calm/best.toml")
    assert solver_class(config.pop("solver"))(**config) == result.best

    process = subprocess.Popen([*FCRP, "tune", "s.toml", "--no-track"])
    wait_until(lambda: len(list(Path().glob("results/s/runs/*.json"))) > 30)
    process.kill()
    process.wait()
    assert tune("s.toml", track=False).best == result.best
    assert [(trial.params, trial.state) for trial in trials()] == [(trial.params, trial.state) for trial in calm]


def test_a_resume_tracks_what_the_store_lacks_and_keeps_failed_runs():
    tune(write("trials = 2\n[space]\nx = [0, 0.05]"), track=False)
    for _ in range(2):
        tune(write("trials = 3\n[space]\nx = [0, 0.05]"))
        children = Counter(run.info.status for run in tracked()[1] if "mlflow.parentRunId" in run.data.tags)
        assert children == {"FINISHED": 8, "FAILED": 1}  # trial 0 on its eight cases, and the crash of trial 2


def test_it_says_so_when_the_defaults_are_best_and_keeps_the_wall_time():
    began = time.monotonic()
    result = tune(write("time_budget = 8", default=0.7), track=False)
    assert time.monotonic() - began < 20
    assert "No gain" in result.report and result.best.x == 0.7


def test_the_winner_keeps_to_a_narrowed_space():
    result = tune(write("trials = 3\n[space]\nx = [0.2, 0.3]", default=0.7), track=False)
    assert 0.2 <= result.best.x <= 0.3 and "dearer" in result.report


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        ("", "no budget"),
        ("trials = 2\n[space]\nxx = [0, 1]", "Did you mean 'x'"),
        ("trials = 2\n[space]\nx = [1, 0]", "not a range"),
        ("trials = 2\n[space]\nx = 0.5", "x = 0.5 is not a list"),
        ("trials = 2\n[fixed]\nx = 1\ny = 1", "nothing to tune"),
    ],
)
def test_a_wrong_study_file(rest, words):
    with pytest.raises(InputError, match=words):
        tune(write(rest))


def test_sets_that_overlap_by_content_are_refused():
    write_instance(read_instance("de-24"), Path("copy"))
    for file in Path("copy").iterdir():
        header, *rows = file.read_text("utf-8").replace("K0", "Z").splitlines()
        file.write_text("\n".join([header, *reversed(rows)]), "utf-8")
    Path("s.toml").write_text('solver = "aco-d"\ntrain = ["copy"]\ntest = ["de-24"]\ntrials = 2')
    with pytest.raises(InputError, match="de-24 has the content of the training instance copy"):
        Study.read(Path("s.toml"))


def test_a_problem_that_is_not_about_rail_is_solved_tracked_and_tuned(command):
    shutil.copytree(ROOT / "examples" / "tsp", "tsp")
    assert "cheaper than the defaults" in command("tune", "tsp/study.toml", "--workers", 2).out
    study = Study.read(Path("tsp/study.toml"))
    result = solve(study.test[0][0], study.kind(heat=0.1), iterations=50, out="tour")
    assert sorted(result.solution) == list(range(22)) and Path("tour/solution.txt").exists()

    client, runs = tracked()
    (parent,) = [run for run in runs if run.info.run_name == "tune tsp"]
    parents = Counter(run.data.tags.get("mlflow.parentRunId") for run in runs if run.info.status == "FINISHED")
    assert parents == {None: 2, parent.info.run_id: len(list(Path().glob("results/tsp/runs/*.json")))}
    assert {"best.toml", "history.png", "importances.png"} <= {
        file.path for file in client.list_artifacts(parent.info.run_id)
    }

import shutil
import subprocess
import time
import tomllib
from collections import Counter
from pathlib import Path

import optuna
import pytest
from support import FCRP, ROOT, tracked, wait_until

from fcrp_plugins import InputError, read_instance, run_experiment, solve, tune, write_instance
from fcrp_plugins.core.config import read_config
from fcrp_plugins.core.registry import solver_class
from fcrp_plugins.core.scaling import config_values, configured
from fcrp_plugins.experiments.tuning.study_file import Study


def studies(folder="results/s"):
    storage = f"sqlite:///{Path(folder).resolve()}/study.db"
    return [optuna.load_study(study_name=name, storage=storage) for name in optuna.get_all_study_names(storage)]


def trials(folder="results/s"):
    return studies(folder)[-1].trials


def reread(folder="results/s"):
    config = read_config(f"{folder}/best.toml")
    return configured(solver_class(config.pop("solver")), config)


@pytest.mark.slow
def test_it_finds_the_known_best_avoids_crashes_and_resumes_after_a_kill(bowl):
    result = tune(bowl.study("trials = 30\n[fixed]\ny = 3"), out="calm", workers=2, track=False)
    assert (result.best.x, result.best.y) == (pytest.approx(0.7, abs=0.02), 3) and reread("calm") == result.best
    assert result.gain.mean == pytest.approx(1 - (1 + (result.best.x - 0.7) ** 2) / 1.25)
    calm = trials("calm")
    assert (len(calm), calm[0].params) == (30, {"x": 0.2})
    assert sum(trial.state.name == "FAIL" for trial in calm) <= 4
    assert all(len(trial.intermediate_values) == 8 for trial in calm if trial.state.name == "COMPLETE")

    process = subprocess.Popen([*FCRP, "tune", "s.toml", "--no-track"])
    wait_until(lambda: len(list(Path().glob("results/s/runs/*.json"))) > 70)
    process.kill()
    process.wait()
    assert tune("s.toml", track=False).best == result.best
    assert [(trial.params, trial.state) for trial in trials()] == [(trial.params, trial.state) for trial in calm]


@pytest.mark.slow
def test_a_setting_follows_the_size_where_that_pays(bowl):
    result = tune(bowl.study("trials = 40", "Sized", train=(10, 50, 200, 1000), test=(20, 300, 5000)), track=False)
    written = tomllib.loads(Path("results/s/best.toml").read_text())
    assert written["share"] == {"follows": "size", "at": [10, 1000], "values": pytest.approx([0.8, 0.2], rel=0.15)}
    assert written["level"] == pytest.approx(0.3, abs=0.06) and isinstance(written["idle"], int)
    assert list(result.gain.instances) == ["20", "300", "5000"]
    assert all(saving.mean > 0.02 for saving in result.gain.instances.values())
    assert result.gain.low < result.gain.on_these.low - 0.05, "three such different instances say little of a fourth"
    steps = [line.split()[1] for line in result.report.splitlines() if "→" in line]
    assert steps[:2] == ["share:", "level:"] and Path("results/s/ablation.png").exists()

    file = bowl.experiment("")
    file.write_text(file.read_text().replace('solver = "bowl.py:Guess"', 'config = "results/s/best.toml"'))
    ((task, _),) = run_experiment(file, track=False).runs
    assert task.solver.share == written["share"]["values"][0], "size 5 lies below all training sizes"


@pytest.mark.slow
def test_it_designs_a_solver_from_parts(bowl):
    forbid = '[[forbid]]\nsteps = "Mild"\nlast = "Mild"'
    result = tune(bowl.study(f"trials = 40\nfollow = false\n{forbid}", "Designed"), track=False)
    assert [step.name for step in result.best.steps] == ["Helpful", "Mild"] and result.best.last.name == "Helpful"
    assert [result.best.steps[0].amount, result.best.last.amount] == pytest.approx([0.6, 0.6], abs=0.15)
    assert reread() == result.best
    for params in (trial.params for trial in trials()):
        assert ("steps.Helpful.amount" in params) == params["steps.Helpful"]
        assert ("last.Helpful.amount" in params) == (params["last"] == "Helpful")
        assert params["steps.Harmful"] or params["steps.Helpful"] or params["steps.Mild"]
        assert not (params["steps.Mild"] and params["last"] == "Mild")


def test_what_harms_one_size_does_not_win_and_each_look_at_the_test_set_counts(bowl):
    result = tune(bowl.study("trials = 3\nseeds = 2", "Lopsided"), track=False)
    assert result.best.style == "mild" and "clearly dearer than the defaults on 1 size" in result.report
    assert "used 1 time." in result.report and "used 1 time." in tune("s.toml", track=False).report
    assert "used 2 times." in tune("s.toml", out="results/other", track=False).report


@pytest.mark.slow
def test_none_can_be_tried_and_written(bowl):
    space = '[space]\nrounds = [5, 9, "none"]\nword = ["stop", "none"]'
    tune(bowl.study(f"trials = 12\nseeds = 1\n{space}", "Capped"), track=False)
    assert config_values(reread()) == {"most": None, "rounds": None, "word": None}


@pytest.mark.slow
def test_changed_code_starts_a_new_study_beside_the_old_and_says_so(bowl, caplog):
    tune(bowl.study("trials = 2\nseeds = 1"), track=False)
    report = Path("results/s/report.txt").read_text()
    Path("bowl.py").write_text(Path("bowl.py").read_text().replace("0.7", "0.6"))
    tune("s.toml", track=False)
    assert "A new study begins" in caplog.text and "the solver's code" in caplog.text
    assert [len(study.trials) for study in studies()] == [2, 2]
    assert Path("results/s/earlier/1/report.txt").read_text() == report


@pytest.mark.slow
def test_a_resume_tracks_what_the_store_lacks_and_keeps_failed_runs(bowl):
    tune(bowl.study("trials = 2\n[space]\nx = [0, 0.05]"), track=False)
    for _ in range(2):
        tune(bowl.study("trials = 3\n[space]\nx = [0, 0.05]"))
        children = Counter(run.info.status for run in tracked()[1] if "mlflow.parentRunId" in run.data.tags)
        assert children == {"FINISHED": 8, "FAILED": 1}  # trial 0 on its eight cases, and the crash of trial 2


@pytest.mark.slow
def test_it_says_so_when_the_defaults_are_best_and_keeps_the_wall_time(bowl):
    Path("bowl.py").write_text(Path("bowl.py").read_text().replace("= 0.2", "= 0.7"))
    began = time.monotonic()
    result = tune(bowl.study("time_budget = 8"), track=False)
    assert time.monotonic() - began < 30
    assert "No gain" in result.report and result.best.x == 0.7


def test_the_winner_keeps_to_a_narrowed_space(bowl):
    result = tune(bowl.study("trials = 3\nseeds = 1\n[space]\nx = [0.1, 0.15]"), out="50%25 off?", track=False)
    assert 0.1 <= result.best.x <= 0.15 and "Warning: so is every finalist" in result.report
    assert Path("50%25 off?/study.db").stat().st_size


def test_a_winner_that_takes_much_longer_gets_a_warning(bowl):
    assert (
        "Warning: the winner runs much longer"
        in tune(bowl.study("trials = 2\nseeds = 1", "Patient"), track=False).report
    )


def test_a_damaged_database_gets_a_message(bowl):
    Path("results/s").mkdir(parents=True)
    Path("results/s/study.db").write_text("not a database" * 100)
    with pytest.raises(InputError, match=r"study.db cannot be used"):
        tune(bowl.study("trials = 2"), track=False)


def test_sets_that_overlap_by_content_are_refused():
    write_instance(read_instance("de-24"), Path("copy"))
    for file in Path("copy").iterdir():
        header, *rows = file.read_text("utf-8").replace("K0", "Z").splitlines()
        file.write_text("\n".join([header, *reversed(rows)]), "utf-8")
    Path("s.toml").write_text('solver = "aco-d"\ntrain = ["copy"]\ntest = ["de-24"]\ntrials = 2')
    with pytest.raises(InputError, match="de-24 has the content of the training instance copy"):
        Study.read(Path("s.toml"))


@pytest.mark.slow
def test_a_problem_that_is_not_about_rail_is_solved_tracked_and_tuned(command):
    shutil.copytree(ROOT / "examples" / "tsp", "tsp")
    assert "cheaper than the defaults" in command("tune", "tsp/study.toml", "--workers", 2).out
    study = Study.read(Path("tsp/study.toml"))
    result = solve(study.test[0][0], type(study.defaults)(heat=0.1), iterations=50, out="tour")
    assert sorted(result.solution) == list(range(22)) and Path("tour/solution.txt").exists()

    client, runs = tracked()
    (parent,) = [run for run in runs if run.info.run_name == "tune tsp"]
    parents = Counter(run.data.tags.get("mlflow.parentRunId") for run in runs if run.info.status == "FINISHED")
    assert parents == {None: 2, parent.info.run_id: len(list(Path().glob("results/tsp/runs/*.json")))}
    assert {"best.toml", "history.png", "importances.png"} <= {
        file.path for file in client.list_artifacts(parent.info.run_id)
    }


def test_a_crash_in_the_test_is_explained_and_optunas_logging_is_left_as_it_was(bowl):
    Path("bowl.py").write_text(
        Path("bowl.py").read_text().replace('{"plain": 1,', '{"plain": 1 + 0 / (problem.size - 5),')
    )
    optuna.logging.set_verbosity(optuna.logging.INFO)
    result = tune(bowl.study("trials = 3\nseeds = 1", "Lopsided"), track=False)
    assert not result.ok and "ZeroDivisionError" in result.report
    assert optuna.logging.get_verbosity() == optuna.logging.INFO

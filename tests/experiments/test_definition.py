"""From a mapping or a file to tasks. Nothing runs here."""

import enum
import tomllib
from pathlib import Path

import numpy as np
import pytest

from fcrp_plugins import AcoD, Fcrp, InputError, Lns, Solver, generate, load, write_instance
from fcrp_plugins.experiments.archive import definition_toml
from fcrp_plugins.experiments.experiment_file import Experiment


def read(**keys):
    return Experiment.read({"instances": ["de-24"], "work_limit": 1, "solvers": {"greedy": {}}, **keys})


def test_a_grid_over_parameters_parts_and_limits():
    Path("e.toml").write_text(
        'instances = ["de-24"]\nseeds = [12, 11]\nreference = "late"\n[solvers.greedy]\n[solvers.late]'
        '\nsolver = "lns"\n'
        'accept = "LateAcceptance"\nworkers = 2\ngrid = { accept.history = [5, 50], work_limit = [0.1, 2] }'
    )
    experiment = Experiment.read("e.toml")
    late = experiment.tasks[2:]
    assert [(task.solver.accept.history, task.limits.work_limit, task.seed, task.workers) for task in late] == [
        (history, limit, seed, 2) for history in (5, 50) for limit in (0.1, 2) for seed in (12, 11)
    ]
    assert experiment.reference == late[0].label == "late accept.history=5 work_limit=0.1"


def test_a_solver_object_is_run_as_it_is_and_is_the_start_of_a_grid():
    mine = AcoD(exploration_threshold=7)
    grid = {"solver": mine, "grid": {"rip_ratio": np.array([0.2, 0.5])}}
    tasks = read(solvers={"mine": mine, "swept": grid, "named": "lns"}, seeds=range(1), target=5).tasks
    changed = [mine.model_copy(update={"rip_ratio": ratio}) for ratio in (0.2, 0.5)]
    assert [dict(task.solver) for task in tasks] == list(map(dict, [mine, *changed, Lns()]))
    assert {task.limits.target for task in tasks} == {5}


def test_a_solvers_own_parameter_keeps_its_name():
    class Mine(Solver):
        grid: int = 1
        workers: int = 1

        def search(self, problem, run):
            yield from ()

    (task,) = read(solvers={"mine": {"solver": Mine, "grid": 8, "workers": 3}}).tasks
    assert (task.solver.grid, task.solver.workers, task.workers) == (8, 3, 1)


def test_an_archived_grid_names_a_file_as_it_was_given():
    Path("mine.py").write_text("from fcrp_plugins.parts import LateAcceptance\nclass Late(LateAcceptance): ...\n")
    file = read(solvers={"lns": {"grid": {"accept": ["mine.py:Late"]}}}).file
    assert tomllib.loads(definition_toml(file))["solvers"]["lns"]["grid"] == {"accept": ["mine.py:Late"]}


def test_a_setting_that_can_be_iterated_is_not_archived_as_a_grids_values():
    Mode = enum.Flag("Mode", "FAST")  # a flag iterates over itself

    class Mine(Solver):
        mode: Mode

        def search(self, problem, run):
            yield from ()

    file = read(solvers={"mine": {"solver": Mine, "mode": Mode.FAST}}).file
    assert tomllib.loads(definition_toml(file))["solvers"]["mine"]["mode"] == "Mode.FAST"


def test_problem_objects_are_told_apart_by_all_that_they_hold():
    class Capped(Fcrp):
        cap = 0

    def tasks(*caps):
        problems = [Capped(instance) for _ in caps]
        for problem, cap in zip(problems, caps, strict=True):
            problem.cap = cap
        found = read(instances=problems).tasks
        assert {problem.name for problem in problems} == {"de-24"}
        return found

    instance = load("de-24").instance
    before, after = tasks(1, 2), tasks(1, 3)
    assert [task.problem.name for task in before] == ["de-24 #1", "de-24 #2"]
    assert before[0].key == after[0].key and before[1].key != after[1].key
    named = read(instances={"tight": Fcrp(instance), "loose": Fcrp(instance, "a")}).tasks
    assert [(task.problem.name, task.problem.variant) for task in named] == [("tight", "c"), ("loose", "a")]


def test_a_pattern_leaves_out_notes_but_no_faulty_instance(caplog):
    for number in (10, 9):
        write_instance(generate(5, 5, seed=number), Path(f"sets/net-{number}"))
    for name in ("README.md", ".hidden", "~$open.xlsx"):
        Path("sets", name).write_text("text")
    tasks = read(instances=["sets/*", Path("sets/net-9")], seeds=2, max_seeds={"sets/*10": 1}).tasks
    assert [task.problem.name for task in tasks] == ["net-9", "net-9", "net-10"] and "README.md" in caplog.text
    Path("sets/net-9/stations.csv").write_text("")
    with pytest.raises(InputError, match="net-9"):
        read(instances=["sets/*"])


def test_a_key_does_not_depend_on_the_folder():
    def key(folder):
        Path(folder).mkdir()
        Path(folder, "mine.py").write_text("from fcrp_plugins.parts import Shortcut\nclass Mine(Shortcut): ...")
        Path(folder, "e.toml").write_text('instances = ["de-24"]\n[solvers.lns]\nruin = "CloseTrain,mine.py:Mine"')
        return Experiment.read(Path(folder, "e.toml")).tasks[0].key

    assert key("plain") == key("rail, old") == key("a,b,c")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"seeds": [1, 1]}, "listed twice"),
        ({"seeds": [-1]}, "whole numbers"),
        ({"seeds": 0}, "a count from 1"),
        ({"instances": ["sets/*"]}, "no instance matches"),
        ({"instances": [generate(5, 5, seed=0)]}, r"Fcrp\(instance\)"),
        ({"solvers": {"x": 3}}, "3 is not a solver"),
        ({"solvers": {"rr": {"grid": {"coling": [1]}}}}, "Did you mean 'cooling'"),
        ({"solvers": {"rr": {"grid": {"cooling": 0.5}}}}, "lists no values"),
        ({"solvers": {"rr": {"grid": {"cooling": [0.5, 0.5]}}}}, "a value twice"),
        ({"solvers": {"rr": {"cooling": 0.5, "grid": {"cooling": [0.5]}}}}, "in the grid too"),
        ({"solvers": {"rr": {"grid": dict.fromkeys("abcdefgh", range(10))}}}, "100,000,000 combinations"),
        ({"tags": {"status": "draft"}}, "another name"),
    ],
)
def test_a_faulty_mapping(keys, words):
    with pytest.raises(InputError, match=f"(?s)The experiment.*{words}"):
        read(**keys)


@pytest.mark.parametrize(
    "text",
    [
        "instance,variant,objective\nde-24,a,1\nde-24,c,70958.3\nde-24,c,80000\nde-60,c,",
        "\ufeffBest known\r\n\r\nObjective;Instance;Variant;Source\r\n70.958,30;DE-24;b+uniqueness;a paper\r\n",
        'instance\tobjective\nde-24\t"70,958.3"',
    ],
)
def test_best_known_values_however_they_were_saved(text):
    Path("known.csv").write_text(text, "utf-8")
    assert read(best_known="known.csv").best_known == {("de-24", "c"): 70958.3}


@pytest.mark.parametrize("row", ['de-24,c,"70,958"', "de-24,c,70958,3", "de-24,c,#DIV/0!"])
def test_a_best_known_value_is_never_guessed(row):
    Path("known.csv").write_text(f"instance,variant,objective\n{row}")
    with pytest.raises(InputError, match=r"known\.csv, row 2"):
        read(best_known="known.csv")

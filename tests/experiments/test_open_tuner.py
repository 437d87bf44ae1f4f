"""The tuner from Python: objects, the user's own Optuna, and doing no harm."""

import sqlite3
import tomllib
from datetime import datetime
from enum import Enum
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import optuna
import pytest
from pydantic import model_validator

from fcrp_plugins import Found, InputError, Lns, Problem, Solver, Tune, Verdict, parts, suggest, tune
from fcrp_plugins.core.scaling import configured
from fcrp_plugins.experiments.outcome import Outcome
from fcrp_plugins.experiments.tuning.best_file import best_toml
from fcrp_plugins.experiments.tuning.gain import gain
from fcrp_plugins.experiments.tuning.record import Record, Trial
from fcrp_plugins.experiments.tuning.scoring import shows_gain
from fcrp_plugins.experiments.tuning.study_file import Study


def notebook():
    """Classes that no worker can import."""

    class Slope(Problem):
        load = None

        def __init__(self, name, best=0.7):
            self.name, self.best = name, best

        digest = property(lambda self: self.name)

        def check(self, solution):
            return Verdict(solution)

    class Guess(Solver):
        x: Annotated[float, Tune(0, 1)] = 0.2
        weight: float = 1.0
        noise: float = 0.0

        def search(self, problem, run):
            luck = np.random.default_rng([run.rng.integers(2**32), int(self.x * 1e6)]).normal()
            cost = 1 + self.weight * (self.x - problem.best) ** 2 + self.noise * luck
            yield Found(cost, cost)

    return Slope, Guess


Slope, Guess = notebook()


class Pace(Enum):
    SLOW = 1
    FAST = 2


class Outer(Solver):
    pace: Literal[Pace.SLOW, Pace.FAST] = Pace.SLOW
    sizes: tuple[int, ...] = (1, 2)
    rule: Any = None
    local: Solver = Lns(start_heat=3)

    def search(self, problem, run):
        yield from ()


def study(solver, **more):
    sets = {"train": [Slope("a")], "test": [Slope("b")], "seeds": 2, "test_seeds": 2}
    return {"solver": solver, **sets, "iterations": 1, "trials": 4, **more}


def only_study(storage):
    (name,) = optuna.get_all_study_names(storage)
    return optuna.load_study(study_name=name, storage=storage)


def test_objects_a_sampler_a_storage_and_first_tries():
    storage, sampler = optuna.storages.InMemoryStorage(), optuna.samplers.GridSampler({"x": [0.4, 0.5]}, seed=0)
    mapping = study(Guess(x=0.1, weight=2), trials=9, try_first=[{"x": 0.0}], space={"x": (0, 0.5)})
    result = tune(mapping, sampler=sampler, storage=storage, track=False)
    tried = [trial.params["x"] for trial in only_study(storage).trials]
    assert tried[:2] == [0.1, 0.0] and sorted(tried[2:]) == [0.4, 0.5], "it ends with the grid"
    assert result.best == Guess(x=0.5, weight=2) and result.gain.mean == pytest.approx(1 - 1.08 / 1.72)
    assert only_study(storage).user_attrs["winner"] == tried.index(0.5)
    assert "x = 0.5, at the upper end of [0, 0.5]" in result.report and not (result.folder / "study.db").exists()
    assert (result.folder / "best.toml").read_text().startswith("# On the test instances the tuned settings are 37.21%")


@pytest.mark.slow
def test_a_resumed_sampler_does_not_repeat_itself():
    def tried(out, *budgets):
        for trials in budgets:
            tune(study(Guess(), trials=trials), out=out, sampler=optuna.samplers.RandomSampler(1), track=False)
        return [trial.params for trial in only_study(f"sqlite:///{Path(out).resolve()}/study.db").trials]

    assert tried("resumed", 3, 5) == tried("calm", 5)


@pytest.mark.slow
def test_noise_and_ties_keep_the_defaults_and_a_loss_is_written_into_the_file():
    lucky = study(Guess(weight=0, noise=0.01), trials=2, seeds=6, try_first=[{"x": 0.861}])
    noisy = tune(lucky, out="noisy", track=False)
    assert "Trial 1 saved 0.38% on 12 cases, which may be chance" in noisy.report
    assert noisy.best.x == 0.2 and Path("noisy/best.toml").read_text().startswith("# No gain")
    assert "All trials tie" in tune(study(Guess(weight=0)), out="tie", track=False).report
    misled = tune(study(Guess(), test=[Slope("b", best=0)], try_first=[Guess(x=0.7)]), out="misled", track=False)
    text = Path("misled/best.toml").read_text()
    assert text.startswith("# Warning: No gain") and "43.27% dearer" in text
    assert tomllib.loads(text)["x"] == misled.best.x == 0.7


def test_luck_seldom_counts_as_a_gain():
    rng = np.random.default_rng(0)

    def share_of_finals_won(saving):
        finals = rng.normal(-saving, 1, (200, 6, 16)) - rng.normal(0, 1, (200, 1, 16))
        return np.mean([any(shows_gain(dict(enumerate(row)), 6) for row in final) for final in finals])

    assert share_of_finals_won(0) < 0.08 and share_of_finals_won(1.5) > 0.95
    assert shows_gain({0: -0.3, 1: -0.001, 2: -0.01}, 6) and not shows_gain({0: -0.3, 1: 0.0, 2: -0.01}, 6)


def test_a_tie_has_no_minus_sign():
    runs = [Outcome("ok", objective=5.0, metrics={"search_seconds": 1})] * 2
    text = str(gain([(Slope("a"), 0), (Slope("a"), 1)], runs, runs))
    assert "tie" in text and "-0.00" not in text


def test_suggest_gives_the_studys_space_with_a_solver_inside():
    dimensions = Study.read(study(Outer())).space.dimensions
    own = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    for _ in range(5):
        solver = suggest(trial := own.ask(), Outer(sizes=(7,)))
        assert all(dimensions[name].distribution == each for name, each in trial.distributions.items())
        assert (solver.sizes, solver.local.start_heat) == ((7,), trial.params["local.start_heat"])
        assert solver.local.accept.name == trial.params["local.accept"] and solver.pace.value == trial.params["pace"]
        assert ("local.accept.LateAcceptance.history" in trial.params) == (solver.local.accept.name == "LateAcceptance")
        assert suggest(own.tell(trial, 0), Outer(sizes=(7,))) == solver


def test_suggest_never_leaves_a_field_empty_and_prunes_what_the_solver_refuses():
    space = {"ruin": ["CloseTrain", parts.Shortcut]}
    solver = suggest(optuna.trial.FixedTrial({"ruin.CloseTrain": False}), "lns", space=space, only_named=True)
    assert [part.name for part in solver.ruin] == ["Shortcut"]

    class Picky(Guess):
        @model_validator(mode="after")
        def _is_small(self):
            assert self.x < 0.5
            return self

    with pytest.raises(optuna.TrialPruned):
        suggest(optuna.trial.FixedTrial({"x": 0.9}), Picky())


def test_any_choice_is_stored_and_written():
    space = {"pace": list(Pace), "sizes": [[1, 2], (4, 8)], "rule": [None, min], "local": ["lns", "rr"]}
    found = Study.read(study(Outer(), space=space, only_named=True, forbid=[{"sizes": [4, 8], "pace": Pace.SLOW}]))
    point = {"pace": 2, "sizes": "[4,8]", "rule": "min", "local": "rr"}
    assert found.space.holds_defaults and found.space.allows(point) and not found.space.allows(point | {"pace": 1})
    Record(found, Path("s.db")).add(Trial(0, point, optuna.trial.TrialState.COMPLETE, {}, 0.0), datetime.now())
    best = found.space.solver(Record(found, Path("s.db")).trials[0].point)
    assert best == Outer(pace=Pace.FAST, sizes=(4, 8), rule=min, local="rr")
    text = best_toml(found, best, "Fine.", Path())
    settings = {name: value for name, value in tomllib.loads(text).items() if name != "solver"}
    assert "cannot hold the value of rule" in text and configured(Outer, settings) == best.model_copy(
        update={"rule": None}
    )


@pytest.mark.parametrize(
    "given",
    [
        {"accept": "LateAcceptance", "accept.history": 150, "ruin": ["Shortcut", "CloseTrain"]},
        {"accept": {"part": "late-acceptance", "LateAcceptance": {"history": 150}}, "ruin": "CloseTrain,Shortcut"},
        Lns(accept=parts.LateAcceptance(history=150), ruin=[parts.CloseTrain(), parts.Shortcut()]),
    ],
)
def test_first_tries_are_written_as_anywhere(given):
    (point,) = Study.read(study("lns", try_first=[given])).first_tries
    assert point["accept.LateAcceptance.history"] == 150 and point["ruin.Shortcut"] and not point["ruin.Redirect"]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"try_first": [{"x": 2}]}, r"try_first, entry 1: x = 2.0 is not in \[0, 1\]"),
        ({"try_first": [{}, {"weight": 2}]}, "entry 2: weight = 2.0 differs, but is not tuned"),
        ({"try_first": [{"xx": 2}]}, "Did you mean 'x'"),
        ({"try_first": [{"x": 0.5}], "forbid": [{"x": [0.4, 0.6]}]}, "forbidden"),
        ({"forbid": [{"x": [0.6, 0.4]}]}, "lower end first"),
        ({"target": 5}, "Remove target"),
        ({"parts": [parts.Shortcut()]}, "without brackets"),
    ],
)
def test_a_wrong_mapping(more, words):
    with pytest.raises(InputError, match=words):
        Study.read(study(Guess(), **more))


def test_other_defaults_problems_or_samplers_make_another_study():
    mappings = study(Guess()), study(Guess(weight=2)), study(Guess(), train=[Slope("a", best=0.1)])
    identities = [Study.read(each).identity for each in mappings]
    identities.append(Study.read(study(Guess()), sampler=optuna.samplers.RandomSampler()).identity)
    assert len(set(identities)) == 4 and Study.read(study(Guess())).identity == identities[0]


def test_a_locked_database_is_not_blamed_on_the_disk():
    found = Study.read(study(Guess()))
    Record(found, Path("s.db"))
    with sqlite3.connect("s.db") as other:
        other.execute("BEGIN EXCLUSIVE")
        with pytest.raises(InputError, match=r"locked.*Another program"):
            Record(found, f"sqlite:///{Path('s.db').resolve()}?timeout=0.01")

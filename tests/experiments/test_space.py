import re
from pathlib import Path

import pytest
from optuna.trial import TrialState
from support import ROOT

from fcrp_plugins import InputError
from fcrp_plugins.experiments.tuning.proposals import Proposer
from fcrp_plugins.experiments.tuning.record import Trial
from fcrp_plugins.experiments.tuning.study_file import Study

MORE = """
from typing import Annotated
from pydantic import Field
from bowl import Designed, Helpful, Step

class Novel(Step):
    def extra(self): return 0

class Chain(Step):
    inner: Step = Helpful()
    def extra(self): return self.inner.extra()

class Paper(Designed):
    steps: Annotated[tuple[Step, ...], Field(frozen=True)] = (Helpful(amount=0.3), Helpful(amount=0.4))
    last: Step = Helpful(amount=0.9)
"""


@pytest.fixture
def space(bowl):
    Path("more.py").write_text(MORE)

    def read(text="", solver="bowl.py:Designed"):
        file = bowl.study(f"trials = 2\n{text}", "Designed")
        file.write_text(file.read_text().replace("bowl.py:Designed", solver))
        return Study.read(file).space

    return read


def test_the_default_space_of_aco_d_is_the_papers_five_parameters():
    Path("s.toml").write_text('solver = "aco-d"\ntrain = ["de-24"]\ntest = ["de-60"]\ntrials = 2')
    names = ["rip_ratio", "global_weight", "local_evaporation", "global_evaporation", "exploration_threshold"]
    assert list(Study.read(Path("s.toml")).space.dimensions) == names


def test_in_a_wide_space_a_trial_changes_some_settings_and_never_an_idle_one():
    Path("s.toml").write_text('solver = "lns"\ntrain = ["de-24"]\ntest = ["de-60"]\ntrials = 100')
    study = Study.read(Path("s.toml"))
    start, proposer = study.space.start, Proposer(study)
    trials = [Trial(0, start, TrialState.COMPLETE, {0: 0.0}, 0.0)]
    for number in range(1, 4):
        point = proposer.propose(trials)
        assert point != start and len(point.items() & start.items()) > len(start) / 2
        trials.append(Trial(number, point, TrialState.COMPLETE, {0: 0.1}, 0.1))

    Path("s.toml").write_text(Path("s.toml").read_text().replace("lns", "rr"))
    names = Study.read(Path("s.toml")).space.dimensions
    assert "order.BySize.share" in names and "repair.Cheapest.share" not in names, "rr has one repair"


def test_the_manuals_design_study():
    text = re.search(r'title="design.toml"\n(.*?)```', (ROOT / "docs/tuning.md").read_text("utf-8"), re.DOTALL)[1]
    Path("s.toml").write_text(text.replace('"small", "large"', '"de-24"'))
    found = Study.read(Path("s.toml")).space
    late = found.completed({"accept": "LateAcceptance", "ruin.Shortcut": False})
    solver = found.solver(late)
    assert [part.name for part in (*solver.ruin, *solver.repair)] == [
        "CloseTrain",
        "Neighbours",
        "Cheapest",
        "Evicting",
    ]
    assert solver.limit_prices is None and found.allows(late) and not found.allows(late | {"start_heat": 3.5})


def test_parts_join_from_a_file_and_parts_within_parts_come_to_an_end(space):
    found = space('parts = ["more.py"]')
    assert found.dimensions["last"].choices == ("none", "Harmful", "Helpful", "Mild", "Novel", "Chain")
    assert "last.Chain.inner" in found.dimensions and "last.Chain.inner.Chain.inner" not in found.dimensions
    solver = found.solver(found.completed({"steps.Novel": True, "last": "Chain", "last.Chain.inner": "Mild"}))
    assert [step.name for step in solver.steps] == ["Harmful", "Novel"] and solver.last.inner.name == "Mild"


def test_a_study_file_narrows_and_fixes(space):
    text = '[space]\nsteps = ["helpful", "more.py:Novel"]\nlast.part = ["Helpful"]\nlast.amount = [0.5, 0.7]\n'
    found = space(text + "[fixed]\nsteps.Novel = true\nsteps.Helpful.amount = 0.25")
    assert list(found.dimensions) == ["steps.Helpful", "last", "last.Helpful.amount"] and not found.holds_defaults
    solver = found.solver({"steps.Helpful": True, "last": "Helpful", "last.Helpful.amount": 0.6})
    assert solver.flat().items() >= {"steps.Helpful.amount": 0.25, "last.amount": 0.6}.items()
    assert [step.name for step in solver.steps] == ["Helpful", "Novel"]


def test_a_frozen_field_is_left_alone_unless_named_and_default_parts_keep_their_settings(space):
    found = space(solver="more.py:Paper")
    assert not any(name.startswith("steps") for name in found.dimensions)
    assert found.holds_defaults and found.start["last.Helpful.amount"] == 0.9
    found = space("[space]\nsteps.Helpful_2.amount = [0, 1]", "more.py:Paper")
    solver = found.solver(found.completed({"steps.Helpful_2.amount": 1.0}))
    assert [step.amount for step in solver.steps] == [0.3, 1.0]


def test_an_edit_to_any_part_that_a_trial_may_use_makes_another_study(bowl):
    file = bowl.study('trials = 2\nparts = ["more.py"]\n[fixed]\nlast.Chain.inner = "deep.py:Deep"', "Designed")
    Path("more.py").write_text(MORE)
    identities = set()
    for extra in (0, 1):
        Path("deep.py").write_text(f"from bowl import Step\nclass Deep(Step):\n    def extra(self): return {extra}")
        identities.add(Study.read(file).identity)
    assert len(identities) == 2


def test_forbidden_combinations(space):
    found = space('[[forbid]]\nsteps = ["Mild", "Helpful"]\n[[forbid]]\n"last.Helpful.amount" = [0.4, 0.5]')

    def allowed(changes):
        return found.allows(found.completed(changes))

    assert allowed({"steps.Mild": True}) and not allowed({"steps.Mild": True, "steps.Helpful": True})
    assert not allowed({"steps.Harmful": False})
    low = {"last": "Helpful", "last.Helpful.amount": 0.3}
    assert allowed(low) and not allowed(low | {"last.Helpful.amount@largest": 0.6})


@pytest.mark.parametrize(
    ("solver", "rest", "words"),
    [
        ("Guess", "[space]\nxx = [0, 1]", "Did you mean 'x'"),
        ("Guess", "[space]\nx = [1, 0]", "not a range"),
        ("Guess", "[space]\nx = 0.5", "x = 0.5 is not a list"),
        ("Guess", "[space]\ny = [1.5, 3]", "y = 1.5"),
        ("Guess", "[space]\nx = [0, 1]\n[fixed]\nx = 1", "both"),
        ("Guess", "[fixed]\nx = 1\ny = 1", "nothing to tune"),
        ("Guess", '[fixed]\nx = "high"', "x = 'high'"),
        ("Guess", 'follow = "sise"', "Did you mean 'size'"),
        ("Designed", '[space]\nlast = ["Mield"]', "Did you mean 'Mild'"),
        ("Designed", "[space]\nsteps.Helpful.amont = [0, 1]", "Did you mean 'steps.Helpful.amount'"),
        ("Designed", '[[forbid]]\nlast = "Mield"', "Did you mean 'Mild'"),
        ("Designed", '[[forbid]]\nlats = "Mild"', "Did you mean 'last'"),
        ("Designed", 'parts = ["absent.py"]', "absent.py"),
    ],
)
def test_a_wrong_study_file(bowl, solver, rest, words):
    with pytest.raises(InputError, match=f"s.toml.*{words}"):
        Study.read(bowl.study(f"trials = 2\n{rest}", solver))


def test_a_study_needs_a_budget(bowl):
    with pytest.raises(InputError, match="no budget"):
        Study.read(bowl.study(""))


def test_only_named_leaves_all_else_at_its_default_and_untried_choices_are_known():
    Path("s.toml").write_text(
        'solver = "lns"\ntrain = ["de-24"]\ntest = ["de-60"]\ntrials = 2\nonly_named = true\n[space]\nrent = [1, 2]\n'
        'ruin = ["CloseTrain", "Subtree"]\naccept.part = ["Annealing", "LateAcceptance"]\n'
        "accept.LateAcceptance.history = [100, 200]"
    )
    space = Study.read(Path("s.toml")).space
    assert set(space.dimensions) == {
        "rent",
        "ruin.CloseTrain",
        "ruin.Subtree",
        "accept",
        "accept.LateAcceptance.history",
    }
    tried = {"rent": 1, "ruin.CloseTrain": True, "ruin.Subtree": False, "accept": "Annealing"}
    assert set(space.untried([tried])) == {"ruin.Subtree", "accept = LateAcceptance"}
    assert space.solver(tried).repair == space.defaults.repair

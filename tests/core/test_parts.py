import json
import pickle
from abc import abstractmethod
from pathlib import Path
from typing import Annotated, Literal

import pytest
from pydantic import Field

from fcrp_plugins import InputError, Lns, Part, Solver
from fcrp_plugins.core.part_registry import parts_of_kind


class Rule(Part):
    @abstractmethod
    def accepts(self): ...


class Cooling(Rule):
    heat: Annotated[float, Field(gt=0)] = 2.0

    def accepts(self):
        return True


class LateRule(Rule):
    history: int = 100
    fallback: Rule | None = None

    def accepts(self):
        return False


class Stranger(Part):
    pass


class Holder(Solver):
    accept: Rule = Cooling(heat=3)
    spare: Rule | None = None
    rules: tuple[Rule, ...] = (Cooling(), LateRule(history=7))
    most: Literal[3, 4, None] = 3

    def search(self, problem, run):
        yield from ()


@pytest.mark.parametrize(
    ("values", "field", "expected"),
    [
        ({"accept": LateRule()}, "accept", LateRule()),
        ({"accept": "late-rule"}, "accept", LateRule()),
        ({"accept": {"part": "LateRule", "history": 5}}, "accept", LateRule(history=5)),
        ({"accept.history": "5", "accept": "LATE_RULE"}, "accept", LateRule(history=5)),
        ({"accept": {"heat": 1}}, "accept", Cooling(heat=1)),
        ({"spare": "none"}, "spare", None),
        (
            {"spare": "LateRule", "spare.fallback": "Cooling", "spare.fallback.heat": 9},
            "spare",
            LateRule(fallback=Cooling(heat=9)),
        ),
        ({"rules": Cooling()}, "rules", (Cooling(),)),
        ({"rules": {"part": "Cooling", "heat": 1}}, "rules", (Cooling(heat=1),)),
        ({"rules": ["LateRule", {"part": "Cooling", "heat": 1}]}, "rules", (LateRule(), Cooling(heat=1))),
        ({"rules.Cooling.heat": 1}, "rules", (Cooling(heat=1), LateRule(history=7))),
        (
            {"rules": {"LateRule": {"fallback": "Cooling"}}},
            "rules",
            (Cooling(), LateRule(history=7, fallback=Cooling())),
        ),
        ({"rules": "Cooling, Cooling", "rules.Cooling_2.heat": 1}, "rules", (Cooling(), Cooling(heat=1))),
        ({"most": "none"}, "most", None),
        ({"most": "4"}, "most", 4),
    ],
)
def test_each_way_to_write_a_part(values, field, expected):
    holder = Holder(**values)
    assert getattr(holder, field) == expected
    assert Holder(**holder.model_dump()) == holder


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"accept": "Coolin"}, "accept: there is no Rule 'Coolin'. Did you mean 'Cooling'"),
        ({"accept": "Stranger"}, "not of the kind Rule. Use one of: Cooling, LateRule"),
        ({"accept": Stranger()}, "Stranger is not a Rule"),
        ({"accept": "none"}, "cannot be left out"),
        ({"accept": "Cooling,LateRule"}, "Choose one"),
        ({"accept": 3}, "3 is not a part"),
        ({"accept.heet": 1}, "accept: Cooling: 'heet' is not a setting. Did you mean 'heat'"),
        ({"accept.heat": -1}, "Use a value > 0"),
        ({"acept.heat": 1}, "not a setting"),
        ({"spare.heat": 1}, "no part is chosen"),
        ({"rules": []}, "cannot be empty"),
        ({"rules": [{"heat": 1}]}, "does not say which part"),
        ({"rules.Coling.heat": 1}, "Did you mean 'Cooling'"),
        ({"rules.Cooling": 1}, "names no parameter"),
    ],
)
def test_each_mistake_gets_its_fix(values, words):
    with pytest.raises(InputError, match=words):
        Holder(**values)


def test_a_parameter_says_what_it_holds():
    facts = [(each.part_kind, each.many, each.optional) for each in Holder.parameters()]
    assert facts == [(Rule, False, False), (Rule, False, True), (Rule, True, False), (None, False, True)]
    assert list(parts_of_kind(Rule).values()) == [Cooling, LateRule]


SOLVER = """
from abc import abstractmethod
from fcrp_plugins import Found, Part, Plan, Solver

class Choice(Part):
    @abstractmethod
    def calls(self): ...

class Few(Choice):
    '''Hardly any.'''
    most: int = 1
    def calls(self): return self.most

class Mine(Solver):
    choices: tuple[Choice, ...] = (Few(),)
    def search(self, problem, run):
        try:
            yield Found(Plan({}), problem.instance.commodities.penalty.sum())
        finally:
            for each in self.choices:
                run.record_part(each.name, calls=each.calls(), work=each.calls(), accepted=1, kind="choice")
"""
PART = "from solver import Few\nclass Many(Few):\n    most: int = 9\n"


@pytest.fixture
def ideas():
    Path("id,eas").mkdir()
    Path("id,eas/solver.py").write_text(SOLVER)
    Path("id,eas/part.py").write_text(PART)
    return Path("id,eas").resolve()


def test_parts_from_files_dump_and_load_again(ideas):
    from fcrp_plugins.core.registry import solver_class

    kind = solver_class(f"{ideas}/solver.py:Mine")
    solver = kind(**{"choices": f"Few,{ideas}/part.py:Many", "choices.Many.most": 20})
    few, many = f"{ideas}/solver.py:Few", f"{ideas}/part.py:Many"
    assert solver.model_dump(mode="json") == {"choices": [{"part": few, "most": 1}, {"part": many, "most": 20}]}
    assert solver.flat() == {"choices": f"{few},{many}", "choices.Few.most": 1, "choices.Many.most": 20}
    assert (
        kind(**solver.model_dump(mode="json")) == kind(**solver.flat()) == pickle.loads(pickle.dumps(solver)) == solver
    )


def test_a_config_names_parts_relative_to_itself_and_set_beats_it(ideas, command):
    (ideas / "config.toml").write_text(
        'solver = "solver.py:Mine"\nchoices = ["Few", {part = "part.py:Many", most = 5}]\nwork_limit = 1'
    )
    line = ["solve", "de-24", "--config", ideas / "config.toml", "--set", "choices.Many.most=3", "--no-track", "--json"]
    assert json.loads(command(*line).out)["parts"] == {
        "Few": {"calls": 1, "work_share": 0.25, "accepted": 1, "new_bests": 0},
        "Many": {"calls": 3, "work_share": 0.75, "accepted": 1, "new_bests": 0},
    }


def test_parts_by_entry_point(monkeypatch):
    Path("kinds_pack.py").write_text(SOLVER)
    Path("parts_pack.py").write_text(PART.replace("solver", "kinds_pack") + "__all__ = ['Many']")
    Path("pack-1.dist-info").mkdir()
    Path("pack-1.dist-info/METADATA").write_text("Name: pack\nVersion: 1\n")
    Path("pack-1.dist-info/entry_points.txt").write_text(
        "[fcrp_plugins.parts]\nall = parts_pack\nscarce = kinds_pack:Few\nbroken = no_such_module\n"
    )
    monkeypatch.syspath_prepend(Path.cwd())
    from kinds_pack import Choice, Mine

    assert list(parts_of_kind(Choice)) == ["Few", "Many"]
    assert Mine(choices="many,scarce").flat()["choices"] == "Many,Few"


def test_solvers_lists_the_parts_of_a_file(ideas, command):
    solver, few = f"{ideas}/solver.py:Mine", f"{ideas}/solver.py:Few"
    choices = json.loads(command("solvers", solver, "--json").out)[solver]["parameters"]["choices"]
    assert (choices["kind"], choices["many"]) == ("Choice", True)
    assert choices["parts"][few]["parameters"]["most"]["default"] == 1
    assert "Few: Hardly any." in command("solvers", solver).out
    assert "most" in command("solvers", f"{ideas}/part.py:Many").out


class Outer(Solver):
    inner: Solver = Lns(reheat=2)

    def search(self, problem, run):
        draft = problem.greedy_draft(run)
        draft.improve(self.inner, iterations=2)
        yield draft


def test_a_solver_inside_a_solver_is_set_and_recorded_like_a_part():
    assert Outer(**{"inner.rent": "0.5"}).inner == Outer(inner={"rent": 0.5}).inner == Lns(reheat=2, rent=0.5)
    other = Outer(**{"inner": "rr", "inner.accept": "Always"})
    assert (other.flat()["inner"], other.flat()["inner.accept"]) == ("rr", "Always")
    assert Outer(**other.flat()) == other
    with pytest.raises(InputError, match=r"inner: There is no solver 'lsn'"):
        Outer(inner="lsn")

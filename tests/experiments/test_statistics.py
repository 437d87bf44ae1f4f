import math
from types import SimpleNamespace

import pytest

from fcrp_plugins import Limits
from fcrp_plugins.experiments.comparison import compare
from fcrp_plugins.experiments.effort import unequal_effort
from fcrp_plugins.experiments.outcome import Outcome
from fcrp_plugins.experiments.scoreboard import Case, Row, Scoreboard, ranks
from fcrp_plugins.experiments.statistics import critical_difference, holm, mean_with_interval, paired_p, pairs_needed
from fcrp_plugins.experiments.text_table import TextTable
from fcrp_plugins.experiments.tuning.gain import gain


def outcomes(objectives, seconds=2.0):
    return [
        Outcome("ok", "", value, {"search_seconds": seconds}) if value else Outcome("failed") for value in objectives
    ]


def board(cases=("net",), **objectives):
    return Scoreboard(
        Row(Case(case, "c"), label, seed, outcome)
        for at, case in enumerate(cases, 1)
        for label, values in objectives.items()
        for seed, outcome in enumerate(outcomes([value and value**at for value in values]))
    )


def test_numbers_worked_out_on_paper():
    assert paired_p([1, 2, 3, 4, 5, 6, 0]) == pytest.approx(2 / 2**6)
    assert paired_p([0, 0]) == 1
    assert (pairs_needed(1), pairs_needed(10), ranks([5, None, 5 + 1e-12, 1])) == (6, 9, [2.5, 4, 2.5, 1])
    assert critical_difference(4, 14) == pytest.approx(2.569 * (20 / 84) ** 0.5, abs=1e-3)
    assert holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])
    assert mean_with_interval([1, 2, 3]) == pytest.approx((2, 2 - 4.3027 / 3**0.5, 2 + 4.3027 / 3**0.5), abs=1e-3)


def test_the_table_and_the_tests_never_flatter():
    base = [100, 101, 102, 103, 104, 105, 106, 107]
    comparison = compare(board(base=base, good=[value - 10 for value in base], lucky=[50, 50, *[None] * 6]), "base")
    assert comparison.results.rows[1] == ["net c", "good", "8/8", "2.0", "90.000", "93.500", "-9.66", "-", "87.00"]
    assert comparison.results.rows[2] == ["net c", "lucky", "2/8", "2.0", "50.000", "-", "-", "-", "-"]
    assert comparison.tests.rows[0] == ["net c", "good", "better", "8", "0.0078", "0.016", "8", "0"]
    assert comparison.tests.rows[1][2] != "better"
    assert comparison.table.rows[0] == ["net c", "103.500 ± 2.449", "93.500 ± 2.449", "(2/8)"]


def test_the_tests_over_instances_come_first_and_are_corrected_on_their_own():
    base, poor = [2, 3, 4], [3, 4, 5]
    assert compare(board("abcdef", base=base, poor=poor), "base").tests.rows[0] == [
        *("all instances", "poor", "worse", "6", "0.031", "0.031", "0", "6")
    ]
    tests = compare(board("abcdef", base=base, poor=poor, same=base), "base").tests
    assert [row[2] for row in tests.rows[:3]] == ["worse in every pair", "not shown to differ", "not shown to differ"]
    assert "7 instances" in tests.caption and "9 seeds" in tests.caption


def test_a_solver_that_takes_far_longer_for_the_same_work_is_named():
    def run(label, seconds, work):
        task = SimpleNamespace(
            problem=SimpleNamespace(name="net", variant=""), label=label, limits=Limits(work_limit=1)
        )
        return task, Outcome("ok", metrics={"search_seconds": seconds, "work": work})

    on_a_slow_machine = [run("one", 6, 1), run("other", 9, 1), run("greedy", 0.1, 0.001)]
    assert not unequal_effort(on_a_slow_machine)
    (note,) = unequal_effort([*on_a_slow_machine, run("mine", 50, 0.1)])
    assert "mine took far longer" in note and "50 s against 6 s on net" in note


def test_a_gain_is_claimed_only_when_the_interval_shows_one():
    cases, defaults = [(SimpleNamespace(name="net", variant="c"), seed) for seed in range(3)], outcomes([100, 100, 100])
    clear = gain(cases, defaults, outcomes([90, 91, 89], seconds=3))
    assert (clear.mean, clear.time_ratio) == pytest.approx((0.1, 1.5), abs=1e-3)
    assert "cheaper than the defaults" in str(clear)
    assert str(gain(cases, defaults, outcomes([90, 105, 95]))).startswith("No gain is shown")
    assert "dearer" in str(gain(cases, defaults, outcomes([110, 111, 109])))
    assert gain(cases, defaults, outcomes([1, 1, None])) is None


def test_labels_stay_text():
    table = TextTable("", ["a"], [[r"<b>|$\input{x}_%"]])
    assert r"| \<b\>\|\$\\input{x}\_% |" in table.markdown()
    assert r"\textless{}b\textgreater{}\textbar{}\$\textbackslash{}input\{x\}\_\% \\" in table.latex()


def test_the_gains_interval_is_over_the_instances():
    cases = [(SimpleNamespace(name=name, variant=""), seed) for name in "abc" for seed in range(2)]
    found = gain(cases, outcomes([1] * 6), outcomes([math.exp(-0.1 * n) for n in (1, 1, 2, 2, 3, 3)]))
    half = 0.1 * 4.3027 / 3**0.5
    assert (found.low, found.high) == pytest.approx((1 - math.exp(half - 0.2), 1 - math.exp(-half - 0.2)), abs=1e-4)
    assert found.on_these.low == pytest.approx(found.mean) and found.instances["c"].mean == pytest.approx(
        0.2592, abs=1e-4
    )


def test_an_interval_that_says_nothing_is_put_in_words():
    cases = [(SimpleNamespace(name=name, variant=""), seed) for name in "ab" for seed in range(2)]
    found = gain(cases, outcomes([100] * 4), outcomes([50, 50, 99, 99]))
    assert found.low < -30 and "too few to say" in str(found) and f"{found.low:.2%}" not in str(found)

import math
from types import SimpleNamespace

import pytest

from fcrp_plugins.experiments.comparison import compare
from fcrp_plugins.experiments.outcome import Outcome
from fcrp_plugins.experiments.statistics import holm, mean_with_interval, paired_p
from fcrp_plugins.experiments.text_table import TextTable
from fcrp_plugins.experiments.tuning.gain import gain


def outcomes(objectives, seconds=2.0):
    return [
        Outcome("ok", "", value, {"search_seconds": seconds}) if value else Outcome("failed") for value in objectives
    ]


def runs(**objectives):
    problem = SimpleNamespace(name="net", variant="c")
    return [
        (SimpleNamespace(problem=problem, label=label, seed=seed), outcome)
        for label, values in objectives.items()
        for seed, outcome in enumerate(outcomes(values))
    ]


def test_numbers_worked_out_on_paper():
    assert paired_p([1, 2, 3, 4, 5, 6, 0]) == pytest.approx(2 / 2**6)
    assert paired_p([0, 0]) == 1
    assert holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])
    assert mean_with_interval([1, 2, 3]) == pytest.approx((2, 2 - 4.3027 / 3**0.5, 2 + 4.3027 / 3**0.5), abs=1e-3)


def test_the_table_and_the_tests_never_flatter():
    base = [100, 101, 102, 103, 104, 105, 106, 107]
    comparison = compare(runs(base=base, good=[value - 10 for value in base], lucky=[50, 50, *[None] * 6]), "base")
    assert comparison.results.rows[1] == ["net c", "good", "8/8", "2.0", "90", "93.5", "-9.66", "-"]
    assert comparison.results.rows[2] == ["net c", "lucky", "2/8", "2.0", "50", "-", "-", "-"]
    assert comparison.tests.rows[0] == ["net c", "good", "better", "8", "0.0078", "0.016"]
    assert comparison.tests.rows[1][2] != "better"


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

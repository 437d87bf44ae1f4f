import numpy as np
import pytest
from regions import first_plan

from fcrp_plugins import parts
from fcrp_plugins.native import Options


def share_of_the_first(select, shares=(1, 1), work=(1000, 1000), gains=(0, 0), moves=6000):
    """Two parts, whose moves always take this work and gain this much."""
    move = parts.Move.on(first_plan(), np.random.default_rng(0))
    options, select = Options.unused(np.array(shares, float)), select.model_copy()
    select._memory = select.new_memory(move, 2)
    for _ in range(moves):
        chosen = select.select(move, options)
        options.calls[chosen] += 1
        options.work[chosen] += work[chosen]
        options.improved[chosen] += gains[chosen] > 0
        options.change[chosen] += gains[chosen]
    return options.calls[0] / moves


@pytest.mark.parametrize(
    ("select", "case", "expected"),
    [
        (parts.FixedShares(), {"shares": (3, 1), "work": (9000, 1000)}, 3 / 4),
        (parts.Adaptive(strength=0), {"work": (3000, 1000), "gains": (1, 0)}, 1 / 4),  # equal work for each
        (parts.Adaptive(strength=0.5), {"gains": (0.9, 0.1)}, 3 / 4),  # √9 to 1
        (parts.BySuccess(floor=0.25), {"gains": (1, 0)}, 5 / 6),  # 1.25 to 0.25
    ],
)
def test_the_shares_worked_out_on_paper(select, case, expected):
    assert share_of_the_first(select, **case) == pytest.approx(expected, abs=0.02)

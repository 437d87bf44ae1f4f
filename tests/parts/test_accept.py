import math

import numpy as np
import pytest
from regions import first_plan, regions, steps_on

from fcrp_plugins import parts

X = 3


def verdicts(accept, costs, temperature=0.0):
    """Whether each move stays. A move leads to the given cost above 400, by leaving out commodities of that penalty."""
    goods = {f"p{bit}": {"origin": "X", "destination": "Y", "cars": 1, "penalty": 2**bit} for bit in range(6)}
    draft = first_plan(regions(commodities=goods))
    draft.route(draft.unrouted)
    found = []
    with steps_on(draft, ruin=(), accept=accept) as steps:
        steps.move.temperature = temperature
        for cost in costs:
            with draft.trial() as trial:
                steps.rip()
                draft.rip(X)
                steps.reroute()
                draft.rip([4 + bit for bit in range(6) if cost >> bit & 1])
                assert draft.cost == 400 + cost
                found.append(steps.accepts())
                if found[-1]:
                    trial.keep()
    return found


def test_always():
    assert verdicts(parts.Always(), [63, 5]) == [True, True]


def test_only_better_refuses_a_tie():
    assert verdicts(parts.OnlyBetter(), [0, 1]) == [False, False]


def test_annealing_keeps_a_rise_of_one_temperature_with_chance_one_over_e():
    found = verdicts(parts.Annealing(), [10, 0] * 2000, temperature=10)
    assert all(found[1::2]) and np.mean(found[::2]) == pytest.approx(1 / math.e, abs=0.04)


def test_record_to_record_measures_from_the_cheapest_plan():
    assert verdicts(parts.RecordToRecord(deviation=10), [6, 10, 11, 3], temperature=1) == [True, True, False, True]


def test_late_acceptance_measures_against_some_moves_ago():
    goods = {"u": {"origin": "X", "destination": "Y", "cars": 1, "penalty": 7}}
    draft, found = first_plan(regions(commodities=goods)), []
    with steps_on(draft, ruin=(), accept=parts.LateAcceptance(history=2)) as steps:
        for leaves_out in (False, True, False, False, False, True):  # from 407 to 400, 407, 400, 400, 400 and 407
            steps.rip()
            draft.rip(X)
            steps.reroute()
            draft.rip([4] if leaves_out else [])
            found.append(steps.accepts())
    assert found == [True, True, True, True, True, False]

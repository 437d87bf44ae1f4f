import json
import pickle
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated

import pytest
from pydantic import Field

from fcrp_plugins import AcoD, InputError, Solver, load, solve
from fcrp_plugins.core.scaling import configured, fitted


class Idle(Solver):
    share: Annotated[float, Field(ge=0, le=1)] = 0.5
    rounds: int = 1

    def search(self, problem, run):
        yield from ()


def table(*values, **rest):
    return {"follows": "size", "at": [10, 1000], "values": list(values), **rest}


def at(size, **settings):
    solver = pickle.loads(pickle.dumps(configured(Idle, settings)))
    return fitted(solver, SimpleNamespace(name="net", features={"size": size}))


def test_a_power_law_between_the_points_and_constant_beyond():
    shares = [at(size, share=table(0.8, 0.2)).share for size in (0, 10, 100, 1000, 10**9)]
    assert shares == [0.8, 0.8, 0.4, 0.2, 0.2]
    assert at(100, share=table(0, 1)).share == 0.5
    assert at(100, rounds=table(1, 10)).rounds == 3
    assert at(100, share=table(0.1, 0.9, 0.1, at=[10, 100, 1000])) == Idle(share=0.9)


@pytest.mark.parametrize(
    ("scaling", "words"),
    [
        (table(0.5, 1.5), "share = 1.5"),
        (table(0.5), "share: .*same length"),
        (table(0.5, 0.2, at=[10, 10]), "rise"),
        (table(0.5, 0.2, follows="sise"), "Did you mean 'size'"),
    ],
)
def test_a_wrong_scaling(scaling, words):
    with pytest.raises(InputError, match=words):
        at(10, share=scaling)


def test_a_setting_that_is_changed_in_a_copy_stays_changed():
    solver = configured(Idle, {"share": table(0.8, 0.2), "rounds": table(1, 10)}).model_copy(update={"rounds": 7})
    assert fitted(solver, SimpleNamespace(features={"size": 10})) == Idle(share=0.8, rounds=7)


def test_solve_fits_a_config_to_its_network_and_set_beats_it(command):
    scaling = '{ follows = "commodities", at = [60, 800], values = [0.1, 0.9] }'
    Path("best.toml").write_text(f'solver = "aco-d"\nrip_ratio = {scaling}\niterations = 20')

    def by_command(*more):
        return json.loads(command("solve", "de-60", "--config", "best.toml", "--no-track", "--json", *more).out)

    def routings(ratio):
        return solve(load("de-60"), AcoD(rip_ratio=ratio), iterations=20, track=False).counters["routings"]

    assert by_command()["routings"] == routings(0.1) < routings(0.5) == by_command("--set", "rip_ratio=0.5")["routings"]

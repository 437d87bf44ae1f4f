import json
import os
import pty
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
from support import FCRP, SHARED, build, needs_shared, referee, triangle

from fcrp_plugins import write_instance

QUICK = ("--iterations", 3, "--no-track")


@pytest.fixture
def net():
    write_instance(triangle(), Path("net"))
    return "net"


def test_solve_then_check_explain_diff_and_report(command, net):
    printed = command("solve", net, "--variant", "a", *QUICK, "--out", "new", "--bound", 0.1)
    assert "243.00" in printed.out and "the gap is" in printed.out and "%" not in printed.err
    plan = {"format": 1, "variant": "a", "objective": 243, "routes": {"k": ["A", "B"], "m": ["A", "B"]}, "unrouted": []}
    plan |= {"instance_digest": triangle().essence, "version": version("fcrp-plugins")}
    assert json.loads(Path("new/plan.json").read_text()) == plan
    assert "valid in variant a" in command("check", net, "new/plan.json").out
    assert "A → H → B: 263.00 (+135.00)" in command("explain", net, "new/plan.json", "k").out

    Path("old.csv").write_text("commodity,stop_1,stop_2,stop_3\nk,A,H,B\nm,A,B\n")
    assert "uniqueness" in command("check", net, "old.csv", status=1).out
    assert json.loads(command("check", net, "old.csv", "--variant", "a", "--json").out)["objective"] == 378
    assert "1 trains opened, 2 closed" in command("diff", net, "old.csv", "new/plan.json").out
    command("report", net, "old.csv", "--variant", "a", "--out", "drawn")
    assert Path("drawn/report.html").exists()

    again = json.loads(
        command("solve", net, "--variant", "a", "--start", "old.csv", "--pin", "k", *QUICK, "--json").out
    )
    assert (again["objective"], again["dropped"]) == (378, {})


def test_flags_beat_the_config_which_beats_the_defaults(command, net):
    Path("c.toml").write_text('solver = "aco-d"\niterations = 7\nrip_ratio = 9')
    assert "c.toml: rip_ratio = 9" in command("solve", net, "--config", "c.toml", status=2).err
    line = ("solve", net, "--config", "c.toml", "--set", "rip_ratio=0.5", "--no-track", "--json")
    answer = json.loads(command(*line).out)
    assert (answer["solver"], answer["iterations"], answer["routings"]) == ("aco-d", 7, 2 + 6)
    assert json.loads(command(*line, "--iterations", 2).out)["iterations"] == 2


def test_no_feasible_plan(command):
    write_instance(triangle(commodities={"m": {"penalty": "", "max_time": 1}}), Path("net"))
    printed = command("solve", "net", *QUICK, "--json", status=1)
    answer = json.loads(printed.out)
    assert (answer["feasible"], answer["objective"], answer["unrouted"]) == (False, None, 1)
    assert "Left over: m" in printed.err and not list(Path().glob("results/*"))
    assert "m: A → B is blocked" in command("check", "net", status=1).out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve de-24 --solver lsn", "Did you mean 'lns'"),
        ("solve de-24 --solver aco-d --set rip=1", "is not a setting"),
        ("solve de-24 --set heat", "heat=VALUE"),
        ("solve de-24 --config aco_d", "Did you mean 'aco-d'"),
        ("solve de-24 --config aco-d --solver rr", "holds settings for aco-d, not rr"),
        ("experiment nothing.toml", "Use one of: paper-claim, paper, quick."),
        ("tune aco-d", "no such file. Check the path."),
        ("solve de-24 --pin K00001", "--start"),
        ("solve de-24 --out net/stations.csv", "cannot be written"),
        ("solve net/stations.csv", "Name the folder"),
        ("check de-24 absent.json", "cannot be read"),
        ("generate out --stations 5", "--commodities"),
        ("export de-24 net", "exists already"),
    ],
)
def test_bad_usage(command, net, line, words):
    assert words in command(*line.split(), status=2).err


def test_a_name_cannot_steer_the_terminal(command):
    name = "\x1b[2J[red]x"
    write_instance(
        build({"A": {}, "B": {}}, {}, {name: {"origin": "A", "destination": "B", "cars": 1, "penalty": 1}}), Path("net")
    )
    assert r"\x1b[2J[red]x" in command("solve", "net", *QUICK).out


def test_a_terminal_shows_a_progress_bar():
    ours, theirs = pty.openpty()
    line = [*FCRP, "solve", "de-24", "--time-limit", "0.4", "--no-track"]
    subprocess.run(line, stderr=theirs, check=True, env={**os.environ, "TERM": "xterm"})
    assert b"%" in os.read(ours, 10_000)


def test_help_loads_nothing_heavy():
    code = "import sys, fcrp_plugins.cli as c; c._parser(); assert not {'numpy', 'pydantic', 'rich'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@needs_shared
@pytest.mark.parametrize("solver", ["rr", "aco-d", "aco-p", "lns"])
@pytest.mark.parametrize("source", ["outside/us-1595", "outside/canad/c36.dow", "instances/de-7334"])
def test_the_referee_confirms_the_plan(command, solver, source):
    command(
        "solve",
        SHARED / source,
        "--solver",
        solver,
        "--iterations",
        100 if "dow" in source else 2,
        "--no-track",
        "--out",
        "out",
    )
    assert referee().main(SHARED / source, "out/plan.json") == 0


def test_an_edited_table_is_never_lost(command, net):
    for _ in range(2):
        command("solve", net, *QUICK, "--out", "out")
    assert not list(Path("out").glob("*edited*"))
    Path("out/routes.csv").write_text("my edits")
    os.utime("out/routes.csv", (2**32, 2**32))
    command("solve", net, *QUICK, "--out", "out")
    assert Path("out/routes-edited-1.csv").read_text() == "my edits"


def test_ignored_columns_are_named(command, net):
    file = Path("net/relations.csv")
    file.write_text(file.read_text().replace("train_cost", "cost per train"))
    assert "ignored: cost per train (relations)" in command("check", net).out


def test_a_dropped_route_that_comes_back_is_said_to_be_kept(command):
    # H has room for one of them. k has the higher penalty and is kept at first, but is cheapest left unrouted.
    goods, direct = {"k": {"penalty": 701, "car_cost": 1000}}, {("A", "B"): {"train_cost": 10_000}}
    write_instance(triangle({"H": {"max_cars": 4.5}}, direct, goods), Path("net"))
    Path("old.csv").write_text("commodity,stop_1,stop_2,stop_3\nk,A,H,B\nm,A,H,B\n")
    line = ("solve", "net", "--variant", "b", "--start", "old.csv", "--iterations", 20, "--no-track")
    assert "4.5 [max_cars]. The search has made room, so it keeps its route." in command(*line).out
    assert "keeps its route" not in command(*line, "--pin", "k").out


def test_a_plan_for_other_names_is_pointed_out_at_the_end(command, net):
    Path("old.json").write_text('{"routes": {"x": ["A", "B"]}}')
    assert "neither counted nor limited" in command("solve", net, "--start", "old.json", "--max-changes", 0, *QUICK).out
    last = command("diff", net, "old.json", "old.json", status=1).err.splitlines()[-1]
    assert "give the plan's sorting.csv" in last

"""Instances and helpers that several tests share."""

import importlib.util
import json
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from fcrp_plugins import Limits, Plan, check
from fcrp_plugins.core.loop import run_search
from fcrp_plugins.formats.sheet import Sheet
from fcrp_plugins.formats.tables import to_instance
from fcrp_plugins.model.schema import TABLES

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
FCRP = [sys.executable, "-m", "fcrp_plugins"]
needs_shared = pytest.mark.skipif(not (SHARED / "referee.py").exists(), reason="needs ../shared")


@cache
def referee():
    spec = importlib.util.spec_from_file_location("referee", SHARED / "referee.py")
    module = importlib.util.module_from_spec(spec)
    exec(compile(Path(spec.origin).read_text(), spec.origin, "exec"), vars(module))
    return module


def build(stations, relations, commodities):
    """An instance from dicts of columns: stations by name, relations by (from, to), commodities by name."""
    rows = {
        "stations": [{"station": name, **row} for name, row in stations.items()],
        "relations": [{"from": tail, "to": head, **row} for (tail, head), row in relations.items()],
        "commodities": [{"commodity": name, **row} for name, row in commodities.items()],
    }
    sheets = {}
    for table, columns in TABLES.items():
        header = [column.name for column in columns]
        cells = [[row.get(name, "") for name in header] for row in rows[table]]
        sheets[table] = Sheet(table, 1, header, list(range(2, len(cells) + 2)), cells)
    return to_instance("test", sheets)


def triangle(stations=(), relations=(), commodities=()):
    """Small yards A and B and hub H, all linked; k and m go from A to B. The arguments change cells."""
    yards = {
        "A": {"level": 2, "track_cost": 10, "switch_cost": 3},
        "B": {"level": 2, "track_cost": 20, "switch_cost": 4},
        "H": {"level": 0, "track_cost": 5, "switch_cost": 1},
    }
    train = {"time": 2, "train_cost": 100, "max_length": 100, "max_weight": 500, "trains_per_track": 2}
    links = {(tail, head): dict(train) for tail in yards for head in yards if tail != head}
    goods = {
        "k": {"origin": "A", "destination": "B", "cars": 4, "length": 80, "weight": 90, "car_cost": 2, "penalty": 5000},
        "m": {"origin": "A", "destination": "B", "cars": 1, "length": 30, "weight": 20, "car_cost": 1, "penalty": 700},
    }
    for table, changes in ((yards, stations), (links, relations), (goods, commodities)):
        for key, cells in dict(changes).items():
            table[key] = {**table.get(key, {}), **cells}
    return build(yards, links, goods)


def random_instance(seed, stations=6, commodities=10):
    """Tight, uneven and full of gaps: missing relations, absent limits, zero costs, several trains per commodity."""
    rng = np.random.default_rng(seed)
    names = [f"s{number}" for number in range(stations)]

    def maybe(share, **cells):
        return {column: float(value) for column, value in cells.items() if rng.random() < share}

    def draw(low, high):
        return int(rng.integers(low, high + 1))

    yards = {
        name: {
            **({"level": draw(0, 3)} if seed % 3 else {}),
            **maybe(0.8, track_cost=draw(0, 40), switch_cost=draw(0, 5)),
            **maybe(0.5, max_tracks_in=draw(1, 4), max_tracks_out=draw(1, 4), max_cars=draw(0, 15)),
            **maybe(0.5, max_trains_in=draw(1, 7), max_trains_out=draw(1, 7)),
        }
        for name in names
    }
    links = {
        (tail, head): maybe(
            0.85,
            time=draw(1, 9),
            train_cost=draw(20, 300),
            max_length=draw(60, 140),
            max_weight=draw(150, 400),
            trains_per_track=draw(1, 3),
        )
        for tail in names
        for head in names
        if tail != head and rng.random() < 0.8
    }
    goods = {
        f"k{number}": {
            "origin": names[draw(0, stations - 2)],
            "destination": names[draw(1, stations - 2)],
            "cars": draw(1, 16) / 2,
            "penalty": draw(100, 2500),
            **maybe(0.9, length=draw(5, 130), weight=draw(10, 300), car_cost=draw(0, 3)),
            **maybe(0.4, max_time=draw(4, 20), max_classifications=draw(0, 3)),
        }
        for number in range(commodities)
    }
    return build(yards, links, goods)


def simple_routes(instance, k):
    """Every sequence of distinct stations along relations from the commodity's origin to its destination."""
    goal, routes = instance.commodities.destination[k], [[instance.commodities.origin[k]]]
    for route in routes:
        if route[-1] != goal:
            routes += [
                [*route, head]
                for head in np.flatnonzero(instance.relation_between[route[-1]] >= 0)
                if head not in route
            ]
    return [[instance.stations.name[stop] for stop in route] for route in routes if route[-1] == goal]


def audits_of_every_route(instance, routes, k, variant):
    name = instance.commodities.name[k]
    return [(route, check(instance, Plan({**routes, name: route}), variant)) for route in simple_routes(instance, k)]


def search(problem, solver, iterations=None, seed=0, workers=1, time_limit=None):
    return run_search(problem, solver, Limits(iterations=iterations, time_limit=time_limit), seed, workers)


def fcrp(*arguments, status=0, **options):
    """Run the command as a user would."""
    done = subprocess.run([*FCRP, *map(str, arguments)], capture_output=True, text=True, timeout=280, **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def fcrp_json(*arguments, **options):
    return json.loads(fcrp(*arguments, "--json", **options).stdout)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def tracked(folder=Path()):
    """The MLflow client of a folder's store, and its runs."""
    from mlflow import MlflowClient

    client = MlflowClient(f"sqlite:///{folder.resolve() / 'mlruns' / 'mlflow.db'}")
    experiment = client.get_experiment_by_name("fcrp")  # another process may not have created it yet
    return client, client.search_runs([experiment.experiment_id]) if experiment else []

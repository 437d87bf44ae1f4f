"""Figures for docs/benchmarks.md, and a few more. Name the ones to measure, on an otherwise idle machine."""

import json
import os
import subprocess
import sys
import tempfile
import time
from argparse import ArgumentParser
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from scipy.spatial import Delaunay

import fcrp_plugins as fcrp
from fcrp_plugins.bridge import pareto_front
from fcrp_plugins.model.links import Links
from fcrp_plugins.model.tables import Members, Resources
from fcrp_plugins.report.files import write_report

SEEDS = range(3)


def lns(problem: fcrp.Fcrp, seconds: float, seed: int = 0) -> fcrp.Result:
    return fcrp.solve(problem, time_limit=seconds, seed=seed, track=False)


def mean_cost(problem: fcrp.Fcrp, seconds: float) -> float:
    return fmean(lns(problem, seconds, seed).objective or np.inf for seed in SEEDS)


def timed(function: Callable[..., Any], *arguments: Any) -> float:
    began = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - began


def command(*arguments: object) -> tuple[str, float, float]:
    """What the command prints, its wall seconds and its peak gigabytes."""
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "fcrp_plugins", *map(str, arguments)], stdout=subprocess.PIPE, text=True
    )
    assert process.stdout
    printed, (_, _, usage) = process.stdout.read(), os.wait4(process.pid, 0)
    return printed, time.perf_counter() - began, usage.ru_maxrss / 1e6


def start_up() -> None:
    command("solve", "de-24", "--no-track")
    for line in ("--help", "solve de-24 --no-track"):
        print(f"fcrp {line}: {min(command(*line.split())[1] for _ in range(3)):.2f} s")


def batches() -> None:
    Path("e.toml").write_text('instances = ["de-1129"]\nseeds = 30\niterations = 600\n[solvers.aco-d]')
    for kind, flags in (("tracked", ()), ("untracked", ("--no-track",))):
        one, two = (
            command("experiment", "e.toml", "--workers", count, "--out", f"{kind}-{count}", *flags)[1]
            for count in (1, 2)
        )
        print(f"30 {kind} runs: {one:.0f} s on one worker, {one / two:.2f} times as fast on two")


def replanning() -> None:
    problem, ratios = fcrp.load("de-1129"), defaultdict(list)
    changes = {"sizes": ["cars", "length", "weight"]}
    changes["sizes and destinations"] = [*changes["sizes"], "destination", "max_time"]
    for seed in SEEDS:
        yesterday = lns(problem, problem.default_time_limit, seed=9 + seed).solution
        old, other = problem.instance.commodities, fcrp.generate_like(problem.instance, seed).commodities
        changed = np.random.default_rng(seed).permutation(problem.size) < 0.05 * problem.size
        for change, names in changes.items():
            columns: Any = {name: np.where(changed, getattr(other, name), getattr(old, name)) for name in names}
            today = fcrp.Fcrp(replace(problem.instance, commodities=replace(old, **columns)))
            ratios[change].append(mean_cost(today.starting_from(yesterday), 2) / mean_cost(today, 10))
    for change, each in ratios.items():
        print(
            f"new {change}: 2 s from the old plan over 10 s from nothing: {np.round(each, 4)}, mean {fmean(each):.4f}"
        )


def pareto() -> None:
    problem = fcrp.load("de-338")
    fronts = [pareto_front(problem, fcrp.Lns(), time_limit=5, seed=seed) for seed in SEEDS]
    best = fmean(min(point.verdict.objective for point in front) for front in fronts)
    print(f"the front's best point over lns, 5 s each: {best / mean_cost(problem, 5):.4f}")


def report() -> None:
    for name in ("de-338", "de-7334"):
        problem = fcrp.load(name)
        result = lns(problem, 1)
        seconds = timed(
            write_report, problem.instance, result.solution, problem.variant, Path(name + "-report"), result
        )
        print(f"page and tables for {name}: {seconds:.2f} s")


def gaps() -> None:
    for name in ("de-338", "de-638", "de-1129", "de-7334"):
        problems = [fcrp.load(name, variant) for variant in "abc"]
        shares = (1 - fcrp.lower_bound(each, 10).value / (lns(each, 10).objective or np.inf) for each in problems)
        print(f"{name}, the gap in a, b and c: {', '.join(f'{share:.1%}' for share in shares)}", flush=True)


def scale() -> None:
    plain = fcrp.generate(560, 73_340)
    for name, instance in (("plain", plain), ("with-lines", with_lines(plain, 1500))):
        fcrp.write_instance(instance, Path(name))
        printed, seconds, gigabytes = command("solve", name, "--time-limit", 60, "--no-track", "--json")
        answer = json.loads(printed)
        print(f"{name}: {answer['search_seconds']:.1f} s of search, {seconds:.0f} s in all, {gigabytes:.2f} GB")


def with_lines(instance: fcrp.Instance, count: int) -> fcrp.Instance:
    """Neighbouring stations are joined by lines, each with room for a tenth fewer trains than a greedy plan runs."""
    names, points = np.array(instance.stations.name), np.c_[instance.stations.lat, instance.stations.lon]
    pairs = np.unique(np.sort(Delaunay(points).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    lengths = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    kept = np.tile(np.argsort(lengths)[:count], 2)
    tail, head = np.r_[pairs[kept[:count]], pairs[kept[:count], ::-1]].T
    order = np.lexsort((head, tail))
    links = Links(tuple(names), tail[order], head[order], lengths[kept[order]], lengths[kept[order]])
    relations = instance.relations
    relation, link = links.used_by(names[relations.tail].tolist(), names[relations.head].tolist()).nonzero()
    line = order[link] % count
    trains = fcrp.Fcrp(instance).greedy_draft(fcrp.Run()).trains()
    room = np.ceil(0.9 * np.bincount(line, trains[relation], count))
    is_used = np.bincount(line, minlength=count) > 0  # a resource without members would have them all
    columns: list[Any] = [
        [f"line {each}" for each in range(count)],
        ["trains"] * count,
        np.where(is_used, room, np.inf),
    ]
    members = Members(line, relations.tail[relation], relations.head[relation])
    return replace(instance, resources=Resources(*columns), members=members)


def main() -> None:
    measures = {each.__name__: each for each in (start_up, batches, replanning, pareto, report, gaps, scale)}
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=measures)
    names = parser.parse_args().names
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in names:
            measures[name]()


if __name__ == "__main__":
    main()

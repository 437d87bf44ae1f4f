"""This checkout against another, side by side: each has one core, and both make the same run at the same time."""

import os
import subprocess
import sys
import tempfile
import time
from argparse import ArgumentParser
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

HERE = Path(__file__).parents[1]
NETWORKS = ["de-338", "de-638", "de-1129", "de-7334"]


class Job(NamedTuple):
    network: str
    variant: str
    solver: str
    """Or "speed" for the searches for a route that lns makes in a second."""
    seconds: float
    seed: int


def use(checkout: Path) -> None:
    sys.path.insert(0, str(checkout))


@cache
def load(network: str, variant: str) -> Any:
    import fcrp_plugins as fcrp  # only now, after `use` has said which

    return fcrp.load(network, variant)


def cost(job: Job) -> float:
    import fcrp_plugins as fcrp

    problem = load(job.network, job.variant)
    if job.solver == "speed":
        result = fcrp.solve(problem, time_limit=job.seconds, seed=job.seed, track=False)
        return result.counters["routings"] / result.seconds
    return fcrp.solve(problem, job.solver, time_limit=job.seconds, seed=job.seed, track=False).objective or float("inf")


class Sides:
    def __init__(self, other: Path, networks: list[str], seeds: int) -> None:
        self.checkouts, self.networks, self.seeds = (other, HERE), networks, seeds
        self.pools = [ProcessPoolExecutor(1, get_context("spawn"), use, (each,)) for each in self.checkouts]

    def run(self, solver: str, seconds: float, seeds: int | None = None) -> dict[Job, list[float]]:
        """The other checkout's result and ours, for each job."""
        cases = [(network, variant) for network in self.networks for variant in "abc"]
        jobs = [Job(*case, solver, seconds, seed) for case in cases for seed in range(seeds or self.seeds)]
        return {job: [each.result() for each in [pool.submit(cost, job) for pool in self.pools]] for job in jobs}

    def say(self, title: str, ratios: Iterable[tuple[Job, float]]) -> None:
        ratios = list(ratios)
        by_network = {name: geometric_mean(r for job, r in ratios if job.network == name) for name in self.networks}
        each = ", ".join(f"{Path(name).name} {ratio:.3f}" for name, ratio in by_network.items())
        print(f"{title}: {geometric_mean(by_network.values()):.4f} ({each})", flush=True)


def solvers(sides: Sides) -> None:
    for solver in ("aco", "rr", "aco-d", "aco-p", "brkga"):
        sides.say(f"{solver} at 2 s", ((job, new / old) for job, (old, new) in sides.run(solver, 2).items()))


def lns(sides: Sides) -> None:
    long, short = sides.run("lns", 9), sides.run("lns", 3)
    sides.say("lns at 9 s", ((job, new / old) for job, (old, new) in long.items()))
    sides.say("lns at 3 s", ((job, new / old) for job, (old, new) in short.items()))
    sooner = ((job, short[job._replace(seconds=3)][1] / old) for job, (old, _) in long.items())
    sides.say("lns at 3 s, over the other at 9 s", sooner)


def speed(sides: Sides) -> None:
    sides.say("routes sought in a second", ((job, new / old) for job, (old, new) in sides.run("speed", 2, 1).items()))


def first_solve(sides: Sides) -> None:
    seconds = []
    for checkout in sides.checkouts:
        with tempfile.TemporaryDirectory() as empty:
            began, settings = time.perf_counter(), {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": empty}
            command = [sys.executable, "-m", "fcrp_plugins", "solve", "de-60", "--no-track"]
            subprocess.run(command, cwd=empty, env=os.environ | settings, check=True, capture_output=True)
            seconds.append(time.perf_counter() - began)
    print(f"the first solve: {seconds[1]:.1f} s for {seconds[0]:.1f} s, {seconds[1] / seconds[0]:.2f}", flush=True)


def main() -> None:
    measures = {each.__name__: each for each in (solvers, lns, speed, first_solve)}
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the folder of the other checkout")
    parser.add_argument("names", nargs="+", choices=measures)
    parser.add_argument("--networks", nargs="+", default=NETWORKS)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    sides = Sides(arguments.other.resolve(), arguments.networks, arguments.seeds)
    for name in arguments.names:
        measures[name](sides)
    for pool in sides.pools:
        pool.shutdown()


if __name__ == "__main__":
    main()

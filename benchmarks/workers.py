"""What more workers are worth to lns. Run it on an otherwise idle machine."""

from argparse import ArgumentParser
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

import fcrp_plugins as fcrp

NETWORKS = ["de-638", "de-1129", "de-7334"]
SHORTEST_WORK = 0.25


def mean_cost(problems: list[fcrp.Fcrp], seeds: int, **settings: Any) -> float:
    runs = (fcrp.solve(problem, seed=seed, track=False, **settings) for problem in problems for seed in range(seeds))
    return geometric_mean(run.objective or np.inf for run in runs)


def clock(networks: dict[str, list[fcrp.Fcrp]], seeds: int) -> None:
    """Two workers for 5 s against one for 8 s."""
    ratios = {
        Path(name).name: mean_cost(problems, seeds, time_limit=5, workers=2) / mean_cost(problems, seeds, time_limit=8)
        for name, problems in networks.items()
    }
    each = ", ".join(f"{name} {ratio:.4f}" for name, ratio in ratios.items())
    print(f"two workers for 5 s over one for 8 s: {geometric_mean(ratios.values()):.4f} ({each})")


def work(networks: dict[str, list[fcrp.Fcrp]], seeds: int) -> None:
    """Many workers against one with as much work in all. This needs no more cores, and leaves out their waiting."""
    problems = [problem for variants in networks.values() for problem in variants]
    alone = mean_cost(problems, seeds, work_limit=SHORTEST_WORK)
    for count in (2, 4, 8, 16):
        many = mean_cost(problems, seeds, work_limit=SHORTEST_WORK, workers=count)
        longer = mean_cost(problems, seeds, work_limit=SHORTEST_WORK * count)
        print(f"{count} workers: {many / alone:.4f}; one with {count} times the work: {longer / alone:.4f}", flush=True)


def main() -> None:
    measures = {each.__name__: each for each in (clock, work)}
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=measures)
    parser.add_argument("--networks", nargs="+", default=NETWORKS)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    networks = {name: [fcrp.load(name, variant) for variant in "abc"] for name in arguments.networks}
    measures[arguments.name](networks, arguments.seeds)


if __name__ == "__main__":
    main()

"""lns on Zhang's network design instances, against the plans and bounds that CPLEX reached in five hours."""

import csv
from argparse import ArgumentParser
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean, geometric_mean

import fcrp_plugins as fcrp

SECONDS, SEEDS = 10, range(3)


def cost(instance: Path, seed: int) -> float:
    return fcrp.solve(fcrp.load(instance, "a"), time_limit=SECONDS, seed=seed, track=False).objective or float("inf")


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="instances, and values.csv: instance, cplex_plan, cplex_bound")
    parser.add_argument("--workers", type=int, default=1, help="runs at once; each has one thread")
    arguments = parser.parse_args()
    rows, ratios = list(csv.DictReader((arguments.folder / "values.csv").read_text("utf-8").splitlines())), []
    with ProcessPoolExecutor(arguments.workers) as pool:
        runs = [[pool.submit(cost, arguments.folder / row["instance"], seed) for seed in SEEDS] for row in rows]
        for row, seeds in zip(rows, runs, strict=True):
            mean = fmean(run.result() for run in seeds)
            ratios.append(mean / float(row["cplex_plan"]))
            print(f"| {row['instance']} | {mean:,.0f} | {ratios[-1]:.3f} | {mean / float(row['cplex_bound']):.3f} |")
    print(f"over the plans of CPLEX, in the geometric mean: {geometric_mean(ratios):.4f}")


if __name__ == "__main__":
    main()

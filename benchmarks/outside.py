"""lns and HiGHS at equal time on other people's instances, against their published values.

The folder holds sets of instances. Each set has a values.csv with the columns `instance`, perhaps `variant`, and then
the value. Where it has a column `kind`, only the rows that name an optimum count. It resumes where it stopped.
"""

import csv
from argparse import ArgumentParser
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import fcrp_plugins as fcrp
from fcrp_plugins.experiments.text_table import TextTable

SOLVERS: dict[str, Any] = {"lns": {}, "HiGHS": {"solver": "mip", "warm_start": False, "gap": 0, "seeds": 1}}
HEADER = ["set", "instances", "lns, mean", "lns, worst", "HiGHS, mean", "HiGHS has a plan for"]


def problems_of(folder: Path) -> dict[fcrp.Fcrp, float]:
    """Each problem with its value."""
    found = {}
    for row in csv.DictReader((folder / "values.csv").read_text("utf-8").splitlines()):
        name, variant, kind = row.pop("instance"), row.pop("variant", "a"), row.pop("kind", "optimum")
        if "optimum" in kind:
            path = folder / name if (folder / name).exists() else folder / f"{name}.dow"
            found[fcrp.load(path, variant)] = float(next(iter(row.values())))
    return found


def row_for(folder: Path, seconds: float, seeds: int, workers: int, out: Path) -> list[str]:
    values = problems_of(folder)
    experiment = {"instances": list(values), "seeds": seeds, "time_limit": seconds, "solvers": SOLVERS}
    fcrp.run_experiment(experiment, out=out, workers=workers, track=False)
    runs = fcrp.read_results(out).runs
    runs["over"] = runs.objective / runs.instance.map({each.name: value for each, value in values.items()}) - 1
    over = runs.groupby(["solver", "instance"]).over.mean(skipna=False)
    highs = over["HiGHS"].dropna()
    means = _percent(over["lns"]), _percent([over["lns"].max(skipna=False)]), _percent(highs)
    return [folder.name, str(len(values)), *means, str(len(highs))]


def _percent(shares: Sequence[float]) -> str:
    return f"{round(100 * fmean(shares), 2) + 0.0:.2f}%" if len(shares) else "-"


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a set of instances, or a folder of sets")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--workers", type=int, default=1, help="runs at once; each has one thread")
    parser.add_argument("--out", type=Path, default=Path("results/outside"))
    given = parser.parse_args()
    sets = sorted(file.parent for pattern in ("values.csv", "*/values.csv") for file in given.folder.glob(pattern))
    rows = [row_for(each, given.seconds, given.seeds, given.workers, given.out / each.name) for each in sets]
    print(TextTable("Cost over the published value. The worst is an instance's mean.", HEADER, rows).markdown())


if __name__ == "__main__":
    main()

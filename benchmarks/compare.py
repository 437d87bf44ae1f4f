"""Every solver at equal time, on the bundled networks and on Canad files. It resumes where it stopped."""

import math
from argparse import ArgumentParser
from collections import defaultdict
from pathlib import Path
from statistics import fmean
from typing import Any

import tomli_w

from fcrp_plugins import run_experiment
from fcrp_plugins.cli.terminal import progress_bar
from fcrp_plugins.core.files import write_text
from fcrp_plugins.experiments.comparison import Runs, group
from fcrp_plugins.experiments.plots import plot_against_time
from fcrp_plugins.experiments.text_table import TextTable
from fcrp_plugins.formats.instances import bundled_networks

SOLVERS: dict[str, dict[str, Any]] = {
    **{name: {} for name in ("lns", "aco", "rr", "aco-d", "aco-p", "brkga")},
    "HiGHS": {"solver": "mip", "warm_start": False, "seeds": 1},
}
PLOTTED = ("lns", "aco", "rr", "aco-d")  # the others would flatten the plot


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--canad", type=Path, metavar="DIR", help="a folder of .dow files")
    parser.add_argument("--seconds", type=float, default=3)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--workers", type=int, default=1, help="runs at once; each has one thread")
    parser.add_argument("--out", type=Path, default=Path("results/compare"))
    arguments = parser.parse_args()

    sets = {"bundled": {"instances": bundled_networks(), "variants": ["a", "b", "c"]}}
    if arguments.canad:
        sets["canad"] = {"instances": sorted(str(file.resolve()) for file in arguments.canad.glob("*.dow"))}
    for name, instances in sets.items():
        settings = {**instances, "seeds": arguments.seeds, "time_limit": arguments.seconds, "solvers": SOLVERS}
        file = write_text(arguments.out / f"{name}.toml", tomli_w.dumps(settings))
        with progress_bar(name) as update:
            runs = run_experiment(
                file, out=arguments.out / name, workers=arguments.workers, track=False, progress=update
            ).runs
        table = against_lns(runs).markdown()
        write_text(arguments.out / f"{name}.md", table)
        print(table)
        if name == "bundled":
            plot(runs, arguments.out / "cost-against-time.png")


def against_lns(runs: Runs) -> TextTable:
    rows, ratios = [], defaultdict(list)
    for problem, labels in group(runs).items():
        costs = {label: [outcome.objective for outcome in seeds.values()] for label, seeds in labels.items()}
        means = {label: fmean(cost or 0.0 for cost in each) for label, each in costs.items() if None not in each}
        shares = {label: mean / means["lns"] for label, mean in means.items()} if means.get("lns") else {}
        for label, share in shares.items():
            ratios[label].append(share)
        others = [f"{shares[label]:.3f}" if label in shares else "-" for label in list(SOLVERS)[1:]]
        rows.append([problem, f"{means['lns']:,.0f}" if shares else "-", *others])
    complete = {label: each for label, each in ratios.items() if len(each) == len(ratios["lns"])}
    overall = [
        f"{math.exp(fmean(map(math.log, complete[label]))):.3f}" if label in complete else "-" for label in SOLVERS
    ]
    caption = "The mean cost of lns, and that of each other solver as a multiple of it. A dash: no plan in some run."
    return TextTable(caption, ["network", *SOLVERS], [*rows, ["geometric mean", *overall]])


def plot(runs: Runs, path: Path) -> None:
    panels = {
        problem: {label: [outcome.curve for outcome in labels[label].values()] for label in PLOTTED}
        for problem, labels in group(runs).items()
        if problem.split()[0] in ("de-338", "de-1129", "de-7334") and not problem.endswith("b")
    }
    plot_against_time(dict(sorted(panels.items(), key=lambda panel: panel[0][-1])), "objective", path)


if __name__ == "__main__":
    main()

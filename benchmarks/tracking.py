"""How much longer an experiment of short runs takes when it is tracked, with a new store."""

import subprocess
import sys
import time
from argparse import ArgumentParser
from pathlib import Path
from tempfile import TemporaryDirectory

EXPERIMENT = """
instances = ["de-60", "de-338"]
seeds = {seeds}
time_limit = 0.3
[solvers.lns]
[solvers.aco-d]
[solvers.rr]
"""


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="each makes six runs")
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    seconds_of(1, arguments.workers, "--no-track")  # compiles
    untracked, tracked = (seconds_of(arguments.seeds, arguments.workers, *flag) for flag in (["--no-track"], []))
    print(
        f"{6 * arguments.seeds} runs: {untracked:.1f} s untracked, {tracked:.1f} s tracked, {tracked / untracked:.2f}"
    )


def seconds_of(seeds: int, workers: int, *flags: str) -> float:
    with TemporaryDirectory() as folder:
        Path(folder, "short.toml").write_text(EXPERIMENT.format(seeds=seeds))
        line = [sys.executable, "-m", "fcrp_plugins", "experiment", "short.toml", "--workers", str(workers), *flags]
        began = time.monotonic()
        subprocess.run(line, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return time.monotonic() - began


if __name__ == "__main__":
    main()

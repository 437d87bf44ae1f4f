"""Trade operating cost against car hours: a Pareto front, with a plan for each point."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fcrp_plugins.cli.arguments import add_instance, new_folder, seconds, whole_number
from fcrp_plugins.cli.terminal import FAILED, INTERRUPTED, OK, complain, progress_bar, say, say_table, warn


def define(parser: ArgumentParser) -> None:
    add_instance(parser)
    parser.add_argument("--time-limit", type=seconds, metavar="SECONDS", help="by default twice that of solve")
    parser.add_argument(
        "--iterations", type=whole_number(1), metavar="N", help="on its own, this makes the run repeatable"
    )
    parser.add_argument(
        "--points", type=whole_number(2, 500), default=20, metavar="N", help="at most this many; by default 20"
    )
    parser.add_argument("--seed", type=whole_number(0), default=0, metavar="N")
    parser.add_argument("--out", type=Path, metavar="DIR", help="by default a new folder under results/")


def run(arguments: Namespace) -> int:
    from fcrp_plugins.bridge.front import HEADER, front_rows, write_front
    from fcrp_plugins.bridge.pareto import FrontInterrupted, pareto_front
    from fcrp_plugins.core.files import writable_folder
    from fcrp_plugins.formats.saving import save
    from fcrp_plugins.problem.fcrp import Fcrp
    from fcrp_plugins.solvers.lns import Lns

    problem = Fcrp.load(arguments.instance, arguments.variant)
    warn(problem.instance.warnings)
    folder = writable_folder(arguments.out or new_folder(problem.name, problem.variant, "pareto"))
    options = {name: getattr(arguments, name) for name in ("time_limit", "iterations", "points", "seed")}
    with progress_bar(f"front of {problem.name}") as update:
        try:
            front, status = pareto_front(problem, Lns(), **options, watch=update), OK
        except FrontInterrupted as interruption:
            if not interruption.front:
                raise
            front, status = interruption.front, INTERRUPTED

    def write(place: Path) -> list[Path]:
        return [place / name for name, *_ in write_front(problem, front, place)]

    error = save(folder, [write], ["plan-*.json"]).error
    say_table(
        HEADER,
        [
            [name, *(f"{value:,.0f}" if value >= 100 else f"{value:.4g}" for value in values)]
            for name, *values in front_rows(front)
        ],
    )
    if error:
        complain(error)
        return FAILED
    say(f"Files: {folder} (front.png, front.csv and a checked plan for each point)")
    return status

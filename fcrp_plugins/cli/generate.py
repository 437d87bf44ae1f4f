"""Make a synthetic network, or new demand for a network of yours."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fcrp_plugins.cli.arguments import refuse_to_replace, whole_number
from fcrp_plugins.cli.terminal import OK, say
from fcrp_plugins.core.errors import InputError
from fcrp_plugins.formats.limits import MAX_ROWS


def define(parser: ArgumentParser) -> None:
    parser.add_argument("out", type=Path, metavar="OUT", help="a folder for CSV files, or an .xlsx file")
    parser.add_argument("--stations", type=whole_number(2, int(MAX_ROWS["relations"] ** 0.5)), metavar="N")
    parser.add_argument("--commodities", type=whole_number(1, MAX_ROWS["commodities"]), metavar="N")
    parser.add_argument("--like", metavar="INSTANCE", help="keep this network, and draw demand like its own")
    parser.add_argument("--seed", type=whole_number(0), default=0, metavar="N")


def run(arguments: Namespace) -> int:
    from fcrp_plugins.formats.instances import read_instance, write_instance
    from fcrp_plugins.model.generator import generate
    from fcrp_plugins.model.resampling import generate_like

    sizes = arguments.stations, arguments.commodities
    if any(sizes) if arguments.like else not all(sizes):
        raise InputError("Give either both --stations and --commodities, or --like.")
    refuse_to_replace(arguments.out, (".xlsx",))
    instance = (
        generate_like(read_instance(arguments.like), arguments.seed)
        if arguments.like
        else generate(*sizes, arguments.seed)
    )
    write_instance(instance, arguments.out)
    say(f"Wrote {arguments.out}, with synthetic data. {instance}")
    return OK

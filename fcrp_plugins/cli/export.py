"""Write an instance as a workbook or CSV files, or its exact model as MPS or LP."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fcrp_plugins.cli.arguments import add_instance, read_with_plans, refuse_to_replace
from fcrp_plugins.cli.terminal import OK, say, warn


def define(parser: ArgumentParser) -> None:
    add_instance(parser)
    parser.add_argument(
        "out", type=Path, metavar="OUT", help="a new .xlsx, .mps or .lp file, or a folder for CSV files"
    )


def run(arguments: Namespace) -> int:
    refuse_to_replace(arguments.out, (".xlsx", ".mps", ".lp"))
    instance, variant, _ = read_with_plans(arguments)
    if arguments.out.suffix.lower() in (".mps", ".lp"):
        from fcrp_plugins.exact.export import write_model

        write_model(instance, variant, arguments.out)
    else:
        from fcrp_plugins.formats.instances import write_instance

        write_instance(instance, arguments.out)
    say(f"Wrote {arguments.out}")
    warn(instance.warnings)
    return OK

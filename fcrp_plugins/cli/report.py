"""Draw a plan as a page, and write it as tables."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fcrp_plugins.cli.arguments import PLAN_HELP, add_instance, new_folder, read_with_plans
from fcrp_plugins.cli.repricing import say_if_repriced
from fcrp_plugins.cli.terminal import FAILED, OK, complain, say, warn


def define(parser: ArgumentParser) -> None:
    add_instance(parser)
    parser.add_argument("plan", metavar="PLAN", help=PLAN_HELP)
    parser.add_argument("--out", type=Path, metavar="DIR", help="by default a new folder under results/")


def run(arguments: Namespace) -> int:
    from fcrp_plugins.core.files import writable_folder
    from fcrp_plugins.model.checker import check
    from fcrp_plugins.report.files import write_report

    instance, variant, (plan,) = read_with_plans(arguments, arguments.plan)
    folder = writable_folder(arguments.out or new_folder(instance.name, variant, "report"))
    say(*map(str, write_report(instance, plan, variant, folder, keep=Path(arguments.plan))))
    audit = check(instance, plan, variant)
    if audit.broken_rules:
        complain(f"The plan is not valid in variant {variant}, so it is only drawn. The page lists what it breaks.")
    else:
        say_if_repriced(plan, audit, complain)
    warn(instance.warnings)
    return FAILED if audit.faults else OK

"""Show what a replanning costs against the number of routes that it changes, with a plan for each point."""

from argparse import ArgumentParser, Namespace

from fcrp_plugins.cli.arguments import whole_number
from fcrp_plugins.cli.questions import add_question, ask, conclude
from fcrp_plugins.cli.terminal import complain, say_table
from fcrp_plugins.model.wording import money


def define(parser: ArgumentParser) -> None:
    add_question(parser)
    parser.add_argument("--points", type=whole_number(2, 100), default=8, metavar="N", help="at most; by default 8")


def run(arguments: Namespace) -> int:
    from fcrp_plugins.questions.changes import change_curve

    curve, folder = ask(change_curve, "changes", arguments, points=arguments.points)
    if not curve.points:
        complain("No feasible plan was found, however many routes change. `fcrp solve` says what is in the way.")
        return conclude(curve, arguments, folder, None)
    if not arguments.json:
        rows = [[f"{each.changed:,}", money(each.cost), f"{each.unrouted:,}"] for each in curve.points]
        say_table(["changed routes", "cost", "unrouted"], rows, text_columns=0)
    return conclude(curve, arguments, folder, "changes.png, changes.csv and a checked plan for each point")

"""Show what changes from one plan to another."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from fcrp_plugins.cli.arguments import PLAN_HELP, add_instance, add_json, read_with_plans, say_if_renamed
from fcrp_plugins.cli.questions import answer_in
from fcrp_plugins.cli.terminal import FAILED, OK, complain, say, say_json, say_table
from fcrp_plugins.model.wording import difference, money


def define(parser: ArgumentParser) -> None:
    add_instance(parser)
    parser.add_argument("old", metavar="PLAN", help=f"the old one: {PLAN_HELP}")
    parser.add_argument("new", metavar="PLAN", help="the new one")
    parser.add_argument("--out", type=Path, metavar="DIR", help="also write a page and tables of the changes")
    add_json(parser)


def run(arguments: Namespace) -> int:
    from dataclasses import asdict

    from fcrp_plugins.questions.diff import diff

    instance, variant, (old_plan, new_plan) = read_with_plans(arguments, arguments.old, arguments.new, strict=False)
    try:
        change = diff(instance, old_plan, new_plan, variant, out=arguments.out)
    except BaseException as failure:
        change = answer_in(failure)
    if arguments.json:
        say_json(asdict(change))
    else:
        say(f"{len(change.rerouted):,} commodities rerouted")
        routes = [
            [name, *(" → ".join(route) or "unrouted" for route in both)] for name, both in change.rerouted.items()
        ]
        say_table(["commodity", "old", "new"] * bool(routes), routes, text_columns=3)
        more = [new - old for *_, old, new in change.trains]
        say(f"{sum(n for n in more if n > 0):,} trains opened, {-sum(n for n in more if n < 0):,} closed")
        trains = [[f"{tail} → {head}", str(old), str(new), f"{new - old:+}"] for tail, head, old, new in change.trains]
        say_table(["relation", "old", "new", "change"] * bool(trains), trains)
        say(f"{len(change.sorting):,} entries of the sorting tables change")
        entries = [
            [yard, goal, *(", ".join(way) or "no entry" for way in both)] for yard, goal, *both in change.sorting
        ]
        say_table(["station", "destination", "old", "new"] * bool(entries), entries, text_columns=4)
        say("Cost")
        costs = [
            [part.replace("_", " "), money(old), money(new), difference(old, new)]
            for part, (old, new) in change.costs.items()
        ]
        say_table(["part", "old", "new", "change"], costs)
        if arguments.out and not change.error:
            say(f"Files: {arguments.out} (open report.html)")
    paths = arguments.old, arguments.new
    for path, faults, elsewhere in zip(paths, change.faults, change.made_elsewhere, strict=True):
        if elsewhere:
            complain(
                f"{path} was made for another network or other prices, and is priced here in {instance.name}. "
                "So the difference is not what the change of the network costs or saves. For that, use `fcrp whatif`."
            )
        if faults:
            complain(f"{path} has {len(faults):,} faults in this instance and variant, such as {faults[0]}.")
            complain(
                "It is priced as it stands, without any route that is no path here. `fcrp check` lists the faults."
            )
    for path, plan in zip(paths, (old_plan, new_plan), strict=True):
        say_if_renamed(path, plan, instance)
    return FAILED if any(change.faults) or change.error else OK

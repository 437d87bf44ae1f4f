"""Find what a change of the network costs or saves, and how sure that is."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from fcrp_plugins.cli.questions import add_question, ask, conclude
from fcrp_plugins.cli.terminal import complain, say, say_ignored, say_table, warn
from fcrp_plugins.core.errors import InputError
from fcrp_plugins.model.wording import difference, money

if TYPE_CHECKING:
    from fcrp_plugins.questions.effect import WhatIf

MOST_ROWS = 10  # the files have all


def define(parser: ArgumentParser) -> None:
    add_question(parser)
    parser.add_argument("--against", metavar="INSTANCE", help="the changed network")
    parser.add_argument("--against-variant", metavar="RULES", help="the changed rules, if they change")


def run(arguments: Namespace) -> int:
    from fcrp_plugins.formats.instances import read_instance
    from fcrp_plugins.questions.whatif import whatif

    if not arguments.against and not arguments.against_variant:
        raise InputError("Say what changes: a network with --against, or rules with --against-variant.")
    against = read_instance(arguments.against or arguments.instance)
    warn([f"in the changed network: {warning}" for warning in against.warnings if arguments.against])
    if arguments.against and not arguments.json:
        say_ignored(against.ignored_columns)
    effect, folder = ask(whatif, "whatif", arguments, against=against, against_variant=arguments.against_variant)
    if not arguments.json:
        _say_edits(effect.edits)
    if effect.difference is None:
        complain(effect.conclusion)
        for name, reason in {**effect.reasons[0], **effect.reasons[1]}.items():
            complain(f"  {name}: {reason}")
        return conclude(effect, arguments, folder, None)
    if not arguments.json:
        _summarise(effect)
    return conclude(effect, arguments, folder, "open report.html; before.json and after.json hold the plans")


def _say_edits(edits: list[str]) -> None:
    say("What was changed:" if edits else "The two networks and their rules are the same.")
    for edit in edits:
        say(f"  {edit}")


def _summarise(effect: WhatIf) -> None:
    costs = {**effect.costs, "total": (effect.before or 0.0, effect.after or 0.0)}
    rows = [
        [part.replace("_", " "), money(old), money(new), difference(old, new)] for part, (old, new) in costs.items()
    ]
    say_table(["cost", "before", "after", "change"], rows)
    trains = [[f"{tail} → {head}", str(old), str(new)] for tail, head, old, new in effect.trains]
    _say_first(f"The trains change on {len(trains):,} relations", ["relation", "before", "after"], trains, 1)
    routes = [[name, *(" → ".join(route) or "no route" for route in both)] for name, both in effect.rerouted.items()]
    _say_first(f"{len(routes):,} routes change", ["commodity", "before", "after"], routes, 3)
    say(f"{len(effect.sorting):,} entries of the sorting tables change.", effect.conclusion)


def _say_first(title: str, header: list[str], rows: list[list[str]], text_columns: int) -> None:
    say(f"{title}{', such as these' * (len(rows) > MOST_ROWS)}{':' if rows else '.'}")
    say_table(header * bool(rows), rows[:MOST_ROWS], text_columns)

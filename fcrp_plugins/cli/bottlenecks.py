"""Rank the limits of stations, relations and resources by what a little more of each would save."""

from argparse import ArgumentParser, Namespace

from fcrp_plugins.cli.questions import add_question, ask, conclude
from fcrp_plugins.cli.terminal import say, say_table
from fcrp_plugins.model.wording import money

MOST_ROWS = 10  # the files have all


def define(parser: ArgumentParser) -> None:
    add_question(parser)


def run(arguments: Namespace) -> int:
    from fcrp_plugins.questions.bottlenecks import bottlenecks
    from fcrp_plugins.questions.savings import NOISE_EXPLAINED

    found, folder = ask(bottlenecks, "bottlenecks", arguments)
    if not arguments.json:
        say(*filter(None, [found.headline, found.details, found.method]))
        rows = [
            [f"{rank}.", each.station, each.change, money(each.saving), money(each.noise)]
            for rank, each in enumerate(found.limits[:MOST_ROWS], 1)
            if each.saving
        ]
        say_table(["", "limit of", "raised", "saving", "noise"] * bool(rows), rows, text_columns=3)
        if rows:
            say(NOISE_EXPLAINED)
    return conclude(found, arguments, folder, "open report.html; each saving has a plan before and a plan after")

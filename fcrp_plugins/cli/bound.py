"""Prove that no plan costs less than some amount."""

import math
from argparse import ArgumentParser, Namespace

from fcrp_plugins.cli.arguments import add_instance, add_json, seconds
from fcrp_plugins.cli.terminal import FAILED, INTERRUPTED, OK, progress_bar, say, say_json, warn
from fcrp_plugins.model.wording import money


def define(parser: ArgumentParser) -> None:
    add_instance(parser)
    parser.add_argument("--time-limit", type=seconds, metavar="SECONDS", help="by default it suits the network's size")
    add_json(parser)


def run(arguments: Namespace) -> int:
    from fcrp_plugins.problem.bound import lower_bound
    from fcrp_plugins.problem.fcrp import Fcrp

    problem = Fcrp.load(arguments.instance, arguments.variant)
    warn(problem.instance.warnings)
    with progress_bar(f"bound on {problem.name}") as update:
        bound = lower_bound(problem, arguments.time_limit, watch=update)
    infeasible = bound.value == math.inf
    if arguments.json:
        facts = {"bound": None if infeasible else bound.value, "infeasible": infeasible, "variant": problem.variant}
        say_json({**facts, "rounds": bound.rounds, "seconds": bound.seconds})
    elif infeasible:
        say(f"{problem.name} has no feasible plan in variant {problem.variant}.")
    else:
        say(f"No plan for {problem.name} in variant {problem.variant} costs less than {rounded_down(bound.value)}.")
        say(f"That took {bound.rounds:,} rounds and {bound.seconds:.1f} s.")
    return INTERRUPTED if bound.interrupted else FAILED if infeasible else OK


def rounded_down(bound: float) -> str:
    """A bound for people to read. Rounding it up could make it untrue."""
    step = 10.0 ** (math.floor(math.log10(bound)) - 3) if 0 < bound < 0.1 else 0.01
    return money(math.floor(bound / step) * step)

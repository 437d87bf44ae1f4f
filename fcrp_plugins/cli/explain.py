"""Say why a commodity has its route, or has none."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from fcrp_plugins.cli.arguments import PLAN_HELP, add_instance, add_json, read_with_plans
from fcrp_plugins.cli.repricing import say_if_repriced
from fcrp_plugins.cli.terminal import FAILED, OK, complain, say, say_costs, say_json
from fcrp_plugins.model.wording import difference, money

if TYPE_CHECKING:
    from fcrp_plugins.model.route_options import Explanation, RouteOption


def define(parser: ArgumentParser) -> None:
    add_instance(parser)
    parser.add_argument("plan", metavar="PLAN", help=PLAN_HELP)
    parser.add_argument("commodity", metavar="COMMODITY")
    add_json(parser)


def run(arguments: Namespace) -> int:
    from dataclasses import asdict

    from fcrp_plugins.formats.cells import clean
    from fcrp_plugins.formats.instances import cell_for
    from fcrp_plugins.model.checker import check
    from fcrp_plugins.questions.explain import explain

    instance, variant, (plan,) = read_with_plans(arguments, arguments.plan)
    found = explain(instance, plan, clean(arguments.commodity), variant)
    audit = check(instance, plan, variant)
    if arguments.json:
        say_json(asdict(found) | {"penalty": cell_for(found.penalty)})
    else:
        _tell(found)
    if broken := [each for each in audit.violations if each.rule != "objective"]:
        complain(f"The plan itself is not valid in variant {variant}: {broken[0]}. See `fcrp check`.")
    elif not audit.missing:
        say_if_repriced(plan, audit, complain)
    return FAILED if audit.violations else OK


def _tell(found: Explanation) -> None:
    from fcrp_plugins.model.route_options import describe

    current = found.current
    if current:
        say(f"{found.commodity} takes {' → '.join(current.route)}, in {_extent(current)}. It adds:")
        say_costs(current.costs)
        _tell_excess(current)
    else:
        say(f"{found.commodity} is unrouted. {found.why_unrouted}")
    say("Other routes, with the rest of the plan as it is:" if found.alternatives else "There is no other route.")
    for option in found.alternatives:
        change = f" ({difference(current.cost, option.cost)})" if current else ""
        verdict = ", forbidden:" if option.obstacles else ""
        say(f"  {' → '.join(option.route)}: {money(option.cost)}{change}, {_extent(option)}{verdict}")
        for obstacle in option.obstacles:
            say(f"    {describe(obstacle)}")
        _tell_excess(option)


def _extent(option: RouteOption) -> str:
    return f"{option.hours:g} hours" + (f" over a distance of {option.distance:,g}" if option.distance else "")


def _tell_excess(option: RouteOption) -> None:
    for resource, cost in option.excess.items():
        say(f"    {resource}: its excess_cost makes up {money(cost)} of that")

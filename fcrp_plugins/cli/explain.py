"""Say why a commodity has its route, or has none."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from fcrp_plugins.cli.arguments import PLAN_HELP, add_instance, add_json, read_with_plans
from fcrp_plugins.cli.terminal import FAILED, OK, complain, say, say_costs, say_json
from fcrp_plugins.core.errors import InputError

if TYPE_CHECKING:
    from fcrp_plugins.planning.explain import Explanation


def define(parser: ArgumentParser) -> None:
    add_instance(parser)
    parser.add_argument("plan", metavar="PLAN", help=PLAN_HELP)
    parser.add_argument("commodity", metavar="COMMODITY")
    add_json(parser)


def run(arguments: Namespace) -> int:
    from dataclasses import asdict

    from fcrp_plugins.formats.instances import cell_for
    from fcrp_plugins.formats.sheet import clean
    from fcrp_plugins.formats.tables import unknown
    from fcrp_plugins.model.checker import check
    from fcrp_plugins.planning.explain import explain

    instance, variant, (plan,) = read_with_plans(arguments, arguments.plan)
    name = clean(arguments.commodity)
    if name not in instance.commodity_index:
        reason = unknown("commodity", name, instance.commodity_index, "Give a name from the commodities table.")
        raise InputError(f"{instance.name}: {reason}")
    audit = check(instance, plan, variant)
    found = explain(instance, audit.paths, variant, instance.commodity_index[name])
    if arguments.json:
        say_json(asdict(found) | {"penalty": cell_for(found.penalty)})
    else:
        _tell(found)
    if audit.violations:
        complain(f"The plan itself is not valid in variant {variant}: {audit.violations[0]}. See `fcrp check`.")
    return FAILED if audit.violations else OK


def _tell(found: Explanation) -> None:
    from fcrp_plugins.planning.explain import describe

    current = found.current
    if current:
        say(f"{found.commodity} takes {' → '.join(current.route)}, in {current.hours:g} hours. It adds:")
        say_costs(current.costs)
    else:
        say(f"{found.commodity} is unrouted. {found.why_unrouted}")
    say("Other routes, with the rest of the plan as it is:" if found.alternatives else "There is no other route.")
    for option in found.alternatives:
        change = f" ({option.cost - current.cost:+,.2f})" if current else ""
        verdict = ", forbidden:" if option.obstacles else ""
        say(f"  {' → '.join(option.route)}: {option.cost:,.2f}{change}, {option.hours:g} hours{verdict}")
        for obstacle in option.obstacles:
            say(f"    {describe(obstacle)}")

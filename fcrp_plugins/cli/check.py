"""Check a plan's rules and cost, or validate an instance."""

from argparse import ArgumentParser, Namespace

from fcrp_plugins.cli.arguments import PLAN_HELP, add_instance, add_json, read_with_plans, say_if_renamed
from fcrp_plugins.cli.repricing import say_if_repriced
from fcrp_plugins.cli.terminal import FAILED, OK, say, say_costs, say_counts, say_ignored, say_json, warn
from fcrp_plugins.model.wording import some_of

_TABLES = "stations", "relations", "commodities", "resources"


def define(parser: ArgumentParser) -> None:
    add_instance(parser)
    parser.add_argument("plan", nargs="?", metavar="PLAN", help=PLAN_HELP)
    add_json(parser)


def run(arguments: Namespace) -> int:
    return _check_plan(arguments) if arguments.plan else _check_instance(arguments)


def _check_plan(arguments: Namespace) -> int:
    from fcrp_plugins.cli.figures import figures_as_json, say_figures
    from fcrp_plugins.model.checker import check

    instance, variant, (plan,) = read_with_plans(arguments, arguments.plan)
    audit = check(instance, plan, variant)
    counts, is_valid = audit.verdict.counts, not audit.broken_rules
    if arguments.json:
        facts = {"variant": variant, "objective": audit.objective, "feasible": is_valid, "costs": audit.costs}
        remarks = {"broken": audit.faults, "stated_objective": plan.objective, "warnings": instance.warnings}
        say_json({**facts, **counts, **remarks, "stuck": dict(plan.stuck), "figures": figures_as_json(instance, audit)})
    else:
        say(f"The plan is {'valid' if is_valid else 'NOT valid'} in variant {variant}. It costs:")
        say_costs(audit.costs)
        say_counts(counts["trains"], audit.unrouted)
        say_figures(instance, audit, variant)
        say_ignored(instance.ignored_columns)
        if not is_valid:
            say("Why it is not valid:", *(f"  {fault}" for fault in audit.broken_rules))
        if is_valid:
            say_if_repriced(plan, audit, say)
        say_if_renamed(arguments.plan, plan, instance)
    warn(instance.warnings)
    return FAILED if audit.faults else OK


def _check_instance(arguments: Namespace) -> int:
    import math

    from fcrp_plugins.problem.fcrp import Fcrp
    from fcrp_plugins.problem.unservable import unservable

    instance, variant, _ = read_with_plans(arguments)
    reasons = unservable(Fcrp(instance, variant))
    required = [name for name in reasons if instance.commodities.penalty[instance.commodity_index[name]] == math.inf]
    if arguments.json:
        sizes = {table: len(getattr(instance, table)) for table in _TABLES}
        say_json(
            {
                "instance": instance.name,
                "variant": variant,
                **sizes,
                "unservable": reasons,
                "warnings": instance.warnings,
            }
        )
    else:
        say(f"{instance}. The files are valid.")
        say_ignored(instance.ignored_columns)
        say(
            f"In variant {variant}, "
            + (f"no route could ever serve {len(reasons):,}:" if reasons else "every commodity has a route on its own.")
        )
        for name, reason in reasons.items():
            say(f"  {name}: {reason}")
        if required:
            say(f"There is no feasible plan, since these have no penalty: {some_of(required)}.")
    warn(instance.warnings)
    return FAILED if required else OK

"""Why a commodity has its route, or has none."""

from dataclasses import replace

from fcrp_plugins.core.errors import InputError
from fcrp_plugins.model.checker import paths_of, variant_for
from fcrp_plugins.model.instance import Instance
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.model.route_options import Explanation, explain_among


def explain(
    instance: Instance, plan: Plan, commodity: str, variant: str | None = None, *, count: int = 3
) -> Explanation:
    """Say what a commodity's route costs, and which `count` other routes would be best, with what forbids each.

    The rest of the plan stays as it is. With a `count` above 1, cheaper routes that are forbidden are listed too.
    The variant defaults to the plan's own, then to the instance's.

        found = explain(instance, plan, "K00005")
        print(found.current.route if found.current else found.why_unrouted)
    """
    rules = variant_for(instance, plan, variant)
    if not isinstance(count, int) or count < 1:
        raise InputError(f"count = {count!r} makes no sense. Ask for at least 1 route.")
    paths, flaws = paths_of(instance, plan)
    found = explain_among(instance, paths, rules, instance.commodity_named(commodity), count)
    reasons = [f"Its route in the plan is dropped: {each.detail}." for each in flaws if each.subject == commodity]
    reasons += [f"In the sorting table, {plan.stuck[commodity]}."] if commodity in plan.stuck else []
    return replace(found, flaw=" ".join(reasons) or None)

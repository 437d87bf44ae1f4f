"""Why commodities have no route: even with the network to themselves, or beside the rest of a plan."""

from itertools import islice

from fcrp_plugins.model.checker import check
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.model.route_options import explain_among
from fcrp_plugins.problem.fcrp import Fcrp
from fcrp_plugins.routing.draft import Draft

MOST_EXPLAINED = 10  # commodities left over; each explanation prices a whole plan


def unservable(problem: Fcrp) -> dict[str, str]:
    """The commodities that no route could serve even in an empty network: the reason, by name."""
    instance, draft = problem.instance, problem.draft()
    hopeless = [k for k in draft.unrouted.tolist() if not has_route(draft, k)]
    return {
        instance.commodities.name[k]: explain_among(instance, {}, problem.variant, k, 1).why_unrouted for k in hopeless
    }


def has_route(draft: Draft, k: int) -> bool:
    with draft.trial():
        draft.route(k)
        return len(draft.path(k)) > 0


def why_infeasible(problem: Fcrp, best: Plan | None) -> dict[str, str]:
    """The stations and limits in the way of the first few commodities that must be routed, and that `best` leaves over.

    If the search ended without any plan, a greedy one stands in for it.
    """
    instance, variant = problem.instance, problem.variant
    audit = check(instance, best or problem.greedy_draft().snapshot(), variant)
    pinned = problem.start.kept.pinned if problem.start else frozenset()
    reasons = {}
    for name in islice(audit.missing, MOST_EXPLAINED):
        if name in pinned:
            reasons[name] = "It is pinned without a route. Give it one, or unpin it."
        else:
            reasons[name] = explain_among(
                instance, audit.paths, variant, instance.commodity_index[name], 1
            ).why_unrouted
    return reasons

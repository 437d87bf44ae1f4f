"""The commodities that no route could serve even with the network to themselves."""

from fcrp_plugins.planning.explain import explain
from fcrp_plugins.problem.fcrp import Fcrp
from fcrp_plugins.routing.draft import Draft


def unservable(problem: Fcrp) -> dict[str, str]:
    """The reason, by commodity name."""
    instance, draft = problem.instance, problem.draft()
    hopeless = [k for k in draft.unrouted.tolist() if not has_route(draft, k)]
    return {
        instance.commodities.name[k]: explain(instance, {}, problem.variant, k, count=1).why_unrouted for k in hopeless
    }


def has_route(draft: Draft, k: int) -> bool:
    with draft.trial():
        draft.route(k)
        return len(draft.path(k)) > 0

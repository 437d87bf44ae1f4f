"""Random keys to a plan."""

from fcrp_plugins.compiling.kernels import kernel
from fcrp_plugins.core.run import Run
from fcrp_plugins.model.instance import Floats, Indices
from fcrp_plugins.routing.draft import Draft, pricing_of, router_of
from fcrp_plugins.routing.edits import take_path
from fcrp_plugins.routing.labels import Router
from fcrp_plugins.routing.paths import best_path
from fcrp_plugins.routing.plan import recount
from fcrp_plugins.routing.pricing import Pricing
from fcrp_plugins.routing.work import WORK_PER_CALL

LEAST_SHARE = 0.3  # of the price of new trains, for a key of 0; with less, random keys open trains everywhere


def decode(draft: Draft, order: Indices, keys: Floats, run: Run) -> None:
    """Route unrouted commodities in this order. Stops early when the run must."""
    router, pricing = router_of(draft), pricing_of(draft)
    done = _decode_some(router, pricing, order, keys)
    while done < len(order) and not run.must_stop:
        done += _decode_some(router, pricing, order[done:], keys)
    recount(router.plan)  # so that the same keys give the same cost, to the last digit


@kernel
def _decode_some(router: Router, pricing: Pricing, order: Indices, keys: Floats) -> int:
    """Route commodities in order for a short while, and say how many were dealt with.

    A low key makes new trains look cheap to a commodity, so that it opens one for others.
    """
    done, until = 0, router.work + WORK_PER_CALL
    while done < len(order) and router.work <= until:
        k = order[done]
        pricing.fixed_share = LEAST_SHARE + (1 - LEAST_SHARE) * keys[k]
        if best_path(router, pricing, k, router.plan.network.commodities[k].penalty):
            take_path(router, k)
        done += 1
    pricing.fixed_share = 1.0
    return done

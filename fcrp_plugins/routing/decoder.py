"""Random keys to a plan."""

from fcrp_plugins.model.instance import Floats, Indices
from fcrp_plugins.routing.compiler import kernel
from fcrp_plugins.routing.moves import WORK_PER_CALL, Editor, route

LEAST_SHARE = 0.3


@kernel
def decode_some(editor: Editor, order: Indices, keys: Floats) -> int:
    """Route commodities in order for a short while, and say how many were dealt with.

    A low key makes new trains look cheap to a commodity, so that it opens one for others.
    """
    router, done = editor.router, 0
    until = router.work + WORK_PER_CALL
    while done < len(order) and router.work <= until:
        k = order[done]
        router.fixed_share = LEAST_SHARE + (1 - LEAST_SHARE) * keys[k]
        route(editor, k, editor.state.network.commodities[k].penalty)
        done += 1
    router.fixed_share = 1.0
    return done

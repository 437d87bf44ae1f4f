"""The paper's way to route: find a path without regard to (15) to (17), and discard it if it breaks one of them."""

from collections.abc import Sequence

from fcrp_plugins import native
from fcrp_plugins.compiling.kernels import kernel
from fcrp_plugins.core.run import Run
from fcrp_plugins.model.variant import Variant
from fcrp_plugins.native import Move, Struct, compiled
from fcrp_plugins.routing import edits
from fcrp_plugins.routing.containers import clear
from fcrp_plugins.routing.draft import Draft
from fcrp_plugins.routing.network import build_network
from fcrp_plugins.routing.pricing import reset_pricing
from fcrp_plugins.routing.work import CHANGE_WORK
from fcrp_plugins.search.binding import BoundPart
from fcrp_plugins.search.kinds import Repair
from fcrp_plugins.search.pools import call_for_nothing

IGNORED_RULES = "-time-classifications-balance"  # (15), (16) and (17)


def with_paper_router(repair: Repair | Sequence[Repair]) -> list[Repair]:
    """This repair, blind to time limits, classifications and balance. A path that breaks one of them is discarded.

    The memory of the repair that you gave is then the attribute `inner` of the new one's.
    """
    return [Discarding(inner=each, share=each.share) for each in (repair if isinstance(repair, Sequence) else [repair])]


class Relaxed(Struct):
    """A copy of the plan under the other rules only, and the repair that works on it. The router needs no switch."""

    move: Move
    code: int
    settings: int

    @property
    def inner(self) -> object:
        """The memory of that repair."""
        return vars(self)["bound"].part.memory


class Discarding(Repair):
    inner: Repair

    @property
    def name(self) -> str:
        return self.inner.name

    def new_memory(self, move: Move) -> Relaxed:
        instance, variant = move.draft.instance, Variant(f"{move.draft.variant}{IGNORED_RULES}")
        draft = Draft(instance, variant, build_network(instance, variant), Run())
        relaxed_move = Move.on(draft, move.rng.spawn(1)[0])
        bound = BoundPart(self.inner, relaxed_move)
        relaxed = Relaxed(move=relaxed_move, code=bound.code, settings=bound.settings.address)
        vars(relaxed)["bound"] = bound  # the two addresses hold for as long as it lives
        return relaxed

    @compiled
    def repair(self, move: Move, commodity: int, limit: float) -> None:
        _route_relaxed(self.memory, move, commodity, limit)
        if not native.take_path(move, commodity, native.path(self.memory.move, commodity)):
            edits.rip(self.memory.move._state.plan, commodity)


@kernel
def _route_relaxed(relaxed: Relaxed, move: Move, commodity: int, limit: float) -> None:
    copy, router = relaxed.move, move._state.router
    copy._state.router.work = copy._state.router.searches = 0
    if move.repaired == 0:
        edits.become(copy._state.plan, move._state.plan.routes)
        clear(copy._state.queue)
        copy._state.ripped, copy.ruined = 0, move.ruined
        router.work += len(move._state.plan.pinned) // 2
    copy.repaired, copy.temperature, copy.progress = move.repaired, move.temperature, move.progress
    call_for_nothing(relaxed.code, (relaxed.settings, copy, commodity, limit))
    reset_pricing(copy._state.plan, copy._state.pricing)
    router.work += copy._state.router.work + CHANGE_WORK
    router.searches += copy._state.router.searches

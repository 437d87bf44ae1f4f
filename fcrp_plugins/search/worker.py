"""A worker: parts that are bound to one draft, and a report of what each did."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fcrp_plugins.core.errors import InputError, SolverError
from fcrp_plugins.core.part import labels
from fcrp_plugins.core.run import Run
from fcrp_plugins.routing.draft import Draft
from fcrp_plugins.search.binding import BoundPart, PythonPartError
from fcrp_plugins.search.checked import CHECKED
from fcrp_plugins.search.engine import Engine, make_moves
from fcrp_plugins.search.kinds import Acceptance, MovePart, Order, Repair, RuinOperator, Selection
from fcrp_plugins.search.move import Move
from fcrp_plugins.search.pools import Options, Pool, Pools

T = TypeVar("T")


class Parts(NamedTuple):
    """The parts of a search. Where there are several of a kind, `select` chooses one for each move."""

    ruin: RuinOperator | Sequence[RuinOperator]
    order: Order | Sequence[Order]
    repair: Repair | Sequence[Repair]
    accept: Acceptance
    select: Selection


_KINDS: dict[str, type[MovePart]] = {"ruin": RuinOperator, "order": Order, "repair": Repair, "accept": Acceptance}


class Worker:
    def __init__(self, draft: Draft, parts: Parts, rng: np.random.Generator) -> None:
        self.draft, self.move, self._select = draft, Move.on(draft, rng), _of_kind(parts.select, Selection)[0]
        self._bound: dict[str, list[BoundPart]] = {"select": []}
        self._pools = {name: self._pool(name, _of_kind(getattr(parts, name), kind)) for name, kind in _KINDS.items()}
        ruins, orders, repairs, acceptance = self._pools.values()
        if not len(orders.code) or not len(repairs.code) or len(acceptance.code) != 1:
            raise InputError("A search needs at least one order, at least one repair, and one acceptance rule.")
        self.pools = Pools(ruins=ruins, orders=orders, repairs=repairs, acceptance=acceptance)
        self.state = self.move._state
        self.engine = Engine.on(self.state)

    def _pool(self, kind: str, parts: Sequence[MovePart]) -> Pool:
        options = Options.unused(np.array([getattr(part, "share", 1.0) for part in parts], float))
        self._bound[kind] = bound = [BoundPart(part, self.move) for part in parts]
        select_code = select_settings = 0
        if len(parts) > 1:
            self._bound["select"].append(selection := BoundPart(self._select, self.move, options))
            select_code, select_settings = selection.code, selection.settings.address
        return Pool(
            options=options,
            code=np.array([each.code for each in bound], np.int64),
            settings=np.array([each.settings.address for each in bound], np.int64),
            select_code=select_code,
            select_settings=select_settings,
        )

    def memory(self, kind: str) -> list[Any]:
        return [each.part.memory for each in self._bound[kind]]

    def make_moves(self, until: int) -> None:
        with self.draft.trial() as trial:  # so that the trials of a part in plain Python nest in the move
            self.call(make_moves, self.engine, self.move, self.pools, until)
            trial.keep()

    def call(self, stage: Callable[..., T], *arguments: Any) -> T:
        """Run compiled code that calls parts, and have an error say which part it is from."""
        try:
            return stage(*arguments)
        except (InputError, SolverError):
            raise
        except Exception as error:
            everyone = (each for bound in self._bound.values() for each in bound)
            acting = next((each for each in everyone if each.settings.address == self.pools.acting), None)
            if acting is None:
                raise
            if isinstance(error, PythonPartError) and acting.error:
                raise acting.error from None
            hint = f"To see the line, run it again with --checked, or with the environment variable {CHECKED}=1."
            raise SolverError(f"The part {acting.part.name} failed: {type(error).__name__}: {error}. {hint}") from error

    def report(self, run: Run) -> None:
        """Add what each part has done to the run's statistics."""
        for kind, pool in self._pools.items():
            options, names = pool.options, labels(each.part.name for each in self._bound[kind])
            for at, name in enumerate(names):
                sums = options.calls[at], options.work[at], options.accepted[at], options.new_bests[at]
                run.record_part(name, *sums, kind=kind)
        if self._bound["select"]:  # it has a hand in every move that is not idle
            moves = self._pools["accept"].options
            sums = moves.calls[0], moves.work[0], moves.accepted[0], moves.new_bests[0]
            run.record_part(self._select.name, *sums, kind="select")


def _of_kind(given: Any, kind: type) -> list[Any]:
    parts = list(given) if isinstance(given, Sequence) else [given]
    for part in parts:
        if not isinstance(part, kind):
            raise InputError(f"{part!r} is not an object of a class derived from {kind.__name__}.")
    return parts

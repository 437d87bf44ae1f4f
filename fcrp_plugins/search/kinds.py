"""The five kinds of part that make a move. Each is frozen settings with one method."""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar

from pydantic import ConfigDict, Field, PrivateAttr

from fcrp_plugins.compiling.kernels import Kernel
from fcrp_plugins.core.part import Part
from fcrp_plugins.core.settings import Tune
from fcrp_plugins.search.move import Move
from fcrp_plugins.search.pools import Options

Share = Annotated[float, Field(gt=0), Tune(0.2, 5, log=True)]


class MovePart(Part):
    """What the five kinds have in common."""

    model_config = ConfigDict(ignored_types=(Kernel,))

    method: ClassVar[str]
    """The name of the kind's one method."""
    relative_parameters = ("share",)
    _memory: Any = PrivateAttr(None)

    def new_memory(self, move: Move) -> Any:
        """What the part remembers from move to move: an array or a `native.Struct`. By default nothing.

        A part is frozen, since many runs and workers share it. Each search calls this once, in plain Python, and the
        part's method then finds the result in `self.memory`.
        """
        return None

    @property
    def memory(self) -> Any:
        """What `new_memory` made for this search."""
        return self._memory

    def _is_idle(self) -> bool:
        """Whether a ruin operator knows from its memory that it will never act, and so need not be compiled."""
        return False


class RuinOperator(MovePart):
    """Decides what a move takes out, and which trains it takes away or offers."""

    method = "ruin"
    share: Share = 1.0
    """How much it is used, against the other ruin operators."""

    @abstractmethod
    def ruin(self, move: Move) -> None:
        """Choose commodities with `native.take_out` and its kin. The plan stays whole until this returns.

        At least one commodity has a route.
        """


class Order(MovePart):
    """Decides who is routed first."""

    method = "priority"
    share: Share = 1.0
    """How much it is used, against the other orders."""

    @abstractmethod
    def priority(self, move: Move, commodity: int) -> float:
        """A number for each commodity that was taken out. The highest is routed first."""


class Repair(MovePart):
    """Decides how one commodity is routed."""

    method = "repair"
    share: Share = 1.0
    """How much it is used, against the other repairs."""

    @abstractmethod
    def repair(self, move: Move, commodity: int, limit: float) -> None:
        """Route the commodity with `native.route` or `native.take_path`, or leave it unrouted.

        A route priced at `limit` or more is not worth having: the penalty is cheaper, or the move will be undone.
        """


class Acceptance(MovePart):
    """Decides whether a move stays."""

    method = "threshold"

    @abstractmethod
    def threshold(self, move: Move) -> float:
        """The highest cost at which the move stays; `move.cost` is the cost before it.

        It is asked before the commodities are routed, so that a move that cannot stay is given up early.
        """


class Selection(MovePart):
    """Decides which of several parts of one kind acts next."""

    method = "select"

    def new_memory(self, move: Move, options: int = 0) -> Any:
        """As for any part. `options` is the number of parts to choose among; each kind has a memory of its own."""
        return None

    @abstractmethod
    def select(self, move: Move, options: Options) -> int:
        """The number of one of the options, counted from 0."""

"""All that a child process says to its parent."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Heartbeat:
    """The work is under way, and an interrupt will now bring its result."""


@dataclass(frozen=True)
class Compiling:
    """So many more seconds went into compiling, which count against no deadline."""

    seconds: float


@dataclass(frozen=True)
class Checkpoint:
    """The best solution so far, in case the child gets no further."""

    solution: Any


@dataclass(frozen=True)
class Proven:
    """The best lower bound so far."""

    bound: float


@dataclass(frozen=True)
class Done:
    """The function has returned this value."""

    value: Any


@dataclass(frozen=True)
class Failed:
    """The function has raised. The parent meets this as a ChildError."""

    reason: str


Message = Heartbeat | Compiling | Checkpoint | Proven | Done | Failed

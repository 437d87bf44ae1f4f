"""Ctrl-C and SIGTERM as requests to stop, so that the best solution so far is kept."""

import _thread
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fcrp_plugins.core.run import Run

GRACE_SECONDS = 0.4  # that a solver gets to reach its next yield
_TERMINATING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]

complaints: list[str] = []
"""One for each time that the system, and not the user, has asked for a stop."""
forcing = threading.Event()
"""Set while a block is being left by force, so that the other threads of its search give up too."""


@dataclass
class Stop:
    """Why a block was asked to stop."""

    complaint: str = ""
    """Empty unless the system asked, and not the user."""


@contextmanager
def stopping_gently(run: "Run") -> Iterator[Stop]:
    """On Ctrl-C or SIGTERM, mark the run as interrupted; leave the block by force if it goes on regardless."""
    stop, force = Stop(), threading.Timer(GRACE_SECONDS, _interrupt_main)

    def on_signal(number: int, _: object) -> None:
        if number != signal.SIGINT:
            stop.complaint = f"The run was stopped by {signal.Signals(number).name}."
            complaints.append(stop.complaint)
        if run.interrupted:
            forcing.set()
            raise KeyboardInterrupt
        run.interrupted = True
        force.start()

    previous = {}
    if threading.current_thread() is threading.main_thread():
        # A program that handles or ignores SIGTERM itself keeps its way. So does a search around this one.
        unhandled = [number for number in _TERMINATING if signal.getsignal(number) == signal.SIG_DFL]
        previous = {number: signal.signal(number, on_signal) for number in (signal.SIGINT, *unhandled)}
    try:
        yield stop
    except KeyboardInterrupt:
        run.interrupted = True
    finally:
        force.cancel()
        forcing.clear()
        for number, handler in previous.items():
            if handler is not None:
                signal.signal(number, handler)


def _interrupt_main() -> None:
    if hasattr(signal, "pthread_kill"):  # a real signal also ends a sleep or a wait
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        _thread.interrupt_main()

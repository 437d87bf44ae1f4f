"""Ctrl-C as a request to stop, so that the best solution so far is kept."""

import _thread
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from fcrp_plugins.core.run import Run

PATIENCE = 0.4  # seconds that a solver gets to reach its next yield


@contextmanager
def stopping_gently(run: Run) -> Iterator[None]:
    """On Ctrl-C, mark the run as interrupted; leave the block by force if it goes on regardless."""
    force = threading.Timer(PATIENCE, _interrupt_main)

    def on_interrupt(*_: object) -> None:
        if run.interrupted:
            raise KeyboardInterrupt
        run.interrupted = True
        force.start()

    in_main_thread = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGINT, on_interrupt) if in_main_thread else None
    try:
        yield
    except KeyboardInterrupt:
        run.interrupted = True
    finally:
        force.cancel()
        if previous is not None:
            signal.signal(signal.SIGINT, previous)


def _interrupt_main() -> None:
    if hasattr(signal, "pthread_kill"):  # a real signal also ends a sleep or a wait
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        _thread.interrupt_main()

"""The clock of time limits. It stands still while code is compiled, which happens on first use and once."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

_lock = threading.Lock()
_stops = 0
_stopped_at = 0.0
_lost = 0.0


def now() -> float:
    """Seconds since some moment, without those for which the clock was stopped."""
    with _lock:
        return (_stopped_at if _stops else perf_counter()) - _lost


def seconds_stopped() -> float:
    """For how long the clock has stood still so far."""
    with _lock:
        return _lost + (perf_counter() - _stopped_at if _stops else 0.0)


def is_stopped() -> bool:
    return _stops > 0


def stop() -> None:
    """Stops may nest. The clock goes on when each has had its `resume`."""
    global _stops, _stopped_at
    with _lock:
        _stopped_at = _stopped_at if _stops else perf_counter()
        _stops += 1


def resume() -> None:
    global _stops, _lost
    with _lock:
        _stops -= 1
        _lost += 0.0 if _stops else perf_counter() - _stopped_at


@contextmanager
def stopped() -> Iterator[None]:
    stop()
    try:
        yield
    finally:
        resume()

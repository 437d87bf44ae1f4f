"""A child process that runs functions for its parent, can be killed at any time, and never outlives it.

The standard library's pools do not serve here. A task in them cannot be killed or report while it runs, one dead
worker breaks all, and `multiprocessing` runs the user's main script again and refuses to start under Dask.
"""

import contextlib
import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import IO, Any, Self

import cloudpickle

from fcrp_plugins.core.errors import InputError, SolverError

exit_hooks: list[Callable[[], None]] = []
"""Functions that a child calls before it exits because its parent has ended."""
_replies: IO[bytes] | None = None
_reply_lock = threading.Lock()


class ChildError(RuntimeError):
    """The function failed, or the process died."""


class Child:
    """Another Python process. As a context manager, it is killed at the end of the block."""

    def __init__(self) -> None:
        # Its own session keeps the terminal's Ctrl-C away: the parent decides what stops.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,
        )
        self._inbox = _listen(self._process.stdout, lambda: None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(self, function: Callable[..., Any], *arguments: Any, timeout: float | None = None) -> Any:
        self.begin(function, *arguments)
        return self.receive(timeout)

    def begin(self, function: Callable[..., Any], *arguments: Any) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError):  # `receive` reports a death
            pickle.dump(cloudpickle.dumps((function, arguments)), self._process.stdin)
            self._process.stdin.flush()

    def receive(self, timeout: float | None = None) -> Any:
        """The next value that the function passes to `report`, or returns. Raises TimeoutError if none comes."""
        try:
            message = self._inbox.get(timeout=timeout)
        except queue.Empty:
            raise TimeoutError(f"no answer within {timeout:g} seconds") from None
        if message is None:
            self._inbox.put(None)
            raise ChildError(f"the worker process died with exit status {self._process.wait()}")
        failed, value = pickle.loads(message)
        if failed:
            raise ChildError(value)
        return value

    def interrupt(self) -> None:
        """Do to the child what Ctrl-C would. Windows has no way to, so there nothing happens."""
        with contextlib.suppress(ValueError):
            self._process.send_signal(signal.SIGINT)

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        assert self._process.stdin
        with contextlib.suppress(OSError):
            self._process.stdin.close()


def report(value: Any, failed: bool = False) -> None:
    """In a child: send the parent a value."""
    assert _replies
    with _reply_lock, contextlib.suppress(BrokenPipeError):
        pickle.dump(cloudpickle.dumps((failed, value)), _replies)
        _replies.flush()


def _listen(pipe: Any, at_end: Callable[[], None]) -> "queue.Queue[bytes | None]":
    inbox: queue.Queue[bytes | None] = queue.Queue()

    def read() -> None:
        with pipe, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                inbox.put(pickle.load(pipe))
        inbox.put(None)
        at_end()

    threading.Thread(target=read, daemon=True).start()
    return inbox


def _serve() -> None:
    global _replies
    _replies, requests = os.fdopen(os.dup(1), "wb"), os.fdopen(os.dup(0), "rb")
    os.dup2(2, 1)  # a stray print must not corrupt the replies
    gc.set_threshold(100_000)  # large libraries then load sooner

    def leave() -> None:
        for hook in exit_hooks:
            with contextlib.suppress(Exception):
                hook()
        os._exit(0)

    inbox = _listen(requests, leave)
    while message := inbox.get():
        try:
            function, arguments = pickle.loads(message)
            report(function(*arguments))
        except (InputError, SolverError) as error:
            report(str(error), failed=True)
        except (Exception, SystemExit) as error:
            report(f"{type(error).__name__}: {error}", failed=True)
    threading.Event().wait()  # `leave` ends the process

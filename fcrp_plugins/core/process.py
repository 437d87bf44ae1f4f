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
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, Self

import cloudpickle

from fcrp_plugins.core.errors import InputError, SolverError
from fcrp_plugins.core.messages import Done, Failed, Heartbeat, Message

HEARTBEAT_SECONDS = 1.0  # between two signs of life
HAND_IN_SECONDS = 3.0  # that an interrupted child gets to check and send what it has

exit_hooks: list[Callable[[], None]] = []
"""Functions that a child calls before it exits because its parent has ended."""
_replies: IO[bytes] | None = None
_reply_lock = threading.Lock()
_next_heartbeat = 0.0


class ChildError(RuntimeError):
    """The function failed, or the process died."""


class Child:
    """Another Python process. As a context manager, it is killed at the end of the block."""

    def __init__(self) -> None:
        code = f"import sys; sys.path[:] = sys.argv[1:]; del sys.argv[1:]; from {__name__} import _serve; _serve()"
        # Its own session keeps the terminal's Ctrl-C away: the parent decides what stops.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", code, *_import_path()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            start_new_session=True,
        )
        self._inbox = _listen(self._process.stdout, lambda: None)
        self._is_under_way = False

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
        return self.result(timeout)

    def begin(self, function: Callable[..., Any], *arguments: Any) -> None:
        assert self._process.stdin
        self._is_under_way = False
        with contextlib.suppress(OSError):  # `listen` reports a death
            pickle.dump(cloudpickle.dumps((function, arguments)), self._process.stdin)
            self._process.stdin.flush()

    def listen(self, timeout: float | None = None) -> Message:
        """The next message. Raises TimeoutError if none comes, and ChildError if the function or the process fails."""
        try:
            message = self._inbox.get(timeout=timeout)
        except queue.Empty:
            raise TimeoutError(f"no answer within {timeout:g} seconds") from None
        if message is None:
            self._inbox.put(None)
            raise ChildError(f"the worker process died with exit status {self._process.wait()}")
        match received := pickle.loads(message):
            case Failed(reason):
                raise ChildError(reason)
            case Heartbeat():
                self._is_under_way = True
        return received

    def result(self, timeout: float | None = None) -> Any:
        """What the function returns. Raises TimeoutError if that takes longer than `timeout` seconds."""
        began = time.monotonic()
        message = self.listen(timeout)
        while not isinstance(message, Done):
            message = self.listen(timeout and max(0.0, began + timeout - time.monotonic()))
        return message.value

    def early_result(self) -> Any:
        """Do to the child what Ctrl-C would, and take what it then returns. None if it has nothing to hand in."""
        # Windows has no way to send the signal, and raises ValueError.
        with contextlib.suppress(TimeoutError, ValueError, KeyboardInterrupt):
            with contextlib.suppress(TimeoutError):
                return self.result(0)
            if self._is_under_way:
                self._process.send_signal(signal.SIGINT)
                return self.result(HAND_IN_SECONDS)
        return None

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        assert self._process.stdin
        with contextlib.suppress(OSError):
            self._process.stdin.close()


def send(message: Message) -> None:
    """In a child: tell the parent."""
    assert _replies
    with _reply_lock, contextlib.suppress(BrokenPipeError):
        pickle.dump(cloudpickle.dumps(message), _replies)
        _replies.flush()


def heartbeat(*_: object) -> None:
    """In a child: send a Heartbeat if one is due. It takes any arguments, so that it serves as a `watch`."""
    global _next_heartbeat
    if time.monotonic() >= _next_heartbeat:
        _next_heartbeat = time.monotonic() + HEARTBEAT_SECONDS
        send(Heartbeat())


def _import_path() -> list[str]:
    """Where the parent imports from, and then where it once did: a notebook may have changed its folder since."""
    folders = [str(Path(entry).absolute()) for entry in sys.path if isinstance(entry, str)]
    for name, module in list(sys.modules.items()):
        if "." not in name and isinstance(file := getattr(module, "__dict__", {}).get("__file__"), str):
            place = Path(file).parent if file.endswith("__init__.py") else Path(file)
            folders += [str(place.parent)] if place.stem == name else []
    return list(dict.fromkeys(folders))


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
    global _replies, _next_heartbeat
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # but for a search, which sets its own handler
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
            _next_heartbeat = 0.0
            send(Done(function(*arguments)))
        except (InputError, SolverError) as error:
            send(Failed(str(error)))
        except (Exception, SystemExit) as error:
            send(Failed(f"{type(error).__name__}: {error}"))
    threading.Event().wait()  # `leave` ends the process

"""The `fcrp` command. Each module is one subcommand, and imports what is heavy only when it runs."""

import argparse
import atexit
import gc
import logging
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from fcrp_plugins.cli.terminal import BAD_INPUT, FAILED, INTERRUPTED, complain
from fcrp_plugins.core.errors import InputError, SolverError
from fcrp_plugins.core.interrupts import complaints

COMMANDS = (
    "solve check bound explain diff report changes whatif bottlenecks pareto export generate solvers experiment tune ui"
)


class _Remarks(logging.Handler):
    """What the package logs may hold a user's names, which must not steer the terminal."""

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            complain(record.getMessage())


_REMARKS = _Remarks(logging.WARNING)


def main(argv: Sequence[str] | None = None) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # one worker means one core
    # The libraries load many objects that never die, and looking for garbage among them slows a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    arguments = _parser().parse_args(argv)
    complaints.clear()
    logging.getLogger("fcrp_plugins").addHandler(_REMARKS)
    try:
        status = arguments.run(arguments)
        sys.stdout.flush()
        return _interrupted() if status == INTERRUPTED else status
    except InputError as error:
        complain(str(error))
        return BAD_INPUT
    except SolverError as error:
        complain(str(error))
        return FAILED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except OSError as error:
        complain(
            f"{error.filename2 or error.filename or 'A file'}: {error.strerror or error}. Close it, or check the path."
        )
        return BAD_INPUT
    except KeyboardInterrupt:
        complain("Interrupted.")
        return _interrupted()
    finally:
        logging.getLogger("fcrp_plugins").removeHandler(_REMARKS)


def _interrupted() -> int:
    """Only Ctrl-C gives 130. A command that the system has stopped has failed."""
    if not complaints:
        return INTERRUPTED
    complain(complaints[-1])
    return FAILED


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="fcrp", description="Plan single-wagon rail freight.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in COMMANDS.split():
        module = import_module(f"{__name__}.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        module.define(command)
        command.set_defaults(run=module.run)
    return parser

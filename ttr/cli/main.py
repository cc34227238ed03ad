"""The program: its commands, its exit statuses, and how it ends.

A command's module imports the engine only when it executes, so that --help is quick.
"""

from __future__ import annotations

import argparse
import contextlib
import gc
import importlib
import os
import signal
import sys
import threading
import time
from collections.abc import Sequence
from typing import NoReturn

from ttr.cli import streams
from ttr.cli.printing import say
from ttr.errors import InputError
from ttr.version import __version__
from ttr.wrapping import wrapped

_COMMANDS = "run import_ evaluate bound study compare convert export gtfs instances fetch compile"
BAD_INPUT, INTERRUPTED = 2, 130


class _Help(argparse.HelpFormatter):
    """argparse would break a line at a hyphen."""

    def _split_lines(self, text: str, width: int) -> list[str]:
        return wrapped(text, width).splitlines()


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status."""
    started = time.monotonic()
    parser = argparse.ArgumentParser(
        prog="ttr",
        description="Periodic timetabling with passenger routing.",
        formatter_class=_Help,
    )
    parser.add_argument("--version", action="version", version=f"ttr {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS.split():
        module = importlib.import_module(f"ttr.cli.{name}")
        command = commands.add_parser(
            name.removesuffix("_"),
            help=module.__doc__,
            description=module.__doc__,
            allow_abbrev=False,
            formatter_class=_Help,
        )
        module.add_arguments(command)
        command.set_defaults(execute=module.execute, started=started)
    given = parser.parse_args(arguments)
    try:
        return given.execute(given)
    except InputError as error:
        say("".join(c if c.isprintable() else " " for c in f"error: {error}"), stderr=True)
        return BAD_INPUT
    except MemoryError:
        say("error: this computer has too little memory for this input", stderr=True)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED


def program() -> NoReturn:
    """`main` as a process of its own."""
    os.environ.setdefault("CPLEX_PY_DISABLE_SIGHANDLER", "1")  # Or CPLEX takes Ctrl-C for itself.
    os.environ.setdefault(
        "OPENBLAS_NUM_THREADS", "1"
    )  # Its idle threads spin, at the search's cost.
    streams.make_forgiving()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    status = INTERRUPTED
    with contextlib.suppress(KeyboardInterrupt):
        status = main()
        sys.stdout.flush()
        for failure in streams.failures[:1]:
            say(f"error: the output could not be written: {failure.strerror}", stderr=True)
            status = status or BAD_INPUT
        sys.stderr.flush()
        if not any(thread.name == "ttr" for thread in threading.enumerate()):
            gc.freeze()  # Collecting what is about to vanish takes a third of a second.
            sys.exit(status)
    os._exit(status)  # A solver or the compiler is still busy, and all is saved.


def _interrupt(*_: object) -> None:
    """Signals that follow within moments, as from `timeout`, must not cut the saving short."""
    global _last_signal
    if time.monotonic() > _last_signal + 3:
        _last_signal = time.monotonic()
        raise KeyboardInterrupt


_last_signal = float("-inf")

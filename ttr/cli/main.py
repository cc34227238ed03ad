"""The `ttr` program: choosing a command, turning errors into exit statuses, and ending.

Each command is a module of this package with two functions. `add_arguments` declares its flags, and
`execute` does its work and returns the exit status. Its parameter `given` has the parsed arguments,
and also `started`, the moment from which a time limit counts. The module's docstring is its help
text. A command imports the engine only inside `execute`, so that --help is quick.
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
from ttr.cli.statuses import BAD_INPUT, FAULT, INTERRUPTED
from ttr.engine.states import SUPERVISED
from ttr.errors import InputError, SavedTraceback, traceback_of
from ttr.version import __version__
from ttr.wrapping import wrapped

_COMMANDS = (
    "run import_ delays evaluate bound study benchmark compare convert export gtfs instances fetch "
    "compile"
)
"""The commands' modules, in the order of --help. `import_` is the command `import`."""


class _Help(argparse.HelpFormatter):
    """Wraps help texts between words only. argparse would also break a flag at its hyphen."""

    def _split_lines(self, text: str, width: int) -> list[str]:
        return wrapped(text, width).splitlines()


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command that the arguments name, and return its exit status."""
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
    except Exception as error:
        _report_fault(error)
        return FAULT


def _report_fault(error: Exception) -> None:
    """Print the traceback, unless a run folder has saved it and has noted where."""
    notes = getattr(error, "__notes__", [])
    if notes and isinstance(notes[-1], SavedTraceback):
        say(f"error: {type(error).__name__}: {error}", stderr=True)
        say(notes[-1], stderr=True)
    else:
        for line in traceback_of(error).splitlines():
            say(line, stderr=True)
        say("error: this is a fault in ttr. The traceback is above.", stderr=True)


def program() -> NoReturn:
    """Run `main` as a process of its own, with its signals and streams set up, and exit."""
    # Without these, CPLEX would take Ctrl-C for itself, and the idle threads of OpenBLAS would spin
    # on the cores that the search needs.
    os.environ.setdefault("CPLEX_PY_DISABLE_SIGHANDLER", "1")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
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
        # A thread of this name is a part of a run that was told to stop, and has not yet.
        if not any(thread.name == SUPERVISED for thread in threading.enumerate()):
            gc.freeze()  # Collecting what is about to vanish takes a third of a second.
            sys.exit(status)
    os._exit(status)  # All is saved, so do not wait for a solver or compiler that is still busy.


def _interrupt(*_: object) -> None:
    """Raise `KeyboardInterrupt`, but not again within three seconds.

    A second signal at once, such as `timeout` sends, would otherwise cut the saving short.
    """
    global _last_signal
    if time.monotonic() > _last_signal + 3:
        _last_signal = time.monotonic()
        raise KeyboardInterrupt


_last_signal = float("-inf")

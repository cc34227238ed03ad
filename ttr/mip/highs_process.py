"""HiGHS in a process of its own, which can be ended at any moment.

The child reads one pickled task from its standard input, and writes an answer to its standard
output with each better solution, so that ending it loses nothing.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import IO, Any, TypeVar

from ttr.budget import Budget

_Answer = TypeVar("_Answer")
Task = Callable[[Callable[[_Answer], None]], _Answer]
"""It is handed a function for its answers so far, and returns the final one."""

_CHILD = (
    "import pickle, signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from ttr.mip.highs_process import serve; serve()"
)


def last_answer(task: Task[_Answer], budget: Budget) -> _Answer | None:
    """Once the task ends, or its time does, or the budget is cancelled."""
    answers: list[_Answer] = []
    pipe, command = subprocess.PIPE, [sys.executable, "-P", "-c", _CHILD]
    child = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)

    def converse() -> None:
        assert child.stdin and child.stdout
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            _send(child.stdin, sys.path)
            _send(child.stdin, task)
            while True:
                answers[:] = [pickle.load(child.stdout)]

    listener = threading.Thread(target=converse, daemon=True)
    listener.start()
    try:
        while listener.is_alive() and not budget.exhausted:
            listener.join(0.05)
        status = 0 if listener.is_alive() else child.wait()
    finally:
        child.kill()
        listener.join()
        with contextlib.suppress(OSError):
            child.communicate()
    if status and not answers and not budget.cancel.is_set():
        raise RuntimeError(f"the HiGHS process ended with status {status}")
    return answers[0] if answers else None


def serve() -> None:
    """The child's side. It does not outlive its parent, whose death closes the standard input."""
    task = pickle.load(sys.stdin.buffer)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever HiGHS prints stays out of the answers.

    def watch() -> None:
        os.read(0, 1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    _send(answers, task(lambda answer: _send(answers, answer)))
    os._exit(0)


def _send(pipe: IO[bytes], message: Any) -> None:
    pickle.dump(message, pipe)
    pipe.flush()

"""How much computing a step may use: seconds of wall clock, or a repeatable amount of work."""

from __future__ import annotations

import threading
import time


class Budget:
    """An allowance that can be shared out, and cancelled from another thread.

    A timed budget runs down by itself. A counted one runs down only through `spend`, in units
    of about one second of one core, so that what happens under it never depends on the clock.
    """

    def __init__(
        self, amount: float, *, counted: bool = False, cancel: threading.Event | None = None
    ) -> None:
        self.amount = max(amount, 0.0)
        self.counted = counted
        self.cancel = cancel or threading.Event()
        self._started = time.monotonic()
        self._work = 0.0
        self._parent: Budget | None = None

    @property
    def spent(self) -> float:
        return self._work if self.counted else time.monotonic() - self._started

    @property
    def left(self) -> float:
        return 0.0 if self.cancel.is_set() else max(self.amount - self.spent, 0.0)

    @property
    def fraction(self) -> float:
        """How much is spent, from 0 to 1."""
        return min(self.spent / max(self.amount, 1e-9), 1.0)

    @property
    def exhausted(self) -> bool:
        return self.left <= 0

    def spend(self, work: float) -> None:
        """Charge work to this budget and those it came from. A timed budget takes no notice.

        An overrun is not passed on, so that it starves no later step.
        """
        if self._parent is not None:
            self._parent.spend(min(work, max(self.amount - self._work, 0)))
        self._work += work

    def postpone(self, seconds: float) -> None:
        """Act as if a timed budget had started this much later."""
        self._started += seconds

    def part(self, amount: float) -> Budget:
        """A budget of this amount, or of all that is left, starting now."""
        part = Budget(min(amount, self.left), counted=self.counted, cancel=self.cancel)
        part._parent = self
        return part

    def share(self, fraction: float) -> Budget:
        """A budget of this fraction of what is left, starting now."""
        return self.part(fraction * self.left)

    def twin(self) -> Budget:
        """A budget of all that is left, for one of several workers. It charges nobody else."""
        return Budget(self.left, counted=self.counted, cancel=self.cancel)

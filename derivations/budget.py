"""The time and size that one claim may take."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from derivations.errors import LimitReached

DEFAULT_TIMEOUT = 20.0
MAX_TERMS = 300_000
MAX_LETTERS = 20_000_000
MAX_DEPTH = 200
MAX_BITS = 200_000


class Budget:
    """A deadline. Long loops call `check`, which raises `LimitReached` once it has passed."""

    def __init__(self, seconds: float = DEFAULT_TIMEOUT) -> None:
        self.seconds = seconds
        self.deadline = time.monotonic() + seconds

    @property
    def remaining(self) -> float:
        return self.deadline - time.monotonic()

    def check(self, terms: int = 0) -> None:
        if terms > MAX_TERMS:
            raise LimitReached(f"size limit: more than {MAX_TERMS:,} terms")
        if time.monotonic() > self.deadline:
            raise self._expired()

    def share(self, fraction: float) -> "Budget":
        """A budget for one attempt, which leaves the rest of the time to the others."""
        part = Budget(self.seconds)
        part.deadline = time.monotonic() + fraction * self.remaining
        return part

    @contextmanager
    def enforced(self) -> Iterator[None]:
        """Also interrupt library code that never calls `check`, where an alarm is free to use."""
        if (
            not hasattr(signal, "setitimer")
            or threading.current_thread() is not threading.main_thread()
            or signal.getitimer(signal.ITIMER_REAL)[0]
        ):
            yield
            return

        def interrupt(*_: object) -> None:
            raise self._expired()

        previous = signal.signal(signal.SIGALRM, interrupt)
        # The grace lets a cooperative check go first, since that one keeps the remainder.
        signal.setitimer(signal.ITIMER_REAL, min(max(self.remaining, 0) + 0.5, 1e8), 0.5)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, previous)

    def _expired(self) -> LimitReached:
        return LimitReached(f"time limit of {self.seconds:g} s")

"""Sharing the processor: how often background jobs run, and when they give way."""

import os
import threading
import time
from collections.abc import Callable

REST = 10.0  # times the processor time of a round; all threads share one interpreter, and live samples come first
LONG_ROUND, LONGEST_WAIT = 0.1, 1.0  # s
LONGEST_PAUSE = 30.0  # s


class RightOfWay:
    """Background jobs wait while a round of the worker's has run long, as it does under a large fleet.

    Each round begins short, so they are only slowed. They stop while the worker `is_behind`.
    """

    def __init__(self, is_behind: Callable[[], bool]) -> None:
        self._is_behind = is_behind
        self._free, self._began = threading.Event(), 0.0
        self._free.set()

    def begin_round(self) -> None:
        self._began = time.monotonic()

    def end_turn(self, *, round_goes_on: bool) -> None:
        if round_goes_on and time.monotonic() - self._began > LONG_ROUND:
            self._free.clear()
        else:
            self._free.set()

    def give(self) -> None:
        self._free.wait(LONGEST_WAIT)
        for _ in range(round(LONGEST_PAUSE / LONGEST_WAIT)):
            if not self._is_behind():
                return
            time.sleep(LONGEST_WAIT)


def throttled(step: Callable[[], object], period: float) -> float:
    """Run one round, and return the seconds until the next. A step that returns true has more to do at once."""
    began = time.thread_time()
    return 0.0 if step() else max(period, min(REST * (time.thread_time() - began), LONGEST_PAUSE))


def cores() -> int:
    """That this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

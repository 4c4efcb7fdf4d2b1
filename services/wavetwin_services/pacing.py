"""How often the service's background jobs run."""

import time
from collections.abc import Callable

REST = 10.0  # times the processor time of a round; all threads share one interpreter, and live samples come first
LONGEST_PAUSE = 30.0  # s


def paced(step: Callable[[], object], period: float) -> float:
    """Run one round, and return the seconds until the next. A step that returns true has more to do at once."""
    began = time.thread_time()
    return 0.0 if step() else max(period, min(REST * (time.thread_time() - began), LONGEST_PAUSE))

"""The health of one device's link."""

import math
import time
from collections import deque
from typing import Any

from wavetwin_edge.transport.protocol import Status

STALE = 5.0  # s without samples, after which nothing is known of the present
SHOWN = 600.0  # s after the last refusal
MESSAGES = "messages"


class LinkHealth:
    def __init__(self, silence: float) -> None:
        self._least_silence = silence
        self.timeout = 0.0  # s that may pass between samples, on a slow device
        self.status: Status | None = None  # the agent's latest word; a plain JSON device has none
        self.received = 0
        self._arrived, self._in_vain_from = -math.inf, math.inf  # the latest samples, and the first since progress
        self._refusals = 0, "", -math.inf  # how many, and why and when the latest
        self._agent_gone = False
        self._began = time.monotonic()
        self._heard: float | None = None
        self._offsets: deque[float] = deque(maxlen=30)

    def hear_samples(self, count: int) -> None:
        self.received += count
        self._arrived, self._agent_gone = time.monotonic(), False
        self._in_vain_from = min(self._in_vain_from, self._arrived)

    def hear_progress(self) -> None:
        """Only samples that move the twin on show that the device is being watched."""
        self._heard, self._in_vain_from = time.monotonic(), math.inf

    def hear_status(self, status: Status, arrival: float) -> None:
        self._agent_gone = not status.online
        if status.clock is not None:  # a last will has nothing else to say
            self.status = status
            self._offsets.append(status.clock - arrival)

    def hear_refusal(self, reason: str) -> None:
        self._refusals = (self._refusals[0] if self.refusals.get(MESSAGES) else 0) + 1, reason, time.monotonic()

    @property
    def refusals(self) -> dict[str, str]:
        """What was left out lately: by the agent's sources, or by the service."""
        count, reason, when = self._refusals
        own = {MESSAGES: f"{count} refused; the latest was {reason}"} if time.monotonic() - when < SHOWN else {}
        return (self.status.refusals if self.status else {}) | own

    @property
    def silence(self) -> float:
        """s without samples, after which the device counts as silent."""
        return max(self._least_silence, self.timeout)

    @property
    def is_stale(self) -> bool:
        return self.state != "live" or self.quiet_for > max(STALE, self.timeout / 2)

    @property
    def was_heard(self) -> bool:
        return self._heard is not None

    @property
    def problems(self) -> dict[str, str]:
        """On board, by source."""
        if self.state == "silent" and self._agent_gone:
            return {"agent": "it has gone offline"}
        in_vain = self._arrived - self._in_vain_from > STALE  # the first after an outage only wait their turn
        if self.state == "silent" and in_vain and time.monotonic() - self._arrived < self.silence:
            return {"clock": "samples come, but their times are wrong or not new"}
        return self.status.problems if self.status else {}

    @property
    def quiet_for(self) -> float:
        """Seconds since the twin last moved on, or since the service started."""
        return time.monotonic() - (self._heard or self._began)

    @property
    def state(self) -> str:
        if self.quiet_for > self.silence:
            return "silent"
        return "offline" if self._agent_gone else "waiting" if self._heard is None else "live"

    def describe(self) -> dict[str, Any]:
        status = self.status
        return {
            "state": self.state,
            "heard": self.was_heard,
            "stale": self.is_stale,
            "quiet_for": round(self.quiet_for, 1),
            "spooled": status and status.spooled,
            "dropped": status and status.dropped,
            # The journey only ever makes a clock look slow, so the highest reading is the best.
            "clock_offset": round(max(self._offsets), 3) if self._offsets else None,
            "problems": self.refusals | self.problems,
        }

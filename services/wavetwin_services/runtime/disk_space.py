"""How long the store's disk will last."""

import shutil
import time
from collections import deque
from pathlib import Path

from wavetwin_services.store.database import FILE_NAME

WINDOW, SHORTEST_WINDOW = 6 * 3600.0, 600.0  # s over which growth is measured. A backlog is a burst, not a trend
LOW = 200e6  # bytes free, which are few whatever the growth
WARNING_DAYS, CRITICAL_DAYS = 7.0, 1.0


class DiskSpace:
    def __init__(self, folder: Path) -> None:
        self._folder, self._sizes = folder, deque[tuple[float, int]]()
        self.warning: tuple[str, str] | None = None  # its priority and its message

    def step(self) -> None:
        now, free = time.monotonic(), shutil.disk_usage(self._folder).free
        self._sizes.append((now, size := sum(each.stat().st_size for each in self._folder.glob(FILE_NAME))))
        while now - self._sizes[0][0] > WINDOW:
            self._sizes.popleft()
        began, before = self._sizes[0]
        is_known = size > before and (now - began >= SHORTEST_WINDOW or free < LOW)
        days = free / (size - before) * (now - began) / 86400 if is_known else None
        ending = 1.2 if self.warning else 1.0  # so that it does not come and go
        if free >= LOW * ending and (days is None or days >= WARNING_DAYS * ending):
            self.warning = None
            return
        lasts = "" if days is None else f", which lasts {days:.2g} days at the present rate"
        self.warning = (
            "critical" if days is not None and days < CRITICAL_DAYS else "warning",
            f"The store's disk has {free / 1e9:.3g} GB free{lasts}.",
        )

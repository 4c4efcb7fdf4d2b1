"""Regenerates docs/understand/performance.md. Name some of its parts to measure only those."""

import os
import platform
import re
import sys
from pathlib import Path

from pages import fill_in
from performance import diagnosis, live, month, offline, outage


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1024**3
    cores, name = len(os.sched_getaffinity(0)), model[1] if model else platform.machine()
    return f"{cores} cores ({name}), {memory:.0f} GB, Linux, Python {platform.python_version()}."


PARTS = {
    "machine": machine,
    "step": offline.steps,
    "diagnosis": diagnosis.cost,
    "start": offline.start,
    "replay": offline.against_filterpy,
    "mooring": offline.mooring,
    "day": offline.day,
    "fleet": live.fleet,
    "backlog": live.backlog,
    "outage": outage.links,
    "month": month.month,
}

for name in sys.argv[1:] or PARTS:
    print(f"{name}\n{(text := PARTS[name]())}\n", flush=True)
    fill_in("understand/performance.md", {name: text})

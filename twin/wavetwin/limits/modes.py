"""The modes in which an operator can put a device. A spell in either of the last two is an event of that name."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

from wavetwin.diagnosis.failures import FAILURES
from wavetwin.limits.events import Event
from wavetwin.quality.flags import CAUSES, SILENT

Mode = Literal["operating", "parked", "maintenance"]
MODES: tuple[Mode, ...] = "operating", "parked", "maintenance"
AT_REST = "at rest while parked"  # the detail of an event that only says so


def is_mode(event: Event, *modes: str) -> bool:
    """By default either. A limit of the user's own may have the same name, but has a peak."""
    return event.kind in (modes or MODES) and math.isnan(event.peak)


def excused(events: Iterable[Event], parked_at: int) -> list[Event]:
    """A model's events, without the blame for what parking itself does: no load, a brake on, a shut valve."""
    kept = []
    for event in events:
        stopped = event.kind in FAILURES and event.kind != "wire_parted" and math.isnan(event.peak)
        blind = event.kind == "model_mismatch" or (event.kind == "sensor_fault" and event.cause != CAUSES[SILENT])
        if event.start <= parked_at or not (
            stopped or blind or event.kind in ("parameter_drift", "setup_error", "setup_learned")
        ):
            kept.append(event)
        elif blind:  # it still leaves limits unwatched
            kept.append(replace(event, detail=AT_REST))
    return kept

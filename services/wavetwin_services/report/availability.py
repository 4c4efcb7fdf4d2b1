"""How much of the time that a trial was meant to record it did."""

import math
import time
from collections.abc import Sequence
from typing import Any

import polars as pl

from wavetwin import Event
from wavetwin.devices.controller import CONTROLLER_STATE, IDLE_STATES
from wavetwin.limits.modes import is_mode
from wavetwin.twin import NEW_RECORD
from wavetwin_edge.core.samples import SECOND
from wavetwin_services.report.summary import Summary
from wavetwin_services.report.tables import MOMENT, table_of
from wavetwin_services.span import ALWAYS, Span

SAMPLED = 2.0  # times the time within records. With more than this between them, they were meant to be short ones

Spans = list[tuple[int, int]]


def spans_of(kind: str, summary: Summary, events: Sequence[Event]) -> Spans:
    """As far as they lie within the estimates. A store's events may reach beyond those."""
    own = (each for each in events if each.kind == kind)
    spans = ((max(each.start, summary.first), min(each.end or summary.last, summary.last)) for each in own)
    return [(start, end) for start, end in spans if start < end]


def seconds_of(kind: str, summary: Summary, events: Sequence[Event]) -> float:
    return _covered(spans_of(kind, summary, events), summary.first, summary.last) / SECOND


class Availability:
    def __init__(self, summary: Summary, events: Sequence[Event]) -> None:
        self._summary, modes = summary, [*filter(is_mode, events)]
        self._gaps, self._faults = (spans_of(kind, summary, events) for kind in ("data_gap", "sensor_fault"))
        self._parked, self._maintenance = (spans_of(kind, summary, modes) for kind in ("parked", "maintenance"))
        # A limit of the user's own may have such a name, but has a peak.
        spells = [each for each in events if math.isnan(each.peak)]
        self._idle = [span for state in IDLE_STATES for span in spans_of(state, summary, spells)]
        self._faults += [(summary.first, summary.last) for flags in summary.sensors().values() if not flags["good"]]
        self._breaks = [gap for gap in self._gaps if gap[1] - gap[0] > NEW_RECORD]

    def stretches(self) -> pl.DataFrame:
        """The seconds of each stretch between long gaps. Those in maintenance do not count as recorded."""
        edges = [self._summary.first, *(edge for gap in self._breaks for edge in gap), self._summary.last]
        lost = self._gaps + self._maintenance
        rows = [
            {
                "start": start,
                "end": end,
                "recorded": (end - start - _covered(lost, start, end)) / SECOND,
                "all_sensors_working": (end - start - _covered(lost + self._faults, start, end)) / SECOND,
                "parked": _covered(self._parked, start, end) / SECOND,
                "maintenance": _covered(self._maintenance, start, end) / SECOND,
                "standby": _covered(self._idle, start, end) / SECOND,
            }
            for start, end in zip(edges[::2], edges[1::2], strict=True)
            if self._summary.count
        ]
        seconds = dict.fromkeys(("recorded", "all_sensors_working", "parked", "maintenance", "standby"), float)
        return table_of(rows, start=MOMENT, end=MOMENT, **seconds)

    def overall(self, span: Span, *, continuous: bool) -> dict[str, Any]:
        """For `summary.json`. A live service, or a `span` that is asked for, means to record all the time."""
        first, last = self._summary.first, self._summary.last
        start = first if span.after == ALWAYS.after else span.after
        end = last if span.until == ALWAYS.until else min(span.until, max(last, time.time_ns()))
        between = _covered(self._breaks, first, last)
        sampled = not continuous and span == ALWAYS and between > SAMPLED * (last - first - between)
        meant = end - start - _covered(self._maintenance + self._breaks * sampled, start, end)
        recorded = last - first - _covered(self._gaps + self._maintenance, first, last)
        stopped = self._gaps + self._maintenance + self._parked + self._idle
        knows_state = CONTROLLER_STATE in self._summary.sensors()
        return {
            "recorded": recorded / SECOND,
            "meant_to_record": meant / SECOND if self._summary.count else 0.0,
            "availability": recorded / meant if self._summary.count and meant > 0 else None,
            "sampled": bool(sampled),
            "parked": _covered(self._parked, first, last) / SECOND,
            "maintenance": _covered(self._maintenance, first, last) / SECOND,
            "standby": _covered(self._idle, first, last) / SECOND,
            "operating": (last - first - _covered(stopped, first, last)) / recorded
            if knows_state and recorded
            else None,
        }


def _covered(spans: Spans, start: int, end: int) -> int:
    total = 0
    for first, last in sorted(span for span in spans if span[1] > start and span[0] < end):
        total, start = total + max(min(last, end) - max(first, start), 0), max(start, last)
    return total

"""What a record says of the machine's failures, and of the limits that were not watched."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from wavetwin import Event
from wavetwin.diagnosis.failures import FAILURES
from wavetwin.limits import coverage
from wavetwin.limits.modes import is_mode
from wavetwin_edge.core.samples import SECOND, iso
from wavetwin_services.analytics.eras import Eras
from wavetwin_services.analytics.recent import RecentEstimates
from wavetwin_services.report.summary import Summary

LATELY = 600 * SECOND  # as long as an alarm stays active by default


class Safety:
    def __init__(self, eras: Eras, summary: Summary, events: Sequence[Event], recent: RecentEstimates) -> None:
        """`recent` has the record's last estimates."""
        device = eras.latest.device
        self._device, self._end, self._recent = device, summary.last, recent
        self._events = [each for each in events if not each.withdrawn]  # which still blinded the twin while they lasted
        self._critical = {rule.kind for rule in device.rules() if rule.priority == "critical"}
        self._spans = [
            span
            for after, until, era in eras.spans(summary.first, summary.last)
            for span in coverage.unwatched_spans(era.device, events, after, until)
        ]

    def failures(self) -> list[dict[str, Any]]:
        return [
            {"kind": each.kind, "detail": each.detail, "start": iso(each.start), "end": each.end and iso(each.end)}
            for each in filter(coverage.is_failure, self._events)
        ]

    def unwatched(self) -> list[dict[str, Any]]:
        """The seconds for each limit and reason."""
        lasted: Counter[tuple[str, str]] = Counter()
        for start, end, reasons in self._spans:
            lasted.update(dict.fromkeys(reasons.items(), end - start))
        return [{"kind": kind, "reason": why, "seconds": time / SECOND} for (kind, why), time in lasted.items()]

    def unwatched_at(self, time: int) -> set[str]:
        """The limits that were not watched at a time."""
        return {kind for start, end, reasons in self._spans if start <= time <= end for kind in reasons}

    def is_blind_or_broken(self) -> bool:
        """At the end. A record does not say whether a failure that latches was mended."""
        last = self._spans[-1][2] if self._spans else {}
        poor = coverage.unwatched(self._device, [], self._recent.samples.columns)
        idle = any(is_mode(each) and each.end is None for each in self._events)
        return (
            idle
            or bool(self._critical & {*last, *poor})
            or any(
                FAILURES[each.kind].latches or each.end is None or each.end >= self._end
                for each in filter(coverage.is_failure, self._events)
            )
        )

    def exceeded_lately(self) -> list[str]:
        """The critical limits whose alarms would still be active at the end."""
        return [
            each.kind
            for each in self._events
            if each.kind in self._critical and self._end - (each.end or self._end) <= LATELY
        ]

"""Rolling each minute of stored estimates up into envelopes, sea state, risk and fatigue, off the worker's path.

A minute is done again whenever its estimates change. So nothing is counted twice after a restart,
and a backlog corrects everything that follows from it.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from wavetwin import Device, Event
from wavetwin.analysis import risk
from wavetwin.analysis.fatigue import Curve, FatigueDamage
from wavetwin.analysis.sea_state import SeaState
from wavetwin.devices.rules import Rule
from wavetwin.limits import coverage
from wavetwin_edge.core.samples import LATEST, MINUTE, SECOND, Samples, Values
from wavetwin_services.analytics import envelopes
from wavetwin_services.analytics.eras import Eras
from wavetwin_services.analytics.masking import mask_unobservable
from wavetwin_services.analytics.metrics import (
    POWER,
    WAVE,
    Interval,
    is_too_high,
    metric_columns,
    sea_state_at,
    wave_step,
)
from wavetwin_services.store import changes, events, metrics, rollups
from wavetwin_services.store.database import Connection, Store, snapshot
from wavetwin_services.store.notes import note, set_note
from wavetwin_services.store.series import ENVELOPES, ESTIMATES, FINEST

WINDOW = int(risk.HORIZON) * SECOND  # over which the sea state and the risk are taken
MOST_SAMPLES = 2_000_000  # in one round
AT_ONCE = 10  # spans in one transaction: each waits for the worker, and then holds it up
_CURSOR = "digested"


@dataclass(frozen=True)
class _MinuteEnd:
    """How things stood at a minute's last sample."""

    time: int
    knows_sea: bool
    unwatched: Mapping[str, str]
    mean_power: float | None  # W, over the 60 s before


@dataclass(frozen=True)
class _Minutes:
    """What is kept of some minutes of one device, by their start."""

    device: Device
    envelope: Samples
    waves: dict[int, Values] = field(default_factory=dict)
    fatigue: dict[Curve, dict[int, FatigueDamage]] = field(default_factory=dict)
    ends: list[_MinuteEnd] = field(default_factory=list)


class Rollups:
    def __init__(
        self, eras: Callable[[], Mapping[str, Eras]], store: Store, give_way: Callable[[], None] = lambda: None
    ) -> None:
        """`eras` gives each device's, which grow while the service runs."""
        self._latest_eras, self._eras, self._store, self._give_way = eras, eras(), store, give_way
        with store.transaction() as db:
            self.cursor = int(note(db, _CURSOR, 0))
            self.risks = {name: _stored_risks(db, name) for name in self._eras}

    def step(self) -> bool:
        """True if more is waiting."""
        with snapshot(self._store.folder) as db:
            spans, cursor, more = changes.touched(db, self.cursor, MINUTE, MOST_SAMPLES)
        self._eras = self._latest_eras()
        spans = [span for span in spans if span[0] in self._eras]
        for start in range(0, len(spans), AT_ONCE):
            self._roll_up(spans[start : start + AT_ONCE])
        if cursor != self.cursor:
            with self._store.on_disk() as db:
                set_note(db, _CURSOR, cursor)
            self.cursor = cursor
        return more

    def _roll_up(self, spans: list[tuple[str, int, int]]) -> None:
        with snapshot(self._store.folder) as db:
            found = [
                each for name, *span in spans if (each := self._minutes(db, self._eras[name].at(span[1]).device, *span))
            ]
        with self._store.on_disk() as db:
            for each in found:
                envelopes.rewrite(db, each.device.id, each.envelope)
                rollups.write_waves(db, each.device.id, each.waves)
                for curve, minutes in each.fatigue.items():
                    rollups.write_fatigue(db, each.device, curve, minutes)
        with snapshot(self._store.folder) as db:
            outlooks = [(each.device, *outlook) for each in found for outlook in self._outlooks(db, each)]
        with self._store.on_disk() as db:
            for device, minute, outlook in outlooks:
                limits = {rule.kind: float(rule.limit) for rule in self._rules(device, minute + MINUTE - 1)}
                metrics.write(db, device.id, "sea_state", minute, outlook)
                metrics.write(db, device.id, "limits", minute, {"device_kind": device.kind, **limits})
            self.risks |= {each.device.id: _stored_risks(db, each.device.id) for each in found}

    def _rules(self, device: Device, time: int) -> list[Rule]:
        return list(self._eras[device.id].at(time).rules.values())

    def _minutes(self, db: Connection, device: Device, after: int, until: int) -> _Minutes | None:
        self._give_way()
        estimates = ESTIMATES.read(db, device.id, after - MINUTE, until)  # the minute before, for the mean power
        if not len(changed := estimates.within(after, until)):
            return None
        found = _Minutes(device, envelopes.extremes(envelopes.as_bounds(changed), FINEST))
        if not device.sensors:
            starts = np.flatnonzero(np.diff(changed.time // MINUTE, append=LATEST))
            return replace(found, ends=[_MinuteEnd(end, False, {}, None) for end in changed.time[starts].tolist()])
        step = 60 / _wave_points(device)
        health = events.health(db, device.id, int(estimates.time[0]) - coverage.RESTART_WINDOW, int(estimates.time[-1]))
        estimates = mask_unobservable(device, estimates, health)
        columns = metric_columns(device, estimates)
        for start in (np.unique(changed.time // MINUTE) * MINUTE).tolist():
            minute = Interval(device, columns.within(start - 1, start + MINUTE - 1), start)
            found.waves[start] = minute.elevation(step, 60)
            for curve, damage in minute.fatigue().items():
                found.fatigue.setdefault(curve, {})[start] = damage
            last = int(np.searchsorted(estimates.time, start + MINUTE)) - 1
            end = int(estimates.time[last])
            power = Interval(device, columns.within(end - MINUTE, end), end - MINUTE).mean_power()
            latest, rules = estimates.within(end - MINUTE, end).columns, self._rules(device, end)
            unwatched = coverage.unwatched(device, _as_at(end, health), latest, now=end, rules=rules)
            knows_sea, knows_power = (bool(np.isfinite(columns.columns[name][last])) for name in (WAVE, POWER))
            found.ends.append(_MinuteEnd(end, knows_sea, unwatched, power if knows_power else None))
        return found

    def _outlooks(self, db: Connection, minutes: _Minutes) -> Iterator[tuple[int, dict[str, Any]]]:
        device, ends = minutes.device, minutes.ends
        envelope = ENVELOPES[FINEST].read(db, device.id, ends[0].time - WINDOW, ends[-1].time)
        for end in ends:
            self._give_way()
            fields: dict[str, Any] = {} if end.mean_power is None else {"mean_power": end.mean_power}
            recent = envelope.within(end.time - WINDOW, end.time)
            if end.knows_sea and (sea := _sea(db, device, end.time, recent)):
                fields |= ({} if is_too_high(device, sea) else asdict(sea)) | self._risks(device, end, recent, sea.tp)
            elif device.forecasts_without_waves:
                fields |= self._risks(device, end, recent, device.natural_period())
            yield end.time // MINUTE * MINUTE, fields

    def _risks(self, device: Device, end: _MinuteEnd, recent: Samples, period: float) -> dict[str, Any]:
        """In waves of about this `period` in s."""
        fields = {}
        for rule in self._rules(device, end.time):
            if rule.forecast and rule.kind not in end.unwatched and f"{rule.quantity} low" in recent.columns:
                used = risk.usage(rule, recent.columns[f"{rule.quantity} low"], recent.columns[f"{rule.quantity} high"])
                fields[f"risk_{rule.kind}"] = risk.chance((recent.time - end.time) / SECOND, used, period)
        return fields


def _sea(db: Connection, device: Device, end: int, recent: Samples) -> SeaState | None:
    points, minutes = _wave_points(device), rollups.read_waves(db, device.id, end - WINDOW, end)
    elevation = np.ravel([minute for minute in minutes if len(minute) == points])
    estimate_sd = float(np.median(np.nan_to_num(recent.columns.get(f"{WAVE} sd", 0.0))))
    return sea_state_at(device, elevation, 60 / points, estimate_sd)


def _wave_points(device: Device) -> int:
    """In a minute."""
    return math.ceil(60 / wave_step(device))


def _as_at(time: int, later: Sequence[Event]) -> list[Event]:
    """Events as they had been reported by then."""
    return [replace(each, end=None) if (each.end or time) > time else each for each in later if each.start <= time]


def _stored_risks(db: Connection, device: str) -> dict[str, float | None]:
    fields = metrics.latest(db, device, "sea_state")
    return {name.removeprefix("risk_"): value for name, value in fields.items() if name.startswith("risk_")}

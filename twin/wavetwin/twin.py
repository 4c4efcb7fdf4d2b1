"""The twin: samples in, estimates and events out. It joins a device's model and its channels, in the present mode."""

import hashlib
import json
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wavetwin.devices.naming import suggestion
from wavetwin.devices.schema import Device
from wavetwin.estimation.estimator import NEW_RECORD, Estimator
from wavetwin.estimation.sample_hold import SampleHold
from wavetwin.filtering.engine import Engine
from wavetwin.installation.given import Given
from wavetwin.limits.channels import Monitor
from wavetwin.limits.events import Event, Tracker, Update, latest_reports
from wavetwin.limits.modes import MODES, Mode, excused
from wavetwin.numerics.compiled import Floats, Integers
from wavetwin.quality.flags import MISSING, NOT_EVALUATED

__all__ = ["NEW_RECORD", "Twin", "Update"]

STATE_VERSION = 3
IDLE_GAP = 10 * 10**9  # ns without samples that are a gap in maintenance


class Twin:
    """The digital twin of one device. It is causal, and advances on sample time alone."""

    def __init__(self, device: Device, *, engine: Engine = "numba", cross_checks: bool = True) -> None:
        """Without `cross_checks` no sensor is failed for disagreeing with others, as suits a rough device file."""
        if not (device.sensors or device.monitored()):
            raise ValueError(f"{device.id} has no [sensors.NAME] or [channels.NAME] table, and a twin needs one")
        self.device = device
        self._time: int | None = None
        self._monitor, self._sensors = Monitor(device), device.channels()
        self._model = Estimator(device, engine, cross_checks) if device.sensors else None
        self._hold = SampleHold(
            [*self._sensors] * bool(self._monitor.channels), self._model.columns if self._model else []
        )
        self._spell: Event | None = None  # in a mode other than operating
        self._before_parking = b""  # the model's state
        self._resuming = False  # whether the model has yet to see a sample since a mode ended
        self._signature = hashlib.sha256(repr(device).encode()).hexdigest()[:16]

    @property
    def units(self) -> dict[str, str]:
        """The SI unit of everything that is estimated: the kind's quantities, what is learned, and the channels."""
        return (self._model.units if self._model else {}) | self._monitor.units

    @property
    def time(self) -> int | None:
        """Of the latest sample."""
        return self._time

    @time.setter
    def time(self, time: int | None) -> None:
        self._time = time
        if self._model:
            self._model.time = time

    @property
    def mode(self) -> str:
        return self._spell.kind if self._spell else "operating"

    @property
    def timeout(self) -> float:
        """s that may pass between samples, by their usual interval or the channels' own timeouts."""
        return (self._model or self._monitor).timeout

    def update(
        self, time: ArrayLike, readings: Mapping[str, ArrayLike], *, smooth: bool = False, ahead: int = 0
    ) -> Update:
        """Take in samples. `time` is rising nanoseconds since 1970, or datetime64.

        `readings` are in SI units, by quantity or channel. NaN, or a sensor left out, means no reading.
        With `smooth`, each estimate also uses the readings that follow it. The last `ahead` samples then serve
        only for that, and are to be given again.
        """
        stamps, names = self._checked(time), [*self._sensors, *self._monitor.channels]
        table = np.full((len(stamps), len(names)), np.nan)
        for name, values in readings.items():
            if name not in names:
                raise ValueError(f"{name!r} is no fitted sensor; {suggestion(name, names)}")
            table[:, names.index(name)] = values
        if not 0 <= ahead <= len(stamps) * smooth:
            raise ValueError("ahead needs smooth, and is at most the number of samples")
        if not (count := len(stamps) - ahead):
            columns = [name + suffix for name in self.units for suffix in ("", "_sd")]
            return Update(stamps[:0], dict.fromkeys([*columns, *(f"{name}_flag" for name in names)], np.zeros(0)), [])
        previous = np.concatenate([stamps[:1] if self.time is None else [self.time], stamps[: count - 1]])
        parts, idle = [], np.zeros(len(stamps), bool)
        if self._monitor.channels:
            parts.append(self._monitor.update(stamps[:count], previous, dict(zip(names, table[:count].T, strict=True))))
            idle[:count] = self._monitor.is_idle(parts[0])
        if self._model:
            parts.insert(0, self._estimate(self._model, Given(stamps, table, idle), previous, smooth))
        self._time = int(stamps[count - 1])
        if len(parts) == 1 and self._model and not self._spell:
            return parts[0]
        joined = {name: values for part in parts for name, values in part.columns.items()}
        return Update(
            stamps[:count],
            dict(sorted(joined.items(), key=lambda column: column[0].endswith("_flag"))),
            latest_reports([*(event for part in parts for event in part.events), *filter(None, [self._spell])]),
            [event for part in parts for event in part.warnings],
        )

    def enter(self, mode: Mode, time: int) -> list[Event]:
        """Be in this mode for the samples after `time`. Returns the events that this ends.

        In `maintenance` the model stands still. While `parked` it runs, and afterwards forgets all that it saw.
        """
        if mode not in MODES:
            raise ValueError(f"mode {mode!r} is unknown; {suggestion(mode, MODES)}")
        if mode == self.mode:
            return []
        was_open = self._open_events()
        if model := self._model:
            if self.mode == "parked" and self._before_parking and not model.has_parted_wire():
                model.restore(self._before_parking)
            model.end_limit_events()
            if mode == "maintenance":  # in which the crew may change anything
                model.doubt_installation()
            self._before_parking = model.save() if mode == "parked" else b""
            self._resuming = self._resuming or self._spell is not None
        if mode == "maintenance":
            self._hold = SampleHold([each.sensor for each in self._hold.trackers.values()], self._hold.columns)
        self._spell = None if mode == "operating" else Event(mode, time)
        return self._ended(was_open, time)

    def save(self) -> bytes:
        """The twin's whole state."""
        model = self._model.save() if self._model else b""
        header = {
            "version": STATE_VERSION,
            "device": self._signature,
            "time": self.time,
            "open": [vars(event) for event in self._open_events()],
            "spell": self._spell and vars(self._spell),
            "resuming": self._resuming,
            "trackers": {name: tracker.save() for name, tracker in self._trackers().items()},
            "channels": self._monitor.save(),
            "held": self._hold.save() if self._hold.trackers else None,
            "model": len(model),
        }
        # Only for its checksum: floats barely shrink, and a live twin is saved many times a second.
        return zlib.compress(b"".join([json.dumps(header).encode(), b"\n", model, self._before_parking]), 0)

    def restore(self, state: bytes) -> None:
        """Go on from `save`. ValueError if that state belongs to another device file or model."""
        header, body = _unpacked(state)
        if header["device"] != self._signature or not self._restore(header, body):
            raise ValueError("the state was saved with another device file or another model")

    def take_over(self, state: bytes) -> list[Event]:
        """As `restore` on a new twin, from a state that was saved with an earlier form of the device file.

        The model keeps all that it has learned if only limits and channels differ, and else starts afresh.
        Returns the events that end because nothing follows them any more.
        """
        header, body = _unpacked(state)
        if not self._restore(header, body):
            self.time = header["time"]  # or a long silence since would not be a gap
        return self._ended([Event.from_fields(fields) for fields in header["open"]], header["time"] or 0)

    def _restore(self, header: dict[str, Any], body: bytes) -> bool:
        """False if the model's state does not fit."""
        self._time, self._resuming = header["time"], header["resuming"]
        self._spell = Event.from_fields(header["spell"]) if header["spell"] else None
        self._monitor.restore(header["channels"])
        for name, tracker in self._trackers().items():
            if name in header["trackers"]:
                tracker.restore(header["trackers"][name])
        if self._model and not self._model.restore(body[: header["model"]]):
            self._before_parking = self._model.save() if self.mode == "parked" else b""
            return False
        self._before_parking = body[header["model"] :]
        if header["held"] and self._hold.trackers:
            self._hold.restore(header["held"])
        return True

    def _estimate(self, model: Estimator, given: Given, previous: Integers, smooth: bool) -> Update:
        """For as many of the samples as there are `previous` times."""
        stamps, table, idle = given
        count, own, channels = len(previous), table[:, : len(self._sensors)], table[:, len(self._sensors) :]
        if self.mode == "maintenance":
            return replace(self._as_read(model, stamps[:count], own[:count]), events=_gaps(previous, stamps[:count]))
        model.is_parked = self.mode == "parked"
        if not (channels.size or self._resuming or self._spell):
            return model.update(Given(stamps, own, idle), smooth, len(stamps) - count)
        sensed = np.asarray(~np.isnan(own).all(axis=1) | np.isnan(channels).all(axis=1))
        resumed = int(stamps[sensed][0]) if self._resuming and sensed[:count].any() else None
        if resumed is not None:
            model.resume(resumed)
            self._resuming = False
        update = model.update(Given(stamps, own, idle).rows(sensed), smooth, int(sensed[count:].sum()))
        if resumed is not None or self._spell:
            events = [each for each in update.events if (each.kind, each.end) != ("data_gap", resumed)]
            events += [each for each in _gaps(previous, stamps[:count]) if each.end == resumed]
            update = replace(update, events=excused(events, self._spell.start) if self._spell else events)
        return self._hold.spread(stamps[:count], previous, sensed[:count], update) if channels.size else update

    def _as_read(self, model: Estimator, stamps: Integers, table: Floats) -> Update:
        """Each sensor's readings unchecked, and no estimate."""
        columns: dict[str, Floats] = dict.fromkeys(model.columns, np.full(len(stamps), np.nan))
        for (name, sensor), values in zip(self._sensors.items(), table.T, strict=True):
            read = np.isfinite(values)
            columns[name], columns[f"{name}_sd"] = np.where(read, values, np.nan), np.where(read, sensor.noise, np.nan)
            columns[f"{name}_flag"] = np.where(read, NOT_EVALUATED, MISSING).astype(float)
        return Update(stamps, columns, [])

    def _trackers(self) -> dict[str, Tracker]:
        return self._monitor.trackers | self._hold.trackers

    def _open_events(self) -> list[Event]:
        """Those that have been reported. A warning is no event."""
        trackers = self._trackers() | (self._model.trackers if self._model else {})
        events = [each.open for name, each in trackers.items() if each.open and not name.startswith("warning ")]
        if self._spell is None:
            return events
        return [self._spell, *(excused(events, self._spell.start) if self.mode == "parked" else events)]

    def _ended(self, was_open: list[Event], time: int) -> list[Event]:
        going_on = {event.key for event in self._open_events()}
        return [replace(event, end=max(time, event.start)) for event in was_open if event.key not in going_on]

    def _checked(self, time: ArrayLike) -> Integers:
        given: Any = np.asarray(time)
        if given.ndim != 1 or (given.size and given.dtype.kind not in "iM"):
            raise ValueError("time must be a row of integer nanoseconds or of datetime64")
        stamps: Integers = (given.astype("datetime64[ns]") if given.dtype.kind == "M" else given).astype(np.int64)
        if (stamps[1:] <= stamps[:-1]).any() or (self.time is not None and (stamps[:1] <= self.time).any()):
            raise ValueError("time must rise from each sample to the next")
        return stamps


def _gaps(previous: Integers, stamps: Integers) -> list[Event]:
    """Where the model cannot say, because it stands still."""
    spans = zip(previous.tolist(), stamps.tolist(), strict=True)
    return [Event("data_gap", start, end, (end - start) / 1e9) for start, end in spans if end - start > IDLE_GAP]


def _unpacked(state: bytes) -> tuple[dict[str, Any], bytes]:
    try:
        text, body = zlib.decompress(state).split(b"\n", 1)
        header = json.loads(text)
    except (zlib.error, ValueError):
        raise ValueError("not the saved state of a twin") from None
    if not isinstance(header, dict) or header.get("version") != STATE_VERSION:
        raise ValueError("the state was saved with another release")
    return header, body
